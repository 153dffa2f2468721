"""The named arrays of a file, which are listed first and loaded only when wanted."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn, Self

from gmpsim.errors import InputError
from gmpsim.options import unknown

MAX_FILE_VALUES = 2**24
"""The most numbers that one variable may store. Of a sparse matrix, only the entries count."""
MAX_UNPACKED_BYTES = 2**29


@dataclass(frozen=True)
class Variable:
    """One array of a file.

    Attributes:
        name: As its writer would spell it, such as `chan.h`; empty in a file of one bare array.
        shape: As its writer saw it.
        load: Returns an ndarray or a scipy sparse array, or raises an InputError.
        axes: Each axis's meaning, where the file itself names them.
        warnings: Warnings for whoever uses this variable.
        logical: It holds truth values, as a mask or a parity-check matrix may.
        remark: How the array was put together, where the file does not hold it as it stands.
        nested: It is not a plain, full array at the top of a MATLAB file.
        unreadable: What it is instead of an array, such as "a MATLAB table"; `load` refuses it.
    """

    name: str
    shape: tuple[int, ...]
    load: Callable[[], Any]
    axes: tuple[str, ...] | None = None
    warnings: tuple[str, ...] = ()
    logical: bool = False
    remark: str = ""
    nested: bool = False
    unreadable: str = ""

    @classmethod
    def of(cls, name: str, values: Any, **details: Any) -> Self:
        """For an array that is already in memory."""
        return cls(name, tuple(values.shape), lambda: values, **details)

    @classmethod
    def refused(cls, name: str, what: str, advice: str = "save its numbers as an array") -> Self:
        """Listed all the same, since it may be the one that was meant."""

        def refuse() -> NoReturn:
            subject = name or "the variable"
            raise InputError(f"{subject} does not hold plain numbers: it is {what}; {advice}")

        return cls(name, (), refuse, nested=True, unreadable=what)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __str__(self) -> str:
        return f"{self.name} ({self.unreadable or '×'.join(map(str, self.shape)) or 'scalar'})"


def check_size(values: int) -> None:
    if values > MAX_FILE_VALUES:
        raise InputError(f"the array has {values:,} values; the limit is {MAX_FILE_VALUES:,}")


@contextlib.contextmanager
def reporting_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError("there is not enough memory to read it") from None
    except Exception as error:  # each library raises other exceptions for a damaged file
        cause = "".join(c if c.isprintable() else " " for c in str(error)[:150])
        raise InputError(f"it is damaged: {cause or 'it ends too soon'}") from None


def listed(variables: Sequence[Variable], most: int = 8) -> str:
    more = f" and {len(variables) - most:,} more" if len(variables) > most else ""
    return ", ".join(str(variable)[:80] for variable in variables[:most]) + more


def _spelling(name: str) -> str:
    """`/run/H` and `run.H` are one name, and so is the `run/value/H/value` of Octave's HDF5."""
    return ".".join(part for part in name.replace("/", ".").split(".") if part not in ("", "value"))


def choose(variables: Sequence[Variable], name: str | None, key: str = "variable") -> Variable:
    """The variable of this name; without one, the only array, whatever scalars lie beside it."""
    if not variables:
        raise InputError("it holds no numeric array")
    if name is None:
        arrays = [variable for variable in variables if variable.size != 1] or variables
        if len(arrays) > 1:
            raise InputError(f"it holds several arrays; name one as `{key}`: {listed(arrays)}")
        return arrays[0]
    if not variables[0].name and len(variables) == 1:
        raise InputError(f"it holds one array, which has no name; leave out `{key}`")
    found = [variable for variable in variables if variable.name == name.lstrip("/")]
    found = found or [v for v in variables if _spelling(v.name) == _spelling(name)]
    if not found:
        raise InputError(unknown("variable", name, [variable.name for variable in variables[:20]]))
    return found[0]

"""Turn Python functions into vector kernels, and bind them to their arrays.

A kernel is specialized on its arguments: `int` and `bool` arguments, `Table`s, and every size of
an array but the first are compile-time constants. Floats, numpy integers and the contents of
arrays are not.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba import types

from gmpsim.simd import cache
from gmpsim.simd.arrays import LaneArray, Table
from gmpsim.simd.rows import RowsType
from gmpsim.simd.values import Code

Step: TypeAlias = Callable[[], Any]
"""A piece of work on arrays that were chosen beforehand."""

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def inline(function: _Function) -> _Function:
    """Mark a helper that only kernels call."""
    compiler = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    return cast(_Function, compiler(function))


def _describe(value: Any) -> tuple[Code, Any]:
    """An argument's numba type, and the plain form in which the compiled kernel takes it."""
    if isinstance(value, Table):
        table = np.ascontiguousarray(value.values)
        return RowsType(numba.from_dtype(table.dtype), table.shape, table.tobytes()), (0, 0)
    if isinstance(value, LaneArray | np.ndarray):
        data = value.data if isinstance(value, LaneArray) else value
        if not data.flags.c_contiguous:
            raise ValueError("a kernel needs contiguous arrays")
        element = value.lane if isinstance(value, LaneArray) else numba.from_dtype(data.dtype)
        return RowsType(element, (None, *value.shape[1:])), (data.ctypes.data, len(data))
    if isinstance(value, tuple):
        kinds, plain = zip(*map(_describe, value), strict=True)
        return types.BaseTuple.from_types(kinds, type(value)), plain
    if isinstance(value, np.integer):
        return types.int64, int(value)
    return (types.literal(value) if isinstance(value, int) else types.float64), value


class Kernel:
    """A function that is compiled on first use, and runs without the interpreter's lock."""

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.name = f"{function.__module__}.{function.__qualname__}"
        self._dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)

    def bind(self, *arguments: Any) -> "Call":
        return Call(self, arguments)

    def __call__(self, *arguments: Any) -> Any:
        return self.bind(*arguments)()

    def prepare(self, arguments: tuple[Any, ...]) -> Step:
        signature, plain = zip(*map(_describe, arguments), strict=True)
        return functools.partial(cache.entry_point(self.name, self._dispatcher, signature), *plain)


class Call:
    """A kernel with its arguments, which it keeps alive. Repeating it costs no dispatch."""

    def __init__(self, kernel: Kernel, arguments: tuple[Any, ...]) -> None:
        self.kernel, self._arguments = kernel, arguments
        self._run: Step | None = None

    def __call__(self) -> Any:
        if self._run is None:
            self._run = self.kernel.prepare(self._arguments)
        return self._run()


kernel = Kernel


def in_turn(*steps: Step) -> Step:
    """One step that takes the given ones in order."""

    def run() -> None:
        for step in steps:
            step()

    return run

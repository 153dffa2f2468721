"""Digests of the code that a kernel is compiled from."""

import functools
import hashlib
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gmpsim.simd.values import Code


@functools.cache
def vocabulary_digest() -> str:
    """Of this package, which every kernel depends on."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def _constant(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return [_constant(item) for item in value]
    return value if isinstance(value, int | float | complex) else getattr(value, "constants", None)


def _ingredients(function: Callable[..., Any], seen: set[Any]) -> Iterator[object]:
    """A function's code, and the constants and helpers that it names, wherever they are defined."""
    seen.add(function)
    code = function.__code__
    yield code.co_code, code.co_consts, code.co_names, function.__defaults__
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    for value in [*map(function.__globals__.get, code.co_names), *enclosed]:
        if helper := getattr(value, "py_func", None):
            if helper not in seen:
                yield from _ingredients(helper, seen)
        elif isinstance(value, types.ModuleType):
            yield [_constant(vars(value).get(name)) for name in code.co_names]
        else:
            yield _constant(value)


def _field_names(kind: Code) -> object:
    return getattr(kind, "fields", ()), [_field_names(item) for item in getattr(kind, "types", ())]


def kernel_digest(function: Callable[..., Any], signature: tuple[Code, ...]) -> str:
    parts = [*_ingredients(function, set()), *map(_field_names, signature)]
    return hashlib.sha256(repr(parts).encode()).hexdigest()

"""Arrays that a file stores in parts: real and imaginary, or entries and their indices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_PAIRS = (("real", "imag"), ("re", "im"), ("r", "i"))


def holds_numbers(dtype: np.dtype[Any]) -> bool:
    if dtype.names:
        is_pair = tuple(map(str.lower, dtype.names)) in _PAIRS
        return is_pair and all(dtype[name].kind in "iuf" for name in dtype.names)
    return dtype.kind in "biufc"


def from_parts(real: NDArray[Any], imaginary: NDArray[Any]) -> NDArray[np.complex128]:
    values = np.empty(real.shape, complex)
    values.real, values.imag = real, imaginary
    return values


def from_records(values: NDArray[Any]) -> NDArray[Any]:
    """Complex numbers, if the values are pairs."""
    names = values.dtype.names
    return from_parts(values[names[0]], values[names[1]]) if names else values


def from_columns(
    shape: tuple[int, ...], starts: NDArray[Any], rows: NDArray[Any], entries: NDArray[Any]
) -> Any:
    """A sparse array from compressed columns, by way of coordinates, which scipy checks."""
    from scipy.sparse import coo_array

    starts = starts.ravel().astype(np.int64)
    lengths = np.diff(starts)
    count = int(starts[-1])
    if len(lengths) != shape[1] or starts[0] or (lengths < 0).any() or count > rows.size:
        raise ValueError("the columns of a sparse matrix do not add up")
    indices = rows.ravel()[:count].astype(np.int64), np.repeat(np.arange(shape[1]), lengths)
    native = entries.ravel()[:count].astype(entries.dtype.newbyteorder("="))
    return coo_array((native, indices), shape=shape)

"""MATLAB's level 4 files: matrices, each after a header of five integers and a name."""

import math
import struct
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.files.nesting import NodeCount
from gmpsim.files.parts import from_parts
from gmpsim.files.variables import Variable, check_size

_HEADER_BYTES = 20
_PRECISIONS = ("f8", "f4", "i4", "i2", "u2", "u1")
_FULL, _TEXT, _SPARSE = range(3)


class _Header(NamedTuple):
    name: str
    dtype: np.dtype[Any]
    kind: int
    shape: tuple[int, int, int]
    """Rows, columns, and 1 for a real matrix or 2 for a complex one."""
    data_start: int


def _header(content: bytes, start: int) -> _Header | None:
    if len(content) < start + _HEADER_BYTES:
        return None
    for order, machine in (("<", 0), (">", 1000)):
        code, rows, columns, imaginary, length = struct.unpack_from(f"{order}5I", content, start)
        precision, kind = divmod(code - machine, 10)
        if 0 <= precision < len(_PRECISIONS) and kind <= _SPARSE and imaginary < 2 <= length < 256:
            end = start + _HEADER_BYTES + length
            name = content[end - length : end].rstrip(b"\0").decode("latin-1")
            dtype = np.dtype(order + _PRECISIONS[precision])
            if name and name.isprintable():
                return _Header(name, dtype, kind, (rows, columns, 1 + imaginary), end)
    return None


def is_mat4(content: bytes) -> bool:
    return _header(content, 0) is not None


def _full(parts: NDArray[Any]) -> NDArray[Any]:
    check_size(parts[..., 0].size)
    return from_parts(parts[..., 0], parts[..., 1]) if parts.shape[2] == 2 else parts[..., 0]


def _sparse(table: NDArray[Any], shape: tuple[int, ...]) -> Any:
    """Each row of the table is a row and a column, from 1, and the parts of their entry."""
    from scipy.sparse import coo_array

    check_size(len(table))
    rows, columns, real, *imaginary = table.astype(float).T
    entries = from_parts(real, *imaginary) if imaginary else real
    return coo_array((entries, (rows.astype(int) - 1, columns.astype(int) - 1)), shape=shape)


def read_mat4(content: bytes) -> list[Variable]:
    variables = []
    start = 0
    count = NodeCount()
    while start < len(content):
        count.enter(0)
        if (header := _header(content, start)) is None:
            raise ValueError(f"no matrix starts at byte {start}")
        if header.data_start + math.prod(header.shape) * header.dtype.itemsize > len(content):
            raise ValueError(f"{header.name} is cut short; a struct or cell needs save -v7")
        parts = np.ndarray(header.shape, header.dtype, content, header.data_start, order="F")
        start = header.data_start + parts.nbytes
        if header.kind == _FULL:
            variables.append(Variable(header.name, header.shape[:2], partial(_full, parts)))
        elif header.kind == _SPARSE:
            shape = tuple(map(int, parts[-1, :2, 0]))
            load = partial(_sparse, parts[:-1, :, 0], shape)
            variables.append(Variable(header.name, shape, load, nested=True))
    return variables

"""MATLAB's level 5 files (`-v6` and `-v7`), after MathWorks' "MAT-File Format".

scipy's reader would not do: an altered file can crash the process, it cannot list a file that
holds objects, and it tells no size within a struct before it has loaded it.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import InputError
from gmpsim.files.nesting import Cells, Node, NodeCount, flatten
from gmpsim.files.parts import from_columns, from_parts
from gmpsim.files.variables import MAX_UNPACKED_BYTES, Variable, check_size

_HEADER_BYTES = 128
_TAG_BYTES = 8
_HEAD_BYTES = 1024
"""Enough of a matrix for its class, shape and name."""
_MAX_RANK = 32
_STORAGE = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_STORAGE |= {12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE = range(1, 6)
_NUMERIC = range(6, 16)
_FUNCTION, _OPAQUE = 16, 17
_LOGICAL_FLAG, _COMPLEX_FLAG = 0x200, 0x800


class _Element(NamedTuple):
    code: int
    data: memoryview


class _Matrix(NamedTuple):
    name: str
    flags: int
    shape: tuple[int, ...]
    rest: Iterator[_Element]

    @property
    def kind(self) -> int:
        return self.flags & 0xFF


def _text(data: memoryview) -> str:
    name = bytes(data[:256]).partition(b"\0")[0].decode("utf-8", "replace")
    if not name.isprintable():
        raise ValueError("a name is not text")
    return name


class _Reader:
    def __init__(self, order: str) -> None:
        self._order = order
        self._count = NodeCount()
        self._room = MAX_UNPACKED_BYTES

    def elements(self, data: memoryview) -> Iterator[_Element]:
        start = 0
        while start < len(data):
            code, size = struct.unpack_from(f"{self._order}2I", data, start)
            if code >> 16:  # up to four bytes share the tag
                yield _Element(code & 0xFFFF, data[start + 4 : start + 8][: code >> 16])
                start += _TAG_BYTES
                continue
            start += _TAG_BYTES
            if start + size > len(data) and code != _MATRIX:  # Octave overstates some matrices
                raise ValueError("it ends too soon")
            yield _Element(code, data[start : start + size])
            start += size if code == _COMPRESSED else size + -size % _TAG_BYTES

    def _numbers(self, element: _Element) -> NDArray[Any]:
        if element.code not in _STORAGE:
            raise ValueError(f"{element.code} is no type of number")
        return np.frombuffer(element.data, self._order + _STORAGE[element.code])

    def _matrix(self, data: memoryview) -> _Matrix:
        rest = self.elements(data)
        flags = int(self._numbers(next(rest))[0])
        sizes: Any = [] if flags & 0xFF == _OPAQUE else self._numbers(next(rest))
        if len(sizes) > _MAX_RANK or min(sizes, default=0) < 0:
            raise ValueError("an array's shape is impossible")
        return _Matrix(_text(next(rest).data), flags, tuple(map(int, sizes)), rest)

    def _entries(self, matrix: _Matrix) -> NDArray[Any]:
        real = self._numbers(next(matrix.rest))
        check_size(real.size)
        if matrix.flags & _COMPLEX_FLAG:
            return from_parts(real, self._numbers(next(matrix.rest)))
        return real

    def _values(self, data: memoryview) -> Any:
        matrix = self._matrix(data)
        is_logical = matrix.flags & _LOGICAL_FLAG
        # Octave gives a sparse logical matrix the class of a full one, which has a single part.
        in_parts = is_logical and len(list(islice(self._matrix(data).rest, 2))) > 1
        if matrix.kind != _SPARSE and not in_parts:
            return self._entries(matrix).reshape(matrix.shape, order="F")
        rows, starts = self._numbers(next(matrix.rest)), self._numbers(next(matrix.rest))
        check_size(max(rows.size, starts.size))
        # MATLAB stores the entries of a logical matrix as bytes, but labels them as doubles.
        entries = np.ones(rows.size, bool) if is_logical else self._entries(matrix)
        return from_columns(matrix.shape, starts, rows, entries)

    def _array(self, matrix: _Matrix, whole: Callable[[], memoryview]) -> Variable:
        shape = matrix.shape
        is_sparse = matrix.kind == _SPARSE
        logical = bool(matrix.flags & _LOGICAL_FLAG)

        def load() -> Any:
            check_size(0 if is_sparse or logical else math.prod(shape))
            return self._values(whole())

        return Variable("", shape, load, logical=logical, nested=is_sparse)

    def _children(self, matrix: _Matrix, count: int, depth: int) -> list[Node]:
        children = [self._node(child.data, depth + 1) for child in islice(matrix.rest, count)]
        if len(children) < count:
            raise ValueError("a struct or cell ends too soon")
        return children

    def _node(self, data: memoryview, depth: int) -> Node:
        self._count.enter(depth)
        if not data:
            return Variable.of("", np.empty((0, 0)))
        matrix = self._matrix(data)
        size = math.prod(matrix.shape)
        if matrix.kind in _NUMERIC or matrix.kind == _SPARSE:
            return self._array(matrix, lambda: data)
        if matrix.kind == _CELL:
            return Cells(matrix.shape, self._children(matrix, size, depth))
        if matrix.kind == _STRUCT:
            width = int(self._numbers(next(matrix.rest))[0])
            names = next(matrix.rest).data
            fields = len(names) // max(width, 1)
            children = self._children(matrix, size * fields, depth)
            return {
                _text(names[field * width :][:width]): Cells(matrix.shape, children[field::fields])
                for field in range(fields if size else 0)
            }
        if matrix.kind in (_CHAR, _FUNCTION):
            return None
        if matrix.kind not in (_OBJECT, _OPAQUE):
            raise ValueError(f"{matrix.kind} is no class of array")
        if matrix.kind == _OPAQUE:
            next(matrix.rest)  # the object system's name comes before that of the class
        label = _text(next(matrix.rest).data)
        is_text = label in ("string", "datetime")
        return None if is_text else Variable.refused("", f"a MATLAB {label}")

    def _inflate(self, packed: memoryview, size: int) -> memoryview:
        inflater = zlib.decompressobj()
        data = inflater.decompress(packed, _TAG_BYTES + size + _TAG_BYTES)
        if not inflater.eof:
            raise ValueError("a compressed variable does not end where it should")
        return memoryview(data)[_TAG_BYTES:]

    def variables(self, element: _Element) -> list[Variable]:
        if element.code == _MATRIX:
            name = self._matrix(element.data).name if element.data else ""
            return flatten(name, self._node(element.data, 0)) if name else []
        if element.code != _COMPRESSED:
            raise ValueError(f"{element.code} is no type of variable")
        head = zlib.decompressobj().decompress(element.data[: 64 * _HEAD_BYTES], _HEAD_BYTES)
        size = struct.unpack_from(f"{self._order}2I", head)[1]
        matrix = self._matrix(memoryview(head)[_TAG_BYTES:])
        excess = f"over the limit of {MAX_UNPACKED_BYTES >> 20} MB when unpacked"

        def whole() -> memoryview:
            if size > MAX_UNPACKED_BYTES:
                raise InputError(f"{matrix.name} is {excess}")
            return self._inflate(element.data, size)

        if not matrix.name or matrix.kind in (_CHAR, _FUNCTION):  # objects' data has no name
            return []
        if matrix.kind in _NUMERIC or matrix.kind == _SPARSE:
            self._count.enter(0)
            return flatten(matrix.name, self._array(matrix, whole))
        if size > self._room:
            return [Variable.refused(matrix.name, f"a struct, cell or object {excess}")]
        self._room -= size
        return flatten(matrix.name, self._node(whole(), 0))


def is_mat5(content: bytes) -> bool:
    return content[124:_HEADER_BYTES] in (b"\0\1IM", b"\1\0MI") or content.startswith(b"MATLAB 5")


def read_mat5(content: bytes) -> list[Variable]:
    order = {b"IM": "<", b"MI": ">"}.get(content[126:_HEADER_BYTES])
    if order is None:
        raise ValueError("its header gives no byte order")
    reader = _Reader(order)
    elements = reader.elements(memoryview(content)[_HEADER_BYTES:])
    return [variable for element in elements for variable in reader.variables(element)]

"""HDF5: plain, as MATLAB's `-v7.3` lays it out, and as Octave's `-hdf5` does.

No link is followed, so no other file is opened. No string of variable length is read either:
the library can loop for ever on a damaged one.
"""

import io
import math
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import InputError
from gmpsim.files.nesting import MAX_NODES, Cells, Node, NodeCount, flatten
from gmpsim.files.parts import from_columns, from_records, holds_numbers
from gmpsim.files.variables import Variable, check_size

_MATLAB_TEXT = ("char", "string", "datetime", "function_handle")
_MAX_RANK = 32


def _members(group: Any) -> Iterator[tuple[str, Any]]:
    for name in group:
        if isinstance(group.get(name, getlink=True), h5py.HardLink):
            if not name.isprintable():
                raise ValueError("a name is not text")
            yield name, group[name]


def _read(dataset: Any) -> NDArray[Any]:
    if dataset.is_virtual or dataset.external:
        raise InputError("the array's data lies in other files")
    if dataset.dtype.hasobject and not h5py.check_ref_dtype(dataset.dtype):
        raise InputError("the array does not hold plain numbers")
    check_size(max(dataset.size, math.prod(dataset.chunks or ())))
    check_size(dataset.nbytes // 32)  # a record can be of any size
    return np.asarray(dataset[()])


def _attribute(item: Any, name: str) -> Any:
    if name not in item.attrs or item.attrs.get_id(name).dtype.hasobject:
        return None
    return np.asarray(item.attrs[name]).ravel()[0]


def _matlab_class(item: Any) -> str:
    label = _attribute(item, "MATLAB_class")
    text = label.decode("latin-1") if isinstance(label, bytes) else ""
    return text if text.isprintable() else ""


def _empty(sizes: Any) -> Variable:
    """Both programs store the shape of an empty array in place of its values."""
    shape = tuple(map(int, _read(sizes).ravel()[:_MAX_RANK]))
    return Variable.of("", np.empty(shape if 0 in shape else (0, 0)))


def _is_octave(item: Any) -> bool:
    return isinstance(item, h5py.Group) and "OCTAVE_NEW_FORMAT" in item.attrs


class _Reader:
    def __init__(self, file: Any) -> None:
        self._file = file
        self._count = NodeCount()
        self._visited: set[Any] = set()

    def _array(self, dataset: Any, column_major: bool, logical: bool = False) -> Variable | None:
        if dataset.shape is None or h5py.check_string_dtype(dataset.dtype):
            return None
        if not holds_numbers(dataset.dtype):
            return Variable.refused("", "records or references")
        reference = dataset.ref  # an open dataset takes far more memory

        def load() -> NDArray[Any]:
            values = from_records(_read(self._file[reference]))
            return values.T if column_major else values

        shape = dataset.shape[::-1] if column_major else dataset.shape
        return Variable("", shape, load, logical=logical or dataset.dtype.kind == "b")

    def _sparse(
        self, shape: tuple[int, int], starts: Any, rows: Any, entries: Any, logical: bool
    ) -> Variable:
        def load() -> Any:
            if rows is None:  # MATLAB leaves them out of a matrix of zeros
                return from_columns(shape, _read(starts), np.zeros(0), np.zeros(0))
            return from_columns(shape, _read(starts), _read(rows), from_records(_read(entries)))

        return Variable("", shape, load, logical=logical, nested=True)

    def _matlab(self, item: Any, depth: int) -> Node:
        self._count.enter(depth)
        label = _matlab_class(item)
        if label in _MATLAB_TEXT:
            return None
        if "MATLAB_object_decode" in item.attrs:
            return Variable.refused("", f"a MATLAB {label}")
        if isinstance(item, h5py.Group):
            members = dict(_members(item))
            if (height := _attribute(item, "MATLAB_sparse")) is None:
                return {name: self._matlab(member, depth + 1) for name, member in members.items()}
            starts, rows, entries = members["jc"], members.get("ir"), members.get("data")
            shape = int(height), starts.size - 1
            return self._sparse(shape, starts, rows, entries, label == "logical")
        if _attribute(item, "MATLAB_empty"):
            return _empty(item)
        if h5py.check_ref_dtype(item.dtype) is not h5py.Reference:
            return self._array(item, True, label == "logical")
        if item.size > MAX_NODES:
            return Variable.refused("", f"a cell of over {MAX_NODES:,} arrays")
        cells = [self._matlab(self._file[each], depth + 1) for each in _read(item).ravel()]
        return Cells(item.shape[::-1], cells)

    def _octave(self, group: Any, depth: int) -> Node:
        self._count.enter(depth)
        header = dict(_members(group))
        label = bytes(_read(header["type"]).item()).decode("latin-1")
        value = header["value"]
        if "string" in label or "function" in label:
            return None
        if "OCTAVE_EMPTY_MATRIX" in group.attrs:
            return _empty(value)
        if label.endswith("range"):
            base, limit, step = _read(value).item()[:3]
            stated = _attribute(value, "OCTAVE_RANGE_NELEM")
            count = int((limit - base) / step + 1 if stated is None else stated)

            def load() -> NDArray[Any]:
                check_size(count)
                return np.asarray(base + step * np.arange(count))[None]

            return Variable("", (1, count), load)
        if isinstance(value, h5py.Dataset):
            return self._array(value, True, "bool" in label)
        members = dict(_members(value))
        if label.startswith("sparse"):
            shape = int(_read(members["nr"]).item()), int(_read(members["nc"]).item())
            starts, rows, entries = members["cidx"], members["ridx"], members["data"]
            return self._sparse(shape, starts, rows, entries, "bool" in label)
        if label == "cell":
            sizes = tuple(map(int, _read(members.pop("dims"))[:_MAX_RANK][::-1]))
            if math.prod(sizes) != len(members):
                raise ValueError("a cell's shape does not fit its elements")
            names = sorted(members, key=lambda name: int(name[1:]))
            return Cells(sizes, [self._octave(members[name], depth + 1) for name in names])
        if label.endswith("struct"):
            return {name: self._octave(member, depth + 1) for name, member in members.items()}
        return Variable.refused("", "an Octave object")

    def variables(self, group: Any, from_matlab: bool, folder: str = "") -> Iterator[Variable]:
        for member_name, item in _members(group):
            name = folder + member_name
            if name.startswith("#") or isinstance(item, h5py.Datatype):
                continue
            self._count.enter(name.count("/"))
            if _is_octave(item):
                yield from flatten(name, self._octave(item, 0))
            elif from_matlab or "MATLAB_class" in item.attrs:
                yield from flatten(name, self._matlab(item, 0))
            elif isinstance(item, h5py.Dataset):
                yield from flatten(name, self._array(item, False))
            elif item.id not in self._visited:
                self._visited.add(item.id)
                yield from self.variables(item, False, f"{name}/")


def read_hdf5(content: bytes) -> list[Variable]:
    file = h5py.File(io.BytesIO(content), "r")  # closes when its last variable goes
    return list(_Reader(file).variables(file, content.startswith(b"MATLAB 7.3")))

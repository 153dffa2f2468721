"""NumPy's .npy and .npz, and scipy's sparse .npz. Nothing is unpickled."""

import io
import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO, Any

import numpy as np

from gmpsim.errors import InputError
from gmpsim.files.parts import from_records, holds_numbers
from gmpsim.files.variables import MAX_UNPACKED_BYTES, Variable, check_size

_HEADER_BYTES = 2**14
_MAX_MEMBERS = 2**16


def _header(open_stream: Callable[[], IO[bytes]]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    npy = np.lib.format
    with open_stream() as stream:
        head = io.BytesIO(stream.read(_HEADER_BYTES))
    is_first = npy.read_magic(head) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(head)
    return shape, dtype


def _variable(name: str, open_stream: Callable[[], IO[bytes]]) -> Variable:
    shape, dtype = _header(open_stream)
    if dtype.hasobject:
        advice = "pad a ragged list with zeros, and save a dict as savez(path, **dict)"
        return Variable.refused(name, "pickled Python objects", advice)
    if not holds_numbers(dtype):
        return Variable.refused(name, "records" if dtype.names else "text")

    def load() -> Any:
        check_size(variable.size)
        with open_stream() as stream:
            return from_records(np.lib.format.read_array(stream, allow_pickle=False))

    variable = Variable(name, shape, load, logical=dtype.kind == "b")
    return variable


def read_npy(content: bytes) -> list[Variable]:
    return [_variable("", partial(io.BytesIO, content))]


def _sparse(content: bytes, members: dict[str, Variable]) -> Variable:
    shape = tuple(map(int, members["shape"].load()))

    def load() -> Any:
        from scipy import sparse

        for size in (*shape, *(member.size for member in members.values())):
            check_size(size)
        matrix = sparse.load_npz(io.BytesIO(content))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)  # the conversion trusts the indices
            if (np.diff(matrix.indptr) < 0).any():
                raise ValueError("the rows of a sparse matrix do not add up")
        return sparse.coo_array(matrix)

    return Variable("", shape, load, logical=members["data"].logical)


def read_npz(content: bytes) -> list[Variable]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = archive.namelist()
    if any(name.endswith("data.pkl") for name in names):
        raise InputError("it is PyTorch's pickle, which is not read; use numpy.save")
    if "[Content_Types].xml" in names or "content.xml" in names:
        raise InputError("it is a spreadsheet or a document; save it as CSV")
    if len(names) > _MAX_MEMBERS:
        raise InputError(f"it holds over {_MAX_MEMBERS:,} arrays; save them as one")
    members = {}
    for member in archive.infolist():
        if (name := member.filename.removesuffix(".npy")) == member.filename:
            continue
        if member.file_size > MAX_UNPACKED_BYTES and member.compress_type > zipfile.ZIP_DEFLATED:
            raise InputError(f"it unpacks to over the limit of {MAX_UNPACKED_BYTES >> 20} MB")
        members[name] = _variable(name, partial(archive.open, member))
    if {"format", "shape", "data"} <= set(members) and members["format"].unreadable:
        if max(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"it unpacks to over the limit of {MAX_UNPACKED_BYTES >> 20} MB")
        return [_sparse(content, members)] if members["shape"].size == 2 else []
    return [variable for variable in members.values() if variable.unreadable != "text"]

"""Tell a binary format from its first bytes."""

import gzip
import io
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from gmpsim.errors import InputError
from gmpsim.files.mat4 import is_mat4, read_mat4
from gmpsim.files.mat5 import is_mat5, read_mat5
from gmpsim.files.numpy_files import read_npy, read_npz
from gmpsim.files.variables import MAX_UNPACKED_BYTES, Variable, reporting_damage

_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_STARTS = (0, 512, 1024, 2048, 4096)
_GZIP = b"\x1f\x8b"
_NOT_READ = {
    (b"Octave-1-L", b"Octave-1-B"): "Octave's -binary format; save it with -v7, -hdf5 or -text",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a Python pickle; use numpy.save",
    (b"PAR1", b"ARROW1"): "a Parquet or Feather table; save it as CSV",
    (b"\xd0\xcf\x11\xe0",): "a spreadsheet or a document; save it as CSV",
    (b"CDF\x01", b"CDF\x02"): "NetCDF 3; save it as NetCDF 4, which is HDF5",
    (b"BZh9", b"\xfd7zXZ\0"): "compressed with bzip2 or xz; unpack it",
}
T = TypeVar("T")


def _guarded(step: Callable[[], T]) -> T:
    """Damage is told in one line, without the libraries' warnings about it."""
    with reporting_damage(), np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        return step()


def unpacked(content: bytes, limit: int = MAX_UNPACKED_BYTES) -> bytes:
    """What a gzip file holds; any other content as it is."""
    if not content.startswith(_GZIP):
        return content
    with reporting_damage(), gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
        if (size := file.seek(limit + 1)) > limit:  # measures it without holding it
            raise InputError(f"it unpacks to over the limit of {limit >> 20} MB")
        file.seek(0)
        return file.read(size)


def _reader(content: bytes) -> Callable[[bytes], list[Variable]] | None:
    if content.startswith(b"\x93NUMPY"):
        return read_npy
    if content.startswith((b"PK\3\4", b"PK\5\6")):
        return read_npz
    if is_mat5(content):
        return read_mat5
    if content.startswith(b"MATLAB 7.3") or any(
        content.startswith(_HDF5, at) for at in _HDF5_STARTS
    ):
        from gmpsim.files.hdf5 import read_hdf5  # h5py is slow to import

        return read_hdf5
    if is_mat4(content):
        return read_mat4
    for starts, cause in _NOT_READ.items():
        if content.startswith(starts):
            raise InputError(f"this format is not read: it is {cause}")
    return None


def read_variables(content: bytes) -> list[Variable] | None:
    """The numeric variables of a binary file; None if it is in no binary format known here."""
    content = unpacked(content)
    if (reader := _reader(content)) is None:
        return None
    variables = _guarded(partial(reader, content))
    return [replace(each, load=partial(_guarded, each.load)) for each in variables]

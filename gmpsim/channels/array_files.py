"""One numeric array from a .npy, .npz, .mat or HDF5 file. Sizes are checked first; no pickles."""

import io
import math
import zipfile
from collections.abc import Callable, Collection
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from gmpsim.channels.base import MAX_VALUES
from gmpsim.errors import InputError
from gmpsim.options import unknown

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MATLAB_NUMBERS = ("double", "single", "int", "uint")


def _choose(variable: str | None, names: Collection[str]) -> str:
    if not names:
        raise InputError("it holds no numeric array; MATLAB's structs and cells are not read")
    if variable is None and len(names) > 1:
        raise InputError(
            f"it holds several arrays; name one as `variable`: {', '.join(names)[:200]}"
        )
    if variable is not None and variable.lstrip("/") not in names:
        raise InputError(unknown("variable", variable, list(names)[:20]))
    return next(iter(names)) if variable is None else variable.lstrip("/")


def _check(shape: tuple[int, ...], numeric: bool) -> None:
    if not numeric:
        raise InputError("the array does not hold plain numbers")
    if math.prod(shape) > MAX_VALUES:
        raise InputError(f"the array has {math.prod(shape):,} values; the limit is {MAX_VALUES:,}")


def _read_npy(stream: IO[bytes]) -> Any:
    npy = np.lib.format
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    _check(shape, dtype.kind in "iufc")
    stream.seek(0)
    return np.load(stream, allow_pickle=False)


def _read_npz(stream: IO[bytes], variable: str | None) -> Any:
    with zipfile.ZipFile(stream) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
        with archive.open(f"{_choose(variable, names)}.npy") as member:
            return _read_npy(member)


def _read_mat5(stream: IO[bytes], variable: str | None) -> Any:
    from scipy.io import loadmat, whosmat

    shapes = {
        name: shape for name, shape, kind in whosmat(stream) if kind.startswith(_MATLAB_NUMBERS)
    }
    name = _choose(variable, shapes)
    _check(shapes[name], True)
    stream.seek(0)
    return loadmat(stream, variable_names=[name])[name]


def _read_hdf5(stream: IO[bytes], variable: str | None, from_matlab: bool) -> Any:
    import h5py

    with h5py.File(stream, "r") as file:
        names: list[str] = []
        file.visit(names.append)  # follows no link, so no other file is opened
        arrays = [n for n in names if isinstance(file[n], h5py.Dataset) and not n.startswith("#")]
        dataset = file[_choose(variable, arrays)]
        if dataset.is_virtual or dataset.external:
            raise InputError("the array's data lies in other files")
        has_parts = dataset.dtype.names in (("real", "imag"), ("re", "im"))
        is_text = dataset.attrs.get("MATLAB_class") == b"char"
        _check(dataset.shape, (has_parts or dataset.dtype.kind in "iufc") and not is_text)
        values = np.asarray(dataset[()])
        if has_parts:
            real, imaginary = (values[part] for part in dataset.dtype.names)
            values = real + 1j * imaginary
        return values.T if from_matlab or "MATLAB_class" in dataset.attrs else values


def read_array(content: bytes, variable: str | None) -> NDArray[Any] | None:
    """The array, with its axes as its writer saw them; or None if this is no such file."""
    stream = io.BytesIO(content)
    readers: dict[bytes, Callable[[], Any]] = {
        b"\x93NUMPY": lambda: _read_npy(stream),
        b"PK": lambda: _read_npz(stream, variable),
        _HDF5: lambda: _read_hdf5(stream, variable, False),
        b"MATLAB 7.3": lambda: _read_hdf5(stream, variable, True),
        b"MATLAB": lambda: _read_mat5(stream, variable),
    }
    reader = next((read for start, read in readers.items() if content.startswith(start)), None)
    if reader is None and content[512:520] == _HDF5:
        reader = readers[_HDF5]
    try:
        return np.asarray(reader()) if reader else None
    except InputError:
        raise
    except Exception as error:  # each library has its own exceptions for a damaged file
        raise InputError(f"it is damaged: {' '.join(str(error).split())[:150]}") from None

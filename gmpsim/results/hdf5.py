"""The results file. docs/results-format.md describes it."""

import io
import os
import warnings
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gmpsim.errors import InputError
from gmpsim.options.files import read_bytes
from gmpsim.results import encoding, format1
from gmpsim.results.curves import Results, doubt_warnings
from gmpsim.results.disk import patiently, pending, write_atomically
from gmpsim.results.grids import add_array, add_axis, write_curves, write_exit_charts, write_rates
from gmpsim.results.outdated import outdated_warnings
from gmpsim.results.record import Record
from gmpsim.stats.populations import Populations
from gmpsim.stats.tally import GROUPS
from gmpsim.version import __version__

FORMAT = "gmpsim-results"
FORMAT_VERSION = 3
MAX_FILE_BYTES = 2**31
_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def _fixed(text: bytes) -> Any:
    """Text of fixed length: HDF5's heap of other strings has no checksum, and can hang a reader."""
    return np.array(text, h5py.string_dtype(length=max(1, len(text))))


def write_record(path: Path, record: Record) -> None:
    image, arrays = io.BytesIO(), encoding.encode(record)
    with h5py.File(image, "w", libver=("v108", "v108")) as file:
        file.attrs["format"] = _fixed(FORMAT.encode())
        file.attrs["format_version"] = FORMAT_VERSION
        file.attrs["gmpsim_version"] = __version__
        file.attrs["name"] = record.name
        file.attrs["seed"] = sorted({seed for case in record.cases for seed in case.seeds})[:1000]
        write_curves(file, record)
        write_exit_charts(file, record)
        write_rates(file, record)
        group = file.create_group("record")
        group.attrs["sha256"] = _fixed(encoding.digest(arrays).encode())
        add_axis(group, "piece", range(len(arrays["start"])))
        add_axis(group, "iteration", range(1, 1 + arrays["bit_errors"].shape[1]))
        add_axis(group, "frame_group", range(GROUPS))
        for name in encoding.TEXTS:
            group[name] = _fixed(arrays[name].item())
        for name in encoding.NUMBERS:
            add_array(group, name, arrays[name], ["piece", "iteration", "frame_group"])
        if "populations" in arrays:
            add_axis(group, "population", range(len(arrays["populations"])))
            add_axis(group, "column", Populations._fields)
            for name in encoding.POPULATIONS:
                add_array(group, name, arrays[name], ["population", "column"])
    write_atomically(path, image.getvalue())


def _member(group: h5py.Group, name: str) -> Any:
    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise ValueError(f"{name} is missing, or is a link")
    return group[name]


def _read_array(group: h5py.Group, name: str) -> Any:
    dataset = _member(group, name)
    if dataset.is_virtual or dataset.external or dataset.dtype.kind not in "Sif":
        raise ValueError(f"{name} is not a plain array")
    if dataset.nbytes > MAX_FILE_BYTES:
        raise ValueError(f"{name} declares {dataset.nbytes:,} bytes")
    return np.asarray(dataset[()])


def _read(file: h5py.File, path: Path) -> Record:
    if file.attrs.get("format") != FORMAT.encode():
        raise InputError(f"{path} is an HDF5 file, but holds no gmpsim results")
    if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
        problem = f"gmpsim {__version__} reads formats up to {FORMAT_VERSION}"
        raise InputError(f"{path} has the newer format {version}, and {problem}: upgrade gmpsim")
    group = _member(file, "record")
    names = format1.ARRAYS if version == 1 else encoding.TEXTS + encoding.NUMBERS
    present = [name for name in names if name in group or name not in encoding.LATER_SUMS]
    present += [name for name in encoding.POPULATIONS if name in group]
    arrays = {name: _read_array(group, name) for name in present}
    if group.attrs["sha256"].decode() != encoding.digest(arrays):
        raise ValueError("its checksum is wrong")
    return format1.decode(arrays) if version == 1 else encoding.decode(arrays)


def _snapshot(path: Path) -> Record:
    """Reads the whole file at once and takes no lock, so it works while a run writes the file."""
    content = read_bytes(path, MAX_FILE_BYTES, patiently)
    if not content.startswith(_SIGNATURE):
        raise InputError(f"{path} is not a results file; `gmpsim run` makes one from a scenario")
    try:
        with h5py.File(io.BytesIO(content), "r") as file:
            return _read(file, path)
    except InputError:
        raise
    except Exception as error:  # HDF5 reports damage through many types of exception
        raise InputError(f"{path} is damaged: {' '.join(str(error).split())[:150]}") from None


def read_record(path: Path) -> Record:
    record = _snapshot(path)
    if (waiting := pending(path)).exists():
        warnings.warn(f"{waiting.name}, beside {path}, may hold newer counts", stacklevel=3)
    return record


def _continues(later: Record, earlier: Record) -> bool:
    frames = [sum(ledger.total.frames for _, _, ledger in r.ledgers()) for r in (later, earlier)]
    has_more = len(later.runs) > len(earlier.runs) or frames[0] >= frames[1]
    return has_more and all(run in later.runs for run in earlier.runs)


def newest(path: Path) -> Path | None:
    """What to add to: an output, or the counts that could not be saved to it while it was held."""
    found = [file for file in (path, pending(path)) if file.exists()]
    if len(found) < 2:
        return next(iter(found), None)
    saved, waiting = map(_snapshot, found)
    if _continues(waiting, saved) or _continues(saved, waiting):
        return found[_continues(waiting, saved)]
    problem = f"{path} and {found[1].name} beside it come from different runs"
    raise InputError(f"{problem}; move away the one that you do not want to go on with")


def load_results(path: str | os.PathLike[str]) -> Results:
    """Read a results file, which may still be growing.

    Raises:
        InputError: The file is missing, foreign, damaged or from a newer gmpsim.
    """
    record = read_record(Path(path))
    results = Results(record)
    outdated = dict.fromkeys(text for case in record.cases for text in outdated_warnings(case))
    for text in [*outdated, *doubt_warnings(results.curves)]:
        warnings.warn(f"{path}: {text}", stacklevel=2)
    return results

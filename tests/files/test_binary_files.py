"""The variables of binary files: what is written is read back, and damage gets one line."""

import gzip
import io
import struct
import tracemalloc
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from gmpsim.errors import InputError
from gmpsim.files import choose, read_variables, unpacked

OCTAVE = Path(__file__).parents[1] / "data" / "octave"


def written(save, *arguments, **options):
    save(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


def loaded(content):
    values = {each.name: each.load() for each in read_variables(content)}
    return {name: v.toarray() if sparse.issparse(v) else v for name, v in values.items()}


def put_matlab(group, name, value):
    """As MATLAB's -v7.3 lays a value out. A list is a cell array."""
    if isinstance(value, dict):
        item, label = group.create_group(name), "struct"
        for key, field in value.items():
            put_matlab(item, key, field)
    elif isinstance(value, list):
        pool = group.file.require_group("#refs#")
        references = [[put_matlab(pool, str(len(pool)), cell).ref] for cell in value]
        item, label = group.create_dataset(name, data=references, dtype=h5py.ref_dtype), "cell"
    elif sparse.issparse(value):
        item, label, columns = group.create_group(name), "double", value.tocsc()
        item["data"], item["ir"], item["jc"] = columns.data, columns.indices, columns.indptr
        item.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
    else:
        values = np.atleast_2d(value).T.copy()
        if np.iscomplexobj(values):
            values = values.astype(complex).view([("real", "f8"), ("imag", "f8")])
        item, label = group.create_dataset(name, data=values, compression="gzip"), "double"
    item.attrs["MATLAB_class"] = np.bytes_(label)
    return item


def mat73(variables):
    with h5py.File(stream := io.BytesIO(), "w", userblock_size=512) as file:
        for name, value in variables.items():
            put_matlab(file, name, value)
    return b"MATLAB 7.3 MAT-file".ljust(512) + stream.getvalue()[512:]


def hdf5(variables):
    with h5py.File(stream := io.BytesIO(), "w") as file:
        file.update(variables)
    return stream.getvalue()


WRITERS = {
    "npy": lambda variables: written(np.save, variables["H"]),
    "npz": lambda variables: written(np.savez, **variables),
    "packed npz": lambda variables: written(np.savez_compressed, **variables),
    "v4": lambda variables: written(savemat, variables, format="4"),
    "v6": lambda variables: written(savemat, variables),
    "v7": lambda variables: written(savemat, variables, do_compression=True),
    "v7.3": mat73,
    "hdf5": hdf5,
    "gzip": lambda variables: gzip.compress(written(savemat, variables), mtime=0),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_what_is_written_is_read_back(kind):
    random = np.random.default_rng(1)
    for _ in range(40):
        shape = random.integers(1, 5, 2 if kind == "v4" else random.integers(2, 6))
        dtype = np.dtype(random.choice(["f4", "f8", ">f8", "c8", "c16", "i2", "i4", "u1"]))
        values = random.uniform(0, 99, shape)
        values = (values + 1j * values[::-1] if dtype.kind == "c" else values).astype(dtype)
        values = np.asarray(values, order=random.choice(["C", "F"]))
        variables = read_variables(WRITERS[kind]({"fs": 1e6, "H": values}))
        variable = choose(variables, None if kind == "npy" else "H")
        assert variable.shape == values.shape
        assert variable.load().tolist() == values.tolist()


@pytest.mark.parametrize("kind", ["v4", "v6", "v7", "v7.3", "csr", "csc", "coo", "bsr", "dia"])
def test_a_sparse_matrix_stays_sparse(kind):
    values = np.random.default_rng(2).integers(0, 3, (4, 9)) * 1.0
    matrix = sparse.coo_array(values)
    if kind in WRITERS:
        content = WRITERS[kind]({"H": matrix})
    else:
        content = written(sparse.save_npz, matrix.asformat(kind))
    (variable,) = read_variables(content)
    assert variable.load().toarray().tolist() == values.tolist()


@pytest.mark.parametrize("name", ["v6.mat", "v7.mat", "hdf5.h5.gz"])
def test_octave_files_hold_what_was_typed(name):
    values = loaded((OCTAVE / name).read_bytes())
    assert values.pop("none").shape == (3, 0)
    assert values.pop("chan.fs").item() == 1e6
    numbers = np.arange(1, 13)
    assert {name: array.tolist() for name, array in values.items()} == {
        "H": (numbers + 1j * numbers[::-1]).reshape((3, 2, 2), order="F").tolist(),
        "chan.h": [[0.8 - 0.1j, 0.35 + 0.44j]],
        "ragged": [[1, 2, 3], [4, 5j, 0]],
        "runs.h": [[1, 2, 0], [3, 4, 5]],
        "grid": numbers.reshape(2, 3, 2).tolist(),
        "S": [[1, 0, 2j], [0, 3, 0]],
        "L": [[1, 0, 1], [0, 1, 1]],
        "SL": [[1, 0, 1], [0, 1, 1]],
        "span": [[1, 2, 3, 4]],
        "whole": [[1, -2, 3]],
    }


def test_octaves_level_4_holds_what_was_typed():
    values = loaded((OCTAVE / "v4.mat").read_bytes())
    assert values["h"].tolist() == [[0.8 - 0.1j, 0.35 + 0.44j]]
    assert values["S"].tolist() == [[1, 0, 2j], [0, 3, 0]]


def test_level_4_cannot_hold_the_struct_whose_header_octave_writes():
    with pytest.raises(InputError, match="chan is cut short; a struct or cell needs save -v7"):
        read_variables(struct.pack("<5I", 0, 1, 1, 0, 5) + b"chan\0")


NESTED = {"run": {"h": [np.ones(2), np.arange(3) * 1j], "S": sparse.eye_array(3)}}


def test_level_7_3_has_cells_within_structs():
    assert loaded(mat73(NESTED))["run.h"].tolist() == [[1, 1, 0], [0, 1j, 2j]]


def element(code, data):
    return struct.pack("<2I", code, len(data)) + data + bytes(-len(data) % 8)


def matlab_object(name, label):
    flags = element(6, struct.pack("<2I", 17, 0))
    return element(14, flags + b"".join(element(1, text) for text in (name, b"MCOS", label)))


def test_objects_do_not_hide_the_arrays_beside_them():
    objects = matlab_object(b"note", b"string") + matlab_object(b"T", b"table")
    array, table = read_variables(written(savemat, {"H": [1, 2]}) + objects)
    assert array.load().tolist() == [[1, 2]]
    with pytest.raises(InputError, match="it is a MATLAB table"):
        table.load()


def test_an_empty_array_of_level_7_3_is_not_its_shape():
    with h5py.File(stream := io.BytesIO(), "w") as file:
        file["h"] = np.array([3, 0], np.uint64)
        file["h"].attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_empty=1)
    assert loaded(stream.getvalue())["h"].shape == (3, 0)


def test_a_cell_that_holds_itself_is_refused():
    with h5py.File(stream := io.BytesIO(), "w") as file:
        cell = file.create_dataset("c", (2, 1), h5py.ref_dtype)
        cell[...], cell.attrs["MATLAB_class"] = cell.ref, np.bytes_("cell")
    with pytest.raises(InputError, match="nested over"):
        read_variables(stream.getvalue())


def test_octaves_binary_format_is_named():
    with pytest.raises(InputError, match="Octave's -binary format; save it with -v7"):
        read_variables((OCTAVE / "binary.bin").read_bytes())


def oversized(kind):
    """A small file that declares 2³⁰ values."""
    if kind == "npz":
        header = {"descr": "<f8", "fortran_order": False, "shape": (2**30,)}
        with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            head = written(np.lib.format.write_array_header_1_0, header)
            archive.writestr("H.npy", head + bytes(2**24))
        return stream.getvalue()
    if kind in ("hdf5", "chunk"):
        shape, chunk = ((2**30,), 2**10) if kind == "hdf5" else ((4,), 2**28)
        with h5py.File(stream := io.BytesIO(), "w") as file:
            file.create_dataset("H", shape, "f8", chunks=(chunk,), maxshape=(None,))
        return stream.getvalue()
    small = written(savemat, {"H": np.ones((7, 9)) if kind == "v7" else {"h": np.ones((7, 9))}})
    body = small[136:].replace(struct.pack("<2i", 7, 9), struct.pack("<2i", 2**15, 2**15))
    packed = zlib.compress(struct.pack("<2I", 14, 2**31) + body + bytes(2**24))
    return small[:128] + struct.pack("<2I", 15, len(packed)) + packed


@pytest.mark.parametrize("kind", ["npz", "hdf5", "chunk", "v7", "struct"])
def test_a_size_past_the_limit_is_refused_before_it_is_unpacked(kind):
    content = oversized(kind)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="the limit"):
            loaded(content)
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


def test_gzip_is_unpacked_up_to_the_limit():
    assert unpacked(gzip.compress(bytes(2**20)), 2**20) == bytes(2**20)
    with pytest.raises(InputError, match="over the limit of 1 MB"):
        unpacked(gzip.compress(bytes(2**20 + 1)), 2**20)


def sample(kind):
    if kind in WRITERS:
        return WRITERS[kind]({"H": np.arange(6).reshape(2, 3) * 1j, "fs": 1e6})
    if kind == "sparse npz":
        return written(sparse.save_npz, sparse.eye_array(3, format="csr"), compressed=False)
    return mat73(NESTED) if kind == "nested" else unpacked((OCTAVE / kind).read_bytes())


def damaged(content, random):
    if random.random() < 0.2:
        return content[: random.integers(len(content))]
    altered = np.frombuffer(content, np.uint8).copy()
    count = random.integers(1, 4)
    altered[random.integers(len(content), size=count)] = random.integers(256, size=count)
    return altered.tobytes()


def refusal(content):
    try:
        for variable in read_variables(content) or []:
            variable.load()
    except InputError as error:
        return str(error)
    return None


SAMPLES = [*WRITERS, "sparse npz", "nested", "v4.mat", "v6.mat", "v7.mat", "hdf5.h5.gz"]


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_damaged_file_gives_a_result_or_one_line(kind):
    content, random = sample(kind), np.random.default_rng(3)
    lines = list(filter(None, (refusal(damaged(content, random)) for _ in range(100))))
    assert lines
    assert all(line.isprintable() and len(line) < 400 for line in lines)

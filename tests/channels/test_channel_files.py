"""Measured channels in every format."""

import io
from pathlib import Path

import h5py
import numpy as np
import pytest
from conftest import counts, scenario, simulate
from oracles import complex_normal
from scipy.io import savemat

import gmpsim
from gmpsim.channels import CHANNELS

TAPS = complex_normal(np.random.default_rng(4), 3, 4, 2, 2)
MOVED = {"axes": ["rx", "tx", "taps", "Realization"]}


def as_csv(taps, first=0):
    rows = (
        f"{','.join(str(i + first) for i in place)},{z.real},{z.imag}"
        for place, z in np.ndenumerate(taps)
    )
    return "\n".join(["realisation,tap,rx,tx,re,im", *rows]) + "\n"


def save_hdf5(path, taps):
    with h5py.File(path, "w") as file:
        file["run/H"], file["run/time"] = taps, np.arange(3)


def save_mat73(path, taps):
    """As MATLAB lays it out: a text header, reversed axes, and complex numbers as pairs."""
    with h5py.File(path, "w", userblock_size=512) as file:
        file["H"] = taps.T.copy().view([("real", "f8"), ("imag", "f8")])
        file["H"].attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


WRITERS = {
    "a.npy": (np.save, {}),
    "tiny.npy": (lambda path, taps: np.save(path, taps * 1e-6), {}),
    "a.npz": (lambda path, taps: np.savez_compressed(path, f=[1], H=taps), {"variable": "H"}),
    "v5.mat": (lambda path, taps: savemat(path, {"H": taps, "note": "text"}), {}),
    "moved.mat": (lambda path, taps: savemat(path, {"H": taps.transpose(2, 3, 1, 0)}), MOVED),
    "v73.mat": (save_mat73, {}),
    "a.h5": (save_hdf5, {"variable": "/run/H"}),
    "a.csv": (lambda path, taps: path.write_text(as_csv(taps)), {}),
    "excel.csv": (
        lambda path, taps: path.write_text(
            "Sounding 7;;\n\n" + as_csv(taps, 1).upper().replace(",", ";").replace(".", ","),
            "utf-16",
        ),
        {},
    ),
}


def measured(path, **options):
    return {"type": "file", "path": path, **options}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_counts(tmp_path, name):
    write, options = WRITERS[name]
    write(tmp_path / name, TAPS)
    np.save(tmp_path / "plain.npy", TAPS)
    formatted = measured(tmp_path / name, **options)
    plain = measured(tmp_path / "plain.npy")
    assert counts(simulate(channel=formatted)) == counts(simulate(channel=plain))


def test_frames_take_the_realisations_in_turn_under_one_scale(tmp_path):
    np.save(tmp_path / "a.npy", TAPS)
    taps = CHANNELS.make(measured(tmp_path / "a.npy")).realise(1, np.arange(2, 6), 1)[:, 0]
    np.testing.assert_allclose(taps, TAPS[[2, 0, 1, 2]] / np.sqrt(4 * np.mean(np.abs(TAPS) ** 2)))


@pytest.mark.parametrize(
    "text",
    [
        "1,0.5-0.2i\n",
        "1\n(0.5-0.2j)",
        "re im\n1 0\n0.5  -0.2",
        "# tap,re,im,note\n0,1,0\n1,.5,-.2,weak",
    ],
)
def test_a_list_of_taps(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert CHANNELS.make(measured(tmp_path / "a.csv")).responses.tolist() == [
        [[[1]], [[0.5 - 0.2j]]]
    ]


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            npy(np.where(np.arange(2) == 1, np.nan, TAPS)),
            "NaN or infinity, first at the index [0, 0, 0, 1]",
        ),
        (npy(TAPS[0]), "shape (4, 2, 2)"),
        (npy(TAPS)[:-9], "damaged"),
        (npy(np.array([{}])), "plain numbers"),
        (npy(TAPS).replace(b"(3, 4, 2, 2), }      ", b"(3000000, 4, 2, 2), }"), "the limit is"),
        (b"MATLAB 5.0" + bytes(200), "damaged"),
        (b"PK\x03\x04", "damaged"),
        (bytes(range(256)), "neither text"),
        (b"", "no numbers"),
        (as_csv(TAPS).rsplit("\n", 2)[0].encode(), "47 rows do not give each"),
        (b"tap,re,im\n0,1,0\n1,x,0", 'line 3: "x" is not a number'),
        (b"tap,re,im\n0,1,0\n1,0,5,0", "line 3: expected 3 values"),
        (b"tap,re,phase\n0,1,0", "do not fit"),
        (b"tap,value\n0,(0.5)", "ambiguous"),
        (b"tap,value\n0,1\n#DIV/0!,1", "line 3"),
        (b"tap,re\n0,1", "do not fit"),
        (b"1,0\n0.5,0.2", "name each axis"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_gets_one_line(cli, content, cause):
    Path("broken").write_bytes(content)
    (line,) = cli(
        "check", "link.yaml", "--set", "channel={type: file, path: broken}", status=2
    ).stderr.splitlines()
    assert "broken: " in line
    assert cause in line


def test_the_content_identifies_a_run_and_paths_start_at_the_scenario(cli):
    Path("sub").mkdir()
    text = (
        Path("link.yaml")
        .read_text()
        .replace("rayleigh, tx: 2, rx: 2, taps: 4", "file, path: a.npy")
    )
    Path("sub/link.yaml").write_text(text)
    np.save("sub/a.npy", TAPS)
    cli("run", "sub/link.yaml")
    savemat("sub/b.mat", {"H": TAPS})
    cli("run", "sub/link.yaml", "--set", "channel.path=b.mat")
    np.save("sub/a.npy", TAPS[::-1])
    assert "channel differs in content" in cli("run", "sub/link.yaml", status=2).stderr


def test_a_link_to_another_file_is_not_followed(tmp_path):
    save_hdf5(tmp_path / "other.h5", TAPS)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["H"] = h5py.ExternalLink(tmp_path / "other.h5", "run/H")
    with pytest.raises(gmpsim.InputError, match="no numeric array"):
        scenario(channel=measured(tmp_path / "a.h5", variable="H"))


@pytest.mark.parametrize("precision", [np.complex64, np.complex128])
def test_a_transform_leaves_a_file_real_and_sparse(tmp_path, precision):
    taps = np.zeros((2, 15, 1, 1))
    taps[:, [0, 3, 7], 0, 0] = [[0.9, -0.4, 1e-4], [3e-9, 7e-9, 0]]
    spectrum = np.fft.fft(taps.astype(precision), axis=1) * np.exp(0.3j).astype(precision)
    rounded = np.fft.ifft(spectrum / np.exp(0.3j).astype(precision), axis=1).astype(precision)
    assert rounded.imag.any()
    assert rounded.any(axis=(0, 2, 3)).sum() > 3
    np.save(tmp_path / "a.npy", rounded)
    channel = CHANNELS.make(measured(tmp_path / "a.npy"))
    assert (channel.kind, channel.support.tolist()) == ("real", [0, 3, 7])
    assert channel.revision.number == 2
    assert (channel.responses == rounded).all()  # so the file's hash is that of its content


def test_a_weak_realisation_is_not_the_residue_of_a_strong_one(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[1, 0], [1e-8, 1e-8j]], np.complex64))
    channel = CHANNELS.make(measured(tmp_path / "a.npy", axes=["realisation", "tap"]))
    assert (channel.kind, channel.support.tolist()) == ("complex", [0, 1])
    assert channel.revision.number == 1

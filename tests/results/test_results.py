"""Results files: their format, damage to them, and odd names and sizes in them."""

import random
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from conftest import SMALL, counts, exported, scenario

import gmpsim
from gmpsim import InputError
from gmpsim.results.hdf5 import FORMAT_VERSION, read_record, write_record
from gmpsim.stats.tally import Tally

FORMATS = Path(__file__).parents[1] / "formats"


@pytest.fixture
def path(tmp_path):
    gmpsim.simulate(scenario(receivers=["lmmse-wp", "mfb"], ebn0_db=[2, 4]), tmp_path / "a.h5")
    return tmp_path / "a.h5"


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_format_opens_whole(cli, version):
    old = FORMATS / f"v{version}.h5"
    assert cli("export", old).stdout == old.with_suffix(".csv").read_text()
    assert gmpsim.load_results(old).scenario_text == old.with_suffix(".yaml").read_text()
    assert "tunnel opens" in cli("show", old).stdout
    cli("plot", old, "--kind", "exit", "-o", "old.png")


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_format_resumes_with_the_same_frames(tmp_path, version):
    old = FORMATS / f"v{version}.h5"
    (tmp_path / "a.h5").write_bytes(old.read_bytes())
    link = gmpsim.load_scenario(old.with_suffix(".yaml"), {"stop.frames": 50})
    assert counts(gmpsim.simulate(link, tmp_path / "a.h5")) == counts(gmpsim.simulate(link))


def test_xarray_sees_named_axes_and_the_same_numbers(path):
    curve = gmpsim.load_results(path).curve("mfb")
    with xarray.open_dataset(path, engine="h5netcdf") as data:
        assert data.ber.dims == ("case", "receiver", "snr_db", "iteration")
        assert data.ber.sel(receiver="mfb", snr_db=4, iteration=3).item() == curve.ber[1, 2]
        assert (data.esn0_db[0] == curve.esn0_db).all()


def test_every_array_is_plain_and_has_a_scale_on_each_axis():
    with h5py.File(FORMATS / f"v{FORMAT_VERSION}.h5") as file:
        names = []
        file.visit(names.append)
        arrays = [file[name] for name in names if isinstance(file[name], h5py.Dataset)]
        assert {array.dtype.kind for array in arrays} == set("ifOS")
        assert all(array.is_scale or all(map(len, array.dims)) for array in arrays)


def test_damage_is_either_harmless_or_named(path):
    good, expected = path.read_bytes(), counts(gmpsim.load_results(path))
    rng, named = random.Random(1), 0
    for trial in range(300):
        place = rng.randrange(len(good))
        path.write_bytes(good[:place] + (rng.randbytes(40) + good[place + 40 :]) * (trial % 9 > 0))
        try:
            assert counts(gmpsim.load_results(path)) == expected
        except InputError as error:
            named += "a.h5" in str(error)
    assert named > 50


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda file: file.attrs.modify("format_version", 99), "newer format 99"),
        (lambda file: file.attrs.pop("format"), "holds no gmpsim results"),
        (
            lambda file: file["record"].create_dataset("start", (2**40,), "i8", chunks=True),
            "declares",
        ),
        (lambda file: file["record"].update(start=h5py.ExternalLink("b.h5", "x")), "link"),
    ],
)
def test_foreign_newer_and_deceitful_files_are_refused(path, spoil, message):
    with h5py.File(path, "r+") as file:
        del file["record/start"]
        spoil(file)
    with pytest.raises(InputError, match=message):
        gmpsim.load_results(path)


def test_a_foreign_file_is_never_overwritten_unasked(cli):
    Path("notes.h5").write_text("my notes")
    assert "not a results file" in cli("run", "link.yaml", "-o", "notes.h5", status=2).stderr
    assert Path("notes.h5").read_text() == "my notes"


def test_counts_beyond_32_bits_stay_exact(cli, path):
    record, frames, errors = read_record(path), 2**45 + 1, 2**33 + 1
    for _, _, ledger in record.ledgers():
        many = {"bit_errors": np.full(3, errors), "bit_sum": np.full(3, float(errors))}
        ledger.settled = Tally(frames, ledger.settled.sums | many)
    write_record(path, record)
    row = exported(cli, path)[0]
    assert (int(row["bits"]), int(row["bit_errors"])) == (200 * frames, errors)
    assert f"{frames} {errors}" in cli("show", path).stdout
    assert gmpsim.plot(path).axes[0].lines[0].get_ydata()[0] == pytest.approx(errors / 200 / frames)


def test_names_stay_text(cli):
    receivers = r"[{type: mfb, name: '=a/b $\frac{$'}, {type: mfb, name: _ü}]"
    Path("link.yaml").write_text(SMALL.replace("[lmmse-wp, mfb]", receivers) + "name: ../$x_$/..")
    cli("run", "link.yaml")
    (output,) = Path().rglob("*.h5")
    assert output.parent == Path("results")
    assert exported(cli, output)[0]["receiver"] == r"'=a/b $\frac{$"
    legend = gmpsim.plot(output, "a.png").axes[0].get_legend()
    assert [text.get_text().strip() for text in legend.texts] == [
        r"=a/b \$\frac{\$",
        "_ü",
    ]

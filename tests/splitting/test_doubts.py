"""A point that splitting cannot pin down is marked, and the mark goes wherever the point goes."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from conftest import exported

import gmpsim
from gmpsim.channels import CHANNELS
from gmpsim.stats.intervals import FrameModel, bit_error_rate, is_contradicted
from gmpsim.stats.populations import POPULATION, Populations, doubt
from gmpsim.stats.tally import Tally

FEW = """\
info_bits: 32
code: none
modulation: qpsk
channel: awgn
importance_sampling: true
ebn0_db: [4, 10, 12]
stop: {frames: 128}
sweep: {seed: [1, 2]}
"""
REASON = "a few populations carry the estimate"


def table(rng, count=32, spread=0.5, check=(4, 4), lag=0):
    """Populations whose mean is 1e-9, and whose logarithms have this deviation."""
    estimates = 1e-9 * rng.lognormal(-(spread**2) / 2, spread, count)
    expected, counted = np.full(count, check[0]), rng.poisson(check[1], count)
    ones = np.ones(count)
    columns = Populations(
        estimates, estimates, 64 * ones, ones / 4, lag * ones, expected, counted, 0 * ones, 0 * ones
    )
    return np.transpose(columns)


def tally(rows, failures=0):
    errors = np.arange(len(rows) * POPULATION)[:, None] < failures
    return Tally.of({"bit_errors": errors}, np.ones(len(errors))).with_populations(rows)


@pytest.mark.parametrize("spread", [0.3, 1, 2, 3])
@pytest.mark.parametrize("count", [1, 4, 16, 64])
def test_an_interval_holds_the_mean_of_a_long_tail_or_the_point_is_in_doubt(count, spread):
    rng, model, silent_misses = np.random.default_rng(1), FrameModel(1, False), 0
    for _ in range(200):
        found = tally(table(rng, count, spread))
        _, (low,), (high,) = bit_error_rate(found, model)
        silent_misses += not low < 1e-9 < high and not doubt(found.populations, False)
    assert silent_misses <= 16  # two deviations above the 10 of a 95% interval


def test_each_sign_of_trouble_gives_its_doubt():
    rng = np.random.default_rng(1)
    assert not doubt(Populations.of(table(rng)), False)
    assert "mix too slowly" in doubt(Populations.of(table(rng, spread=2.5)), False)
    assert "mix too slowly" in doubt(Populations.of(table(rng, lag=1)), False)
    assert "disagrees with standard" in doubt(Populations.of(table(rng, check=(4, 8))), False)
    assert REASON in doubt(Populations.of(table(rng, count=3)), False)


def test_errors_that_splitting_has_missed_replace_its_estimate():
    found = tally(table(np.random.default_rng(1)), failures=2)
    assert is_contradicted(found)
    assert bit_error_rate(found, FrameModel(1, False)).value[0] == 2 / (32 * POPULATION)


def test_a_doubt_reaches_every_output(cli):
    Path("few.yaml").write_text(FEW)
    assert f"doubt: {REASON}" in cli("run", "few.yaml", "-o", "a.h5").stdout
    assert REASON in cli("run", "few.yaml", "-o", "b.h5", "-q").stderr
    assert [REASON in row["doubt"] for row in exported(cli, "a.h5")] == [False, True, True] * 2
    assert REASON in exported(cli, "a.h5", "--kind", "crossing", "--ber", 1e-7)[0]["doubt"]
    assert f"† In doubt: {REASON}" in cli("show", "a.h5", "--ber", 1e-7).stdout
    latex = cli("show", "a.h5", "--ber", 1e-7, "--format", "latex").stdout
    assert latex.count(r"\dagger") == 3
    assert "†" not in cli("show", "a.h5", "--ber", 0.2).stdout
    for flags in (
        ["--kind", "ber"],
        ["--kind", "required", "--ber", 1e-7],
        ["--kind", "cost", "--snr", 10],
    ):
        assert REASON in cli("plot", "a.h5", "-o", "a.svg", *flags).stderr
    for flags in (["--kind", "fer"], ["--kind", "required", "--ber", 1e-7]):
        cli("plot", "a.h5", "-o", "a.tex", *flags)
        assert "in doubt" in Path("a.tex").read_text("utf-8")
    with h5py.File("a.h5") as file:
        assert [bool(text) for text in file["doubts"][0, 0]] == [False, True, True]
    with pytest.warns(UserWarning, match=f"in doubt at 10, 12 dB: {REASON}"):
        curve = gmpsim.load_results("a.h5").curves[0]
    with pytest.warns(UserWarning, match="reaches BER 1e-07 is in doubt"):
        curve.snr_at(1e-7)
    assert REASON in curve._repr_html_()


def test_the_points_of_an_earlier_sampler_are_in_doubt(cli):
    shutil.copy(Path(__file__).parents[1] / "formats" / "v1-corrected.h5", "old.h5")
    rows = [
        row for row in exported(cli, "old.h5") if "importance_sampling=true" in row["case"].lower()
    ]
    assert rows
    assert all("corrected its importance sampling" in row["doubt"] for row in rows)


@pytest.mark.filterwarnings("ignore:.*in doubt")
def test_a_set_is_in_doubt_until_each_of_its_channels_has_had_its_chance():
    keys = {"info_bits": 32, "code": "none", "modulation": "qpsk", "importance_sampling": True}
    keys |= {"channel": {"type": "rayleigh-set", "count": 300}, "ebn0_db": 9}
    few, enough = (
        gmpsim.simulate(gmpsim.Scenario(**keys, stop=stop)).curve()
        for stop in ({"frames": 1024}, {"precision": 0.9})
    )
    assert "takes 1,200 frames" in few.doubts[0]
    assert enough.frames[0] >= 1200
    assert not enough.doubts[0]


@pytest.mark.parametrize(
    ("name", "separate"), [("flat", 0), ("blocked", np.inf), ("nakagami", np.inf)]
)
def test_a_plugin_with_jumps_or_unsteered_draws_has_states_that_no_move_reaches(name, separate):
    assert CHANNELS.make(f"own_blocks:{name}").separate_realisations(16) == separate

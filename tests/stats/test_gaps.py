"""Paired gaps against closed forms, long independent runs and a jackknife over frames."""

import math

import h5py
import numpy as np
import pytest
from conftest import scenario, simulate
from oracles import bpsk_ber
from scipy import optimize, special

import gmpsim
from benchmarks.gaps import Pool, Trial
from gmpsim.results import encoding
from gmpsim.results.curves import Target
from gmpsim.stats.gaps import GroupedCurve, gap
from gmpsim.stats.intervals import FrameModel, IntervalEstimate, bit_error_rate, effective_errors
from gmpsim.stats.tally import GROUPS, Tally, group_sizes

UNCODED = {"code": "none", "modulation": "bpsk", "iterations": 1, "info_bits": 100}
STATIC = UNCODED | {"channel": {"type": "static", "response": [1, 0.3]}, "ebn0_db": "1:2:9"}
FADING = UNCODED | {"channel": {"type": "rayleigh", "rx": 2, "taps": 2}, "ebn0_db": "-6:3:6"}
CLOSE = STATIC | {"receivers": ["map", "mfb"], "stop": {"frames": 2000}}


@pytest.fixture(scope="module", params=[STATIC, FADING], ids=["static", "fading"])
def pool(request):
    return Pool(512, **request.param, receivers=["map", "lmmse-wp", "mfb"])


@pytest.mark.parametrize(
    ("receiver", "trial"),
    [
        ("map", Trial(Target(1e-2), 512)),
        ("map", Trial(Target(0.4, "fer"), 512)),
        pytest.param("map", Trial(Target(1e-2), 512, 100), marks=pytest.mark.slow),
        pytest.param("map", Trial(Target(1e-2), 40), marks=pytest.mark.slow),
        pytest.param("lmmse-wp", Trial(Target(1e-2), 512), marks=pytest.mark.slow),
    ],
    ids=["ber", "fer", "unequal frames", "few frames", "distant"],
)
def test_a_gap_holds_the_truth_within_three_times_the_jackknifes_width(pool, receiver, trial):
    score = pool.score(receiver, "mfb", trial)
    assert score.held >= 0.9
    assert score.ratio <= 3


def exact(snr, rates):
    """A curve from so many frames that it has no sampling error."""
    counts = np.asarray(rates) * 1e18
    groups = np.repeat(counts[:, None] / GROUPS, GROUPS, axis=1)
    estimate = IntervalEstimate(*[np.asarray(rates)] * 3)
    sizes = np.full(groups.shape, 1e18 / GROUPS)
    return GroupedCurve(np.asarray(snr, float), estimate, groups, sizes, counts, counts)


@pytest.mark.parametrize("step", [0.5, 1, 2, 3])
@pytest.mark.parametrize("loss", [0.02, 0.3, 1.7])
def test_the_bends_of_like_curves_cancel_and_the_rest_is_allowed_for(step, loss):
    for offset in np.linspace(0, step, 7, endpoint=False):
        snr = np.arange(offset, 16, step)
        curves = [exact(snr, bpsk_ber(10 ** ((snr - shift) / 10))) for shift in (loss, 0)]
        value, low, high = gap(*curves, 1e-3, paired=True)
        assert low <= loss <= high
        assert low <= value <= high
        _, unpaired_low, unpaired_high = gap(*curves, 1e-3, paired=False)
        if loss < step / 10:
            assert high - low < (unpaired_high - unpaired_low) / 2


def test_two_waterfalls_within_one_step_do_not_cancel():
    def ber(snr, threshold):
        return 0.1 * special.ndtr((threshold - snr) / 0.04) + 1e-6 * 10 ** (-snr / 4)

    snr = np.arange(5.0)
    early, late = (optimize.brentq(lambda x, t=t: ber(x, t) - 1e-3, 0, 4) for t in (1.2, 1.7))
    value, low, high = gap(exact(snr, ber(snr, 1.7)), exact(snr, ber(snr, 1.2)), 1e-3, True)
    assert abs(value) < 0.01
    assert low < late - early < high


def counted(snr, errors, model):
    tallies = [Tally.of({"bit_errors": row[:, None]}, np.ones(len(row))) for row in errors]
    rates = np.array([bit_error_rate(tally, model) for tally in tallies])[..., 0].T
    sums = {name: np.array([tally[name][0] for tally in tallies]) for name in tallies[0].sums}
    sizes = np.array([group_sizes(0, tally.frames) for tally in tallies])
    effective = effective_errors(sums["bit_sum"], sums["bit_squares"])
    groups = sums["bit_groups"]
    return GroupedCurve(
        snr, IntervalEstimate(*rates), groups, sizes, sums["frame_errors"], effective
    )


@pytest.mark.parametrize(
    ("loss_db", "failures", "failure_bits"),
    [(0, 0.05, 4), (1, 0.01, 400)],
    ids=["rarely another frame", "rarely no convergence"],
)
def test_a_gap_allows_for_frames_that_most_runs_do_not_see(loss_db, failures, failure_bits):
    """Both curves fall by e for each dB. About 20 frames have 4 errors where they cross."""
    snr, rng, model = np.arange(-2.0, 6), np.random.default_rng(1), FrameModel(4096, True)
    share = 0.04 * np.exp(-snr)[:, None]
    worse_share = share * math.exp(loss_db)
    truth = loss_db + math.log(1 + failures * failure_bits / 4)
    missed = 0
    for _ in range(100):
        usual, rare = rng.random((2, 512))
        worse = 4 * (usual < worse_share) + failure_bits * (rare < failures * worse_share)
        curves = [counted(snr, errors, model) for errors in (worse, 4 * (usual < share))]
        _, low, high = gap(*curves, 0.04 * 4 / 4096, paired=True)
        missed += low > truth or high < truth
    assert missed <= 10


@pytest.mark.parametrize(("first", "frames"), [(0, 0), (0, 7), (0, 64), (5, 3), (13, 150)])
def test_group_sizes_are_those_of_the_sums(first, frames):
    tally = Tally.of({"bit_errors": np.full((frames, 1), 3)}, np.ones(frames), first)
    assert group_sizes(first, frames).tolist() == tally["frame_error_groups"][0].tolist()


def width(figure):
    return figure.high - figure.low


def assert_paired(curve, reference, level=1e-2, rate="ber"):
    """Independent crossings would give a gap that is wider than either."""
    figure = curve.gap_to(reference, level, rate=rate)
    assert 0 < width(figure) < width(reference.crossing(level, rate=rate)) / 2
    return figure


def test_identical_receivers_have_a_narrow_gap_around_zero():
    twins = [{"type": "mfb", "name": name} for name in "ab"]
    value, low, high = assert_paired(*simulate(**CLOSE | {"receivers": twins}).curves)
    assert value == 0
    assert low == -high


def test_cases_of_a_sweep_are_paired_and_other_seeds_are_not():
    keys = CLOSE | {
        "receivers": "mfb",
        "sweep": {"seed": [1, 2], "precision": ["single", "double"]},
    }
    single, double, other, _ = simulate(**keys).curves
    _, low, high = assert_paired(single, double)
    assert low < 0 < high
    assert width(single.gap_to(other, 1e-2)) > width(single.crossing(1e-2))


def test_shards_and_merged_seeds_are_paired(tmp_path):
    paths = [tmp_path / f"{name}.h5" for name in "abc"]
    assert_paired(*gmpsim.simulate(scenario(**CLOSE), paths[0], shard=(1, 2)).curves)
    gmpsim.simulate(scenario(**CLOSE), paths[1], shard=(2, 2))
    whole = assert_paired(*simulate(**CLOSE).curves)
    assert assert_paired(*gmpsim.merge(paths[:2], tmp_path / "whole.h5").curves) == whole
    gmpsim.simulate(scenario(**CLOSE, seed=77), paths[2])
    curve, _ = gmpsim.merge(paths, tmp_path / "one.h5").curves
    _, reference = gmpsim.merge(paths[::-1], tmp_path / "other.h5").curves
    assert_paired(curve, reference)


def test_a_file_without_frame_errors_by_group_resumes_with_an_unpaired_fer(tmp_path):
    path = tmp_path / "old.h5"
    gmpsim.simulate(scenario(**CLOSE | {"stop": {"frames": 1000}}), path)
    with h5py.File(path, "r+") as file:
        record = file["record"]
        del record["frame_error_groups"]
        digest = encoding.digest({name: np.asarray(record[name][()]) for name in record})
        record.attrs["sha256"] = np.bytes_(digest)
    curve, reference = gmpsim.simulate(scenario(**CLOSE), path).curves
    fresh = simulate(**CLOSE).curves
    assert curve.gap_to(reference, 1e-2) == assert_paired(*fresh)
    unpaired, paired = curve.gap_to(reference, 0.4, rate="fer"), assert_paired(*fresh, 0.4, "fer")
    assert unpaired.low < paired.low < paired.high < unpaired.high

"""Intervals against scipy, and against the truth over many runs."""

import numpy as np
import pytest
from conftest import scenario
from oracles import diversity_ber
from scipy import stats

import gmpsim
from gmpsim.stats.intervals import FrameModel, bit_error_rate, frame_error_rate
from gmpsim.stats.tally import Tally


def tally(errors):
    errors = np.array(errors, int)[:, None]
    return Tally.of({"bit_errors": errors}, np.ones(len(errors)))


@pytest.mark.parametrize(("bad", "frames"), [(0, 100), (1, 1), (7, 50), (50, 50)])
def test_frame_error_interval_is_clopper_and_pearsons(bad, frames):
    _, low, high = frame_error_rate(tally([3] * bad + [0] * (frames - bad)), weighted=False)
    np.testing.assert_allclose(
        [low[0], high[0]], stats.binomtest(bad, frames).proportion_ci(), atol=1e-9
    )


def test_no_errors_gives_a_bound_that_allows_for_a_ruined_frame():
    value, low, high = bit_error_rate(tally([0] * 1000), FrameModel(4096, False))
    assert value == low == 0
    assert high == pytest.approx(-np.log(0.025) / 1000 / 2)


def test_many_like_frames_give_the_normal_interval():
    errors = np.random.default_rng(0).binomial(1000, 0.05, 20_000)
    value, low, high = bit_error_rate(tally(errors), FrameModel(1000, True))
    np.testing.assert_allclose(
        np.r_[value - low, high - value], 1.96 * stats.sem(errors) / 1000, rtol=0.05
    )


def test_coverage_with_rare_failures_to_converge():
    """One erroneous frame in 40 holds 500 errors: a run of 20 usually meets none."""
    rng, held = np.random.default_rng(0), 0
    for _ in range(500):
        sizes = np.where(rng.random(20) < 1 / 40, 500, rng.geometric(0.5, 20))
        _, low, high = bit_error_rate(tally([*sizes, *[0] * 1980]), FrameModel(4096, True))
        held += low[0] <= 0.01 * (500 + 39 * 2) / 40 / 4096 <= high[0]
    assert held >= 460


@pytest.mark.parametrize("stop", [{"frames": 130}, {"frame_errors": 20}, {"frame_errors": 200}])
@pytest.mark.slow
def test_coverage_over_500_seeds_on_block_fading(stop):
    keys = {"code": "none", "modulation": "bpsk", "iterations": 1, "info_bits": 400, "ebn0_db": 14}
    link = scenario(**keys, channel="rayleigh", stop=stop, sweep={"seed": range(500)})
    curves, truth = gmpsim.simulate(link).curves, diversity_ber(14, 1)
    assert (
        460 <= sum(curve.ber_low[0, 0] <= truth <= curve.ber_high[0, 0] for curve in curves) < 500
    )

"""Stop rules, and counts that depend on nothing but the scenario."""

import numpy as np
import pytest
from conftest import counts, scenario, simulate

import gmpsim
from gmpsim.stats.stopping import block_end, block_start


@pytest.mark.parametrize("frames", [1, 17, 1000])
def test_frames_is_exact(frames):
    curve = simulate(stop={"frames": frames}).curve()
    assert (curve.frames[0], curve.bits[0], curve.stop_reason) == (
        frames,
        200 * frames,
        ("frames",),
    )


def test_error_count_ends_at_the_first_check_that_meets_it():
    curve = simulate(ebn0_db=7, stop={"frame_errors": 50}).curve()
    frames = int(curve.frames[0])
    earlier = simulate(ebn0_db=7, stop={"frames": block_start(frames - 1)}).curve()
    assert earlier.frame_errors[0, -1] < 50 <= curve.frame_errors[0, -1]
    assert curve.stop_reason == ("frame_errors",)
    assert (
        counts(simulate(ebn0_db=7, stop={"frames": frames}))[0][:5]
        == counts(simulate(ebn0_db=7, stop={"frame_errors": 50}))[0][:5]
    )


def test_frame_limits_outrank_the_error_count():
    stop = {"frame_errors": 5, "min_frames": 100, "max_frames": 300}
    curve = simulate(ebn0_db=[0, 20], stop=stop).curve()
    assert curve.frames.tolist() == [112, 300]
    assert curve.stop_reason == ("frame_errors", "max_frames")


def test_precision_bounds_the_interval():
    curve = simulate(stop={"precision": 0.1}).curve()
    half_width = (curve.ber_high - curve.ber_low)[0, -1] / 2 / curve.ber[0, -1]
    assert 0.08 < half_width <= 0.1
    assert curve.stop_reason == ("precision",)


def test_a_time_limit_only_picks_the_prefix():
    timed = simulate(stop={"seconds": 0.2}).curve()
    fixed = simulate(stop={"frames": int(timed.frames[0])}).curve()
    assert timed.stop_reason == ("seconds",)
    assert (timed.bit_errors == fixed.bit_errors).all()


def test_min_ber_ends_each_receivers_sweep():
    stop = {"frames": 300, "min_ber": 5e-3}
    for curve in simulate(ebn0_db="0:2:20", receivers=["lmmse-wp", "mfb"], stop=stop).curves:
        assert curve.ber[-1, -1] < 5e-3 <= curve.ber[:-1, -1].min()


@pytest.mark.parametrize("stop", [{"frame_errors": 60}, {"precision": 0.3}])
def test_counts_do_not_depend_on_the_workers(stop):
    link = scenario(ebn0_db=[2, 5, 7], receivers=["lmmse-wp", "mfb"], stop=stop)
    one, *others = (counts(gmpsim.simulate(link, workers=workers)) for workers in (1, 2, 7))
    assert others == [one, one]


def test_receivers_see_the_same_frames_with_or_without_each_other():
    twin = {"type": "lmmse-wp", "name": "twin"}
    together, alone = simulate(receivers=["mfb", twin, "lmmse-wp"]), simulate().curve()
    assert (together.curve("twin").bit_errors == alone.bit_errors).all()
    assert (together.curve("lmmse-wp").bit_errors == alone.bit_errors).all()
    assert (simulate(seed=2).curve().bit_errors != alone.bit_errors).any()


def test_checks_overshoot_by_at_most_an_eighth():
    frames = np.unique(np.geomspace(128, 1e14, 500).astype(int)).tolist()
    assert all(block_start(n) <= n < block_end(n) <= 1.125 * n for n in frames)

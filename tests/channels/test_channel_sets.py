"""A finite set of channels gives the mean over the set."""

import numpy as np
import pytest
from conftest import counts, scenario, topped_up
from scipy import stats

import gmpsim
from gmpsim.channels.order import balanced_order

GAINS = np.r_[np.ones(300), np.full(100, 0.2)]
TRUTH = stats.norm.sf(GAINS / np.sqrt(np.mean(GAINS**2)) * np.sqrt(2 * 10**0.4)).mean()


@pytest.fixture
def link(tmp_path):
    def made(gains=GAINS, **keys):
        np.save(tmp_path / "set.npy", gains)
        channel = {"type": "file", "path": tmp_path / "set.npy", "axes": "realisation"}
        uncoded = {"code": "none", "modulation": "bpsk", "iterations": 1, "info_bits": 2000}
        return scenario(**uncoded, channel=channel, **keys)

    return made


@pytest.mark.parametrize("gains", [GAINS, GAINS[::-1], GAINS.reshape(4, -1).T.ravel()])
@pytest.mark.parametrize("stop", [{"frame_errors": 20}, {"precision": 0.5}, {"frames": 1000}])
def test_any_order_and_rule_give_the_mean(link, gains, stop):
    curve = gmpsim.simulate(link(gains, stop=stop)).curve()
    assert curve.frames[0] >= 400
    assert curve.ber[0, 0] == pytest.approx(TRUTH, rel=0.025)  # two weak channels, and the noise


def test_a_part_of_the_set_is_a_fair_sample_and_says_so(link):
    with pytest.warns(UserWarning, match="part of the set, 7 of its 400 channels"):
        curves = gmpsim.simulate(link(stop={"frames": 7}, sweep={"seed": range(200)})).curves
    bers = [curve.ber[0, 0] for curve in curves]
    # A quarter of the set is weak, so 7 evenly spread frames hold one or two weak channels.
    strong, weak = stats.norm.sf(np.array([1, 0.2]) * np.sqrt(2 * 10**0.4 / np.mean(GAINS**2)))
    run_deviation = np.sqrt(1 / 4 * 3 / 4) * (weak - strong) / 7
    assert abs(np.mean(bers) - TRUTH) < 4 * run_deviation / np.sqrt(200)


def test_shards_of_a_set_equal_one_run(link, tmp_path):
    whole, paths = link(stop={"frame_errors": 20}), [tmp_path / f"{n}.h5" for n in range(3)]
    for number, path in enumerate(paths, 1):
        gmpsim.simulate(whole, path, shard=(number, 3))
    assert counts(topped_up(whole, paths, tmp_path / "all.h5")) == counts(gmpsim.simulate(whole))


@pytest.mark.parametrize("size", [2, 3, 4, 6, 10, 400, 1024, 30_030])
def test_every_stretch_of_a_pass_spreads_over_the_set(size):
    order = balanced_order(np.arange(size) / size, seed=3)
    assert sorted(order) == list(range(size))
    weak = np.cumsum(order < size // 2) - np.arange(1, size + 1) * (size // 2) / size
    assert np.abs(weak).max() < 1 + np.log(size)

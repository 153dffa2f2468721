"""Splitting, against error rates that are known by other means."""

import laws
import numpy as np
import pytest
from examples import example
from oracles import bpsk_ber, diversity_ber
from scipy import stats

import gmpsim
from benchmarks.known_rates import known_rates
from benchmarks.timing import MAIN_LINK
from gmpsim.channels.rayleigh import Rayleigh
from gmpsim.channels.steered import SteeredGenerator
from gmpsim.splitting import BlackBox, climb_ladder, train_ladder
from gmpsim.splitting.streams import fresh_numbers

pytestmark = pytest.mark.filterwarnings("ignore:.*in doubt")

KNOWN = known_rates()
QUICK = ("uncoded, AWGN", "Rayleigh 2×4, zf")
SPLIT = {"importance_sampling": "splitting", "stop": {"frames": 2048}}
FLAT = {"info_bits": 32, "code": "none", "modulation": "qpsk"}


def split(keys):
    return gmpsim.simulate(gmpsim.Scenario(**SPLIT | keys), workers=1).curve()


def assert_finds(curve, truth, point=0):
    """The mean of 32 populations whose relative variance is up to 1 has a deviation of 18%."""
    assert abs(np.log(curve.ber[point, -1] / truth)) < 4 * 0.18
    assert curve.ber_high[point, -1] < 4 * curve.ber_low[point, -1]


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name in QUICK else pytest.mark.slow) for name in KNOWN]
)
def test_it_finds_a_known_rate(name):
    assert_finds(split(KNOWN[name].keys), KNOWN[name].ber)


def test_the_fer_is_that_of_independent_bits_and_a_point_between_rungs_is_as_good():
    curve = split(FLAT | {"channel": "awgn", "ebn0_db": [4, 11.3]})
    assert_finds(curve, bpsk_ber(10**1.13), 1)
    assert curve.fer[1, -1] == pytest.approx(32 * curve.ber[1, -1], rel=0.01)
    standard = split(FLAT | {"channel": "awgn", "ebn0_db": 4, "importance_sampling": False})
    assert curve.ber[0, -1] == standard.ber[0, -1]
    assert curve.ber_high[0, -1] == standard.ber_high[0, -1]


def test_the_awgn_reference_draws_a_noise_of_its_own_which_is_moved_too():
    curve = split(FLAT | {"channel": "rayleigh", "receivers": "awgn", "ebn0_db": 12})
    assert_finds(curve, bpsk_ber(10**1.2))


@pytest.mark.slow
def test_a_channel_plugin_is_steered_into_its_deepest_fades():
    curve = split(FLAT | {"channel": "own_blocks:flat", "ebn0_db": 60, "stop": {"frames": 1024}})
    assert abs(np.log(curve.ber[0, -1] / diversity_ber(60, 1))) < 4 * 0.25


def test_a_steered_generator_keeps_each_distribution():
    rng = SteeredGenerator(np.random.PCG64(1), np.random.default_rng(2).normal(size=11_000))
    draws = [
        (rng.normal(1, 2, 2000), stats.norm(1, 2)),
        (rng.uniform(-1, 3, (40, 50)), stats.uniform(-1, 4)),
        (rng.exponential(np.full(2000, 3.0)), stats.expon(0, 3)),
        (rng.rayleigh(2, 2000), stats.rayleigh(0, 2)),
        ([rng.random() for _ in range(2000)], stats.uniform()),
        (rng.standard_normal(2000), stats.norm()),  # half of these are beyond the given ones
    ]
    assert rng.used == 12_000
    for values, law in draws:
        assert stats.kstest(np.ravel(values), law.cdf).pvalue > 1e-4


def test_a_subclass_that_draws_its_own_taps_is_not_replaced_by_its_parent():
    class Weak(Rayleigh):
        def realise(self, seed, frames, sample_count):
            return 0.1 * super().realise(seed, frames, sample_count)

    case = laws.case_of(FLAT | {"channel": Weak(type="rayleigh"), "ebn0_db": 0})
    box = BlackBox(case, case.receivers[0], 0)
    taps = box.frames(fresh_numbers(np.random.default_rng(1), 4096), 0).taps
    assert np.mean(np.abs(taps) ** 2) == pytest.approx(0.01, rel=0.1)


def test_a_population_depends_on_neither_the_other_points_nor_the_vector_width(monkeypatch):
    case = laws.case_of(FLAT | {"channel": example("channel", "rayleigh"), "ebn0_db": 0})

    def rows(points):
        box = BlackBox(case, case.receivers[0], case.esn0(0))
        return climb_ladder(box, train_ladder(box, max(points)), 3, points)

    together = rows([25.5, 28, 30])
    assert together[:, 0].all()
    monkeypatch.setattr("gmpsim.splitting.black_box.choose_width", lambda *_: 8)
    assert rows([28]).tolist() == together[1:2].tolist()


def test_earlier_iterations_are_those_of_standard_monte_carlo_and_best_is_the_last():
    link = FLAT | {"code": example("code", "convolutional"), "channel": "dicode", "iterations": 3}
    link |= {"ebn0_db": [7, 9], "stop": {"frames": 256}}
    curve, standard = split(link), split(link | {"importance_sampling": False})
    assert curve.ber[:, :-1].tolist() == standard.ber[:, :-1].tolist()
    assert curve.ber[1, 1] == 0 < curve.ber[1, 2]
    level = np.sqrt(curve.ber[:, -1].prod())
    assert curve.snr_at(level, "best") == curve.snr_at(level) == pytest.approx(8)


def test_a_point_beyond_the_ladder_has_only_an_upper_limit():
    curve = split(FLAT | {"channel": "awgn", "ebn0_db": 25, "stop": {"frames": 64}})
    assert curve.ber[0, -1] == 0 < curve.ber_high[0, -1]
    assert "does not reach" in curve.doubts[0]


def test_another_method_is_refused():
    with pytest.raises(gmpsim.InputError, match="true, false or splitting"):
        split(FLAT | {"channel": "awgn", "ebn0_db": 0, "importance_sampling": "tilting"})


@pytest.mark.slow
def test_failures_that_appear_only_at_a_higher_snr_are_counted():
    """Of frames that fail to converge, many do not at a lower SNR, where the loop is less sure.

    Standard Monte Carlo gives 2.3e-6 (1.7 to 3.2) from 6 million frames.
    """
    keys = MAIN_LINK | {"info_bits": 128, "iterations": 5, "early_stop": True, "ebn0_db": 16}
    curve = split(keys | {"stop": {"frames": 1024}})
    assert curve.ber_low[0, -1] < 2.3e-6 < curve.ber_high[0, -1] < 1e-5

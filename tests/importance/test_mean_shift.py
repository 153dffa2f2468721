"""The mean shift without fading, against closed forms, union bounds and standard Monte Carlo."""

import itertools

import numpy as np
import pytest
from conftest import counts, scenario, simulate
from oracles import Reference, assert_agrees
from scipy.linalg import convolution_matrix
from scipy.stats import norm

import gmpsim
from gmpsim import blocks
from gmpsim.importance import WeightedSimulator
from gmpsim.link import Simulator
from gmpsim.link.sampling_rules import sampling_obstacle, unsought
from gmpsim.scenario import variants

pytestmark = pytest.mark.filterwarnings("ignore:.*importance sampling draws")

AWGN = {"channel": "awgn", "modulation": "bpsk", "iterations": 1, "importance_sampling": True}
UNLIMITED = {"type": "lmmse-wp", "llr_limit": "none"}
PROAKIS = AWGN | {"channel": "proakis-b", "receivers": "map", "iterations": 4}


def weighted_curve(frames=3000, **keys):
    return simulate(**AWGN | keys, stop={"frames": frames}).curve()


def union_bound(ebn0_db, bits=200):
    """Of the (7,5) code, whose shortest event fits at every bit, and longer ones at nearly all."""
    weights = np.arange(5, 12)
    terms = (weights - 4) * 2.0 ** (weights - 5) * norm.sf(np.sqrt(weights * 10 ** (ebn0_db / 10)))
    return terms @ (1 - 1.5 * (weights - 5) / bits)


@pytest.mark.parametrize(
    ("keys", "ber"),
    [
        ({"ebn0_db": 14}, norm.sf(np.sqrt(2 * 10**1.4))),
        ({"modulation": "16qam", "ebn0_db": 18}, 0.75 * norm.sf(np.sqrt(0.8 * 10**1.8))),
        (
            {"channel": {"type": "static", "response": [1, 0.5]}, "receivers": "zf", "ebn0_db": 16},
            norm.sf(np.sqrt(2 * 10**1.6 * 0.75 / 1.25)),
        ),
        (
            {"channel": "proakis-b", "receivers": "mfb", "ebn0_db": 14},
            norm.sf(np.sqrt(2 * 10**1.4)),
        ),
    ],
    ids=["bpsk", "16qam", "zf", "mfb"],
)
def test_uncoded_closed_forms(keys, ber):
    curve = weighted_curve(code="none", **keys)
    assert curve.effective_errors[0, 0] > 100
    assert_agrees(curve, Reference.mean_shift(ber))


@pytest.mark.parametrize(("bits", "ebn0_db"), [(100, 27), (300, 23)])
def test_a_filter_that_reaches_the_ends_of_the_frame(bits, ebn0_db):
    taps = convolution_matrix(np.array([1, 0.95]) / np.hypot(1, 0.95), bits)
    ber = norm.sf(np.sqrt(2 * 10 ** (ebn0_db / 10) / np.diag(np.linalg.inv(taps.T @ taps)))).mean()
    channel = {"type": "static", "response": [1, 0.95]}
    curve = weighted_curve(
        code="none", channel=channel, receivers="zf", info_bits=bits, ebn0_db=ebn0_db
    )
    assert curve.effective_errors[0, 0] > 100
    assert_agrees(curve, Reference.mean_shift(ber))


def test_the_interval_holds_where_the_squared_weights_would_underflow():
    curve = weighted_curve(200, code="none", ebn0_db=26)
    assert curve.ber_low[0, 0] <= norm.sf(np.sqrt(2 * 10**2.6)) <= curve.ber_high[0, 0]


def test_the_dicode_channel_has_an_error_coefficient_of_four():
    """Events of n errors are possible for 2^(1 − n) of the data. All have the minimum distance."""
    curve = weighted_curve(code="none", channel="dicode", receivers="mlse", ebn0_db=15)
    assert_agrees(curve, Reference.mean_shift(4 * norm.sf(np.sqrt(2 * 10**1.5))))


def test_the_union_bound_where_it_is_tight():
    curve = weighted_curve(receivers=UNLIMITED, ebn0_db=10)
    assert curve.effective_errors[0, 0] > 100
    assert_agrees(curve, Reference.mean_shift(union_bound(10)))


@pytest.mark.parametrize(
    "keys",
    [
        PROAKIS | {"ebn0_db": 6},
        pytest.param(PROAKIS | {"receivers": "lmmse-wp", "ebn0_db": 7}, marks=pytest.mark.slow),
        pytest.param(
            {
                "channel": {"type": "ftn", "tau": 0.7},
                "code": "none",
                "receivers": "dfe",
                "ebn0_db": 11,
            },
            marks=pytest.mark.slow,
        ),
    ],
    ids=["map", "lmmse-wp", "ftn"],
)
@pytest.mark.slow
def test_it_agrees_with_standard_monte_carlo_under_interference(keys):
    """Importance sampling may vary as much as standard Monte Carlo, so it needs many frames too."""
    frames = 100_000
    reference = Reference.measured_by(
        weighted_curve(200_000, **keys | {"importance_sampling": False})
    )
    assert reference.tolerance(frames) < reference.ber
    assert_agrees(weighted_curve(frames, **keys), reference)


def weighted(keys, numbers, width=None):
    link = variants(scenario(**keys))[0].case
    (receiver,), snr = link.receivers, link.esn0(link.points[0])
    simulator = WeightedSimulator(Simulator(link, [receiver], 32, width))
    simulator.train(receiver, snr)
    return simulator.run(receiver.name, snr, np.array(numbers))


@pytest.mark.slow
def test_the_weights_have_the_mean_one(monkeypatch):
    """Their variance is small only where errors are common, and no frame would be shifted."""
    monkeypatch.setattr("gmpsim.importance.mean_shift.sampler._MAX_UNION_BOUND", np.inf)
    weights = weighted(PROAKIS | {"info_bits": 30, "ebn0_db": 3}, range(9000)).weights
    assert weights.std() > 0.3
    assert weights.mean() == pytest.approx(1, abs=4 * weights.std() / np.sqrt(9000))
    assert weights.std() / np.sqrt(9000) < 0.03


def test_a_frame_depends_on_no_other():
    keys = PROAKIS | {"ebn0_db": 9}
    forward, backward = weighted(keys, range(200)), weighted(keys, range(199, 6, -1))
    assert forward.bit_errors[:, -1].sum() > 20
    assert (forward.bit_errors[7:] == backward.bit_errors[::-1]).all()
    np.testing.assert_allclose(forward.weights[7:], backward.weights[::-1], rtol=1e-9)


def test_workers_and_resuming_change_nothing(tmp_path):
    link = scenario(**AWGN, ebn0_db=[8, 9], stop={"precision": 0.5})
    gmpsim.simulate(scenario(**AWGN, ebn0_db=9, stop={"frames": 50}), tmp_path / "a.h5")
    assert counts(gmpsim.simulate(link, tmp_path / "a.h5", workers=3)) == counts(
        gmpsim.simulate(link, workers=1)
    )


def test_it_warns_of_errors_that_it_does_not_bias_towards():
    with pytest.warns(UserWarning, match="map: importance sampling draws a failure to converge"):
        weighted_curve(16, **PROAKIS)


def warnings(**keys):
    link = variants(scenario(**AWGN | keys))[0].case
    return sampling_obstacle(link) + "".join(unsought(link, link.receivers))


def test_it_suggests_a_spread_only_to_a_loop_over_interference_that_has_none():
    spread = {"type": "s-random", "spread": 4}
    assert "s-random" in warnings(**PROAKIS)
    assert "a failure to converge" in warnings(**PROAKIS, interleaver=spread)
    assert "s-random" not in warnings(**PROAKIS, interleaver=spread)
    assert "s-random" not in warnings(**PROAKIS | {"iterations": 1})


def test_it_says_that_a_demapper_in_the_loop_may_fail_to_converge():
    """With 100 bits at 8 dB, standard Monte Carlo gives 3.0e-6, and this a confident 1.1e-6."""
    natural = {"type": "custom", "points": [str(1j ** (k / 2)).strip("()") for k in range(8)]}
    assert "a failure to converge" in warnings(modulation=natural, iterations=4)
    assert not warnings(modulation=natural)
    assert not warnings(modulation="8psk", iterations=4)


@pytest.mark.parametrize(
    "keys",
    [{"modulation": "8psk"}, {"modulation": "16qam"}, {"channel": "proakis-b", "receivers": "mfb"}],
)
def test_it_says_that_it_needs_an_interleaver(keys):
    """The lowest-weight codewords then do not dominate, and 8psk would be 15 times too low."""
    assert "no interleaver" in warnings(**keys, interleaver="none")
    assert not warnings(**keys)
    assert not warnings(**keys, interleaver="none", code="none")
    assert not warnings(modulation="qpsk", interleaver="none")


def test_it_says_where_tail_biting_adds_low_weight_codewords():
    """With 122 bits, one of weight 4 wraps around the frame, though the free distance is 5."""
    code = {"type": "convolutional", "generators": [133, 171], "termination": "tail-biting"}
    punctured = code | {"puncture": [[1, 1, 0], [1, 0, 1]]}
    for options, bits in ((code, 8), (punctured, 122), (punctured, 302)):
        assert "tail-biting" in warnings(code=options, info_bits=bits)
    for options, bits in ((code, 122), (punctured, 300)):
        assert not warnings(code=options, info_bits=bits)


@pytest.mark.parametrize("puncture", [None, [[1, 1, 0], [1, 0, 1]]])
def test_the_candidates_include_the_lowest_weight_codewords(puncture):
    code = {"type": "convolutional", "generators": [7, 5], "puncture": puncture}
    link = variants(scenario(code=code, info_bits=10))[0].case
    codewords = blocks.encode(np.array(list(itertools.product([0, 1], repeat=10)))[1:], code)
    min_weight = codewords.sum(axis=1).min()
    wanted = {
        tuple(link.format.kept[word > 0]) for word in codewords if word.sum() <= min_weight + 1
    }
    found = {tuple(word) for words in link.code.nearest_codewords(10, 64) for word in words}
    assert wanted <= found <= {tuple(link.format.kept[word > 0]) for word in codewords}


@pytest.mark.slow
def test_intervals_hold_the_truth_at_1e_minus_12():
    curves = (
        weighted_curve(1024, receivers=UNLIMITED, ebn0_db=10, seed=seed) for seed in range(100)
    )
    assert sum(c.ber_low[0, 0] < union_bound(10) < c.ber_high[0, 0] for c in curves) >= 90

"""Estimating the channel, against closed forms and the exact LMMSE estimator."""

import numpy as np
import pytest
from dense.channel import delayed
from examples import example
from oracles import Reference, assert_agrees, jakes_taps
from pilot_links import BLOCKS, CODED, MOVING, PREAMBLE, REFINED, STILL, UNCODED, case_of, simulate
from scipy import interpolate
from wiener import (
    Trial,
    covariance,
    jakes,
    law_of,
    power,
    symbol_spaced,
)

from gmpsim.link import Frames, Simulator
from gmpsim.simd import native_width

slow = pytest.mark.slow
pytestmark = pytest.mark.filterwarnings("ignore:.*weights to learn")

FLOOR = 2e-5
"""Of the taps' power: −50 dB for the basis that is dropped, and as much for the straight lines."""


def distance(taps, others):
    """[frame, time], for one antenna pair."""
    return power(taps - others).sum(axis=2).mean(axis=(2, 3))


def loss_db(own, exact):
    """The best estimate's error is orthogonal to any other estimate, so the two powers add."""
    return 10 * np.log10(1 + distance(own.taps, exact.taps).mean() / exact.errors.mean())


def assert_mean_is(values, expected, precision):
    """To four standard errors over the frames, which must be a test of this precision."""
    tolerance = 4 * values.std(axis=0) / np.sqrt(len(values))
    np.testing.assert_array_less(tolerance, precision * expected)
    np.testing.assert_array_less(np.abs(values.mean(axis=0) - expected), tolerance)


@slow
def test_a_stale_estimate_has_the_error_rate_of_differential_detection():
    keys = UNCODED | {
        "info_bits": 100,
        "modulation": "bpsk",
        "channel": {"type": "rayleigh", "doppler": 0.001},
        "csi": {"type": "pilots", "length": 1, "estimator": "ls"},
        "esn0_db": 60,
        "stop": {"frames": 200_000},
    }
    curve, correlation = simulate(keys).curve(), jakes(0.001)(np.arange(1, 101))
    expected = np.mean(1 - correlation) / 2
    assert expected == pytest.approx(1.645e-2, rel=1e-3)
    taps = jakes_taps(np.random.default_rng(0), 20_000, 101, doppler=0.001)
    at_pilot, at_data = taps[:, :1], taps[:, 1:]
    errors = (at_data * at_pilot.conj()).real < 0
    assert_agrees(curve, Reference.given_error_probabilities(expected, errors, bits=100))
    mse_stderr = np.mean(np.abs(at_data - at_pilot) ** 2, axis=1).std() / np.sqrt(200_000)
    assert curve.mse.item() == pytest.approx(2 * np.mean(1 - correlation), abs=4 * mse_stderr)


URBAN = {"type": "cost207", "profile": "tu6", "symbol_rate": 5e5, "kept_energy": 0.98}
HF = {"type": "watterson", "delay": 1.3e-3, "symbol_rate": 1000, "kept_energy": 0.95}
LAWS = {
    "still": STILL,
    "moving": MOVING,
    "antennas": {"type": "rayleigh", "profile_db": [0, -6], "tx": 2, "rx": 2, "doppler": 0.01},
    "sight": MOVING | {"k_factor": 3},
    "still-urban": URBAN | {"doppler": 0},
    "urban": URBAN | {"doppler": 0.01},
    "rural": URBAN | {"profile": "ra6", "symbol_rate": 2e6, "doppler": 0.01},
    "watterson": HF | {"spread": 6},
    "watterson-spaced": HF | {"spread": 6, "delay": 1e-3},
}


def laws(*quick):
    return [pytest.param(name, marks=[] if name in quick else [slow]) for name in LAWS]


@pytest.mark.parametrize("size", [0, 4], ids=["pilots", "soft"])
@pytest.mark.parametrize("csi", [BLOCKS, PREAMBLE], ids=["blocks", "preamble"])
@pytest.mark.parametrize("name", laws("moving"))
@pytest.mark.slow
def test_a_short_frames_estimate_is_the_exact_lmmse_one(name, csi, size):
    """Predicting from a preamble alone magnifies what the tables miss, though not next to its own
    error. With finer tables it meets the floor too.
    """
    channel, floor = LAWS[name], 1e-20 if "still" in name else FLOOR
    trial = Trial(size=size, channel=channel, csi=csi | {"refine": True})
    own, exact = trial.own(), trial.exact()
    if csi is PREAMBLE and not size and floor == FLOOR:
        assert loss_db(own, exact) < 0.01
        own = Trial(channel=channel, csi=csi | {"refine": True, "floor_db": -70}).own()
    assert distance(own.taps, exact.taps).mean() < floor
    np.testing.assert_allclose(np.sqrt(own.errors), np.sqrt(exact.errors), atol=np.sqrt(floor))


@slow
@pytest.mark.parametrize(
    ("assumed", "law"),
    [
        ({"doppler": 0.015}, symbol_spaced([1, 0.1], jakes(0.015))),
        ({"doppler": 0}, symbol_spaced([1, 0.1], jakes(0))),
        ({"profile_db": "uniform"}, symbol_spaced([1, 1], jakes(0.01))),
        ({"profile_db": [-10, 0]}, symbol_spaced([0.1, 1], jakes(0.01))),
    ],
    ids=["faster", "still", "uniform", "reversed"],
)
def test_an_assumption_replaces_the_law(assumed, law):
    trial = Trial(channel=MOVING | {"profile_db": [0, -10]}, csi=BLOCKS | assumed)
    own = trial.own().taps
    assert distance(own, trial.exact(law).taps).mean() < FLOOR
    assert distance(own, trial.exact().taps).mean() > 5 * FLOOR


@slow
@pytest.mark.parametrize("doppler", [0, 0.01])
@pytest.mark.parametrize("csi", [BLOCKS, PREAMBLE], ids=["blocks", "preamble"])
@pytest.mark.parametrize("size", [0, 4], ids=["pilots", "soft"])
def test_least_squares_is_numpys(doppler, csi, size):
    """Weighted, since doubtful symbols add noise; and with equal powers assumed for that."""
    channel = LAWS["antennas"] | {"doppler": doppler}
    trial = Trial(size=size, channel=channel, csi=csi | {"estimator": "ls", "refine": True})
    own, burst, used, lines = trial.own(), trial.burst, trial.used, np.ones((trial.burst.span, 1))
    if "every" in csi:
        middles = np.flatnonzero(~burst.is_data).reshape(-1, csi["length"]).mean(axis=1) + 0.5
        unit = np.eye(len(middles))
        lines = interpolate.make_interp_spline(middles, unit, k=1)(np.arange(burst.span))
    for frame in range(trial.frames):
        scale = (trial.noise + trial.variance[frame].sum(axis=(1, 2)) / 2)[used, None] ** -0.5
        rows = np.einsum("kn,klt->knlt", lines, trial.mean[frame])[used].reshape(len(used), -1)
        fit = np.linalg.lstsq(rows * scale, trial.samples[frame, used] * scale)[0]
        taps = np.einsum("kn,nltr->klrt", lines, fit.reshape(-1, 2, 2, 2))
        np.testing.assert_allclose(own.taps[frame], taps[burst.lead :], atol=1e-5)
        spread = np.linalg.inv((rows * scale).conj().T @ (rows * scale))
        spread = np.einsum("nimi->nm", spread.reshape(lines.shape[1], 4, -1, 4)).real
        errors = np.sum(lines @ spread * lines, axis=1) / 2
        np.testing.assert_allclose(own.errors[frame], errors[burst.lead :], rtol=1e-5)


@slow
@pytest.mark.parametrize("size", [0, 8], ids=["pilots", "soft"])
@pytest.mark.parametrize("name", ["moving", "watterson"])
def test_a_long_frames_estimate_is_the_exact_one_from_its_window(name, size):
    """Against the whole frame, that costs a band-limited spectrum about 0.6 dB."""
    trial = Trial(4, size, channel=LAWS[name], info_bits=1000, csi=BLOCKS | {"refine": True})
    own, model = trial.own(), trial.dense.draws.tap_model()
    (first, start, stop), interval = model.windows[1], model.grid.interval
    heard = np.flatnonzero((first <= interval) & (interval < first + len(model.basis) - 1))
    kept = (start <= interval) & (interval < stop - 1)
    assert distance(own.taps, trial.exact(used=heard).taps)[:, kept].mean() < FLOOR
    assert loss_db(own, trial.exact()) < 1


@slow
@pytest.mark.parametrize(
    "channel",
    [LAWS["urban"], MOVING | {"k_factor": 3, "tx": 2, "rx": 2}],
    ids=["urban", "antennas"],
)
def test_linked_windows_hold_for_lopsided_spectra_and_several_antennas(channel):
    bits = 800 * channel.get("tx", 1)
    trial = Trial(2, channel=channel, info_bits=bits, csi=BLOCKS | {"every": 60})
    assert len(trial.dense.draws.tap_model().links.tasks)
    assert loss_db(trial.own(), trial.exact()) < 0.7


@slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        *((name, {}) for name in LAWS),
        ("moving", {"info_bits": 600}),
        ("moving", {"csi": PREAMBLE}),
        ("moving", {"size": 4}),
        ("still", {"csi": BLOCKS | {"estimator": "ls", "interpolation": "none"}}),
    ],
)
def test_the_stated_error_is_the_measured_one(name, changes):
    """But for the colour of the data's interference, which is 0 on independent taps."""
    trial = Trial(2000, channel=LAWS[name], **changes)
    own = trial.own()
    unstated = Trial(1, channel=LAWS[name], **changes).exact().unstated
    ratios = distance(own.taps, trial.truth) / (own.errors + unstated)
    assert_mean_is(np.transpose([ratios.mean(axis=1), ratios[:, 0], ratios[:, -1]]), 1, 0.1)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        pytest.param({"info_bits": 1200}, marks=slow),
        pytest.param({"csi": PREAMBLE}, marks=slow),
        pytest.param({"channel": LAWS["antennas"]}, marks=slow),
        pytest.param({"channel": LAWS["rural"]}, marks=slow),
        pytest.param({"channel": STILL, "csi": PREAMBLE}, marks=slow),
    ],
    ids=["blocks", "long", "preamble", "antennas", "rural", "still"],
)
def test_the_results_hold_the_mean_error_and_its_bound(changes):
    """The bound has the Fisher information 1/N0 on each tap, at each time that is not silent."""
    trial = Trial(2000, **changes)
    curve, burst = simulate(trial.keys | {"stop": {"frames": 2000}}).curve(), trial.burst
    errors = distance(trial.own().taps, trial.truth)[:, burst.data_times - burst.lead].mean(axis=1)
    if len(burst.data_times) < 256:
        assert curve.mse.item() == pytest.approx(errors.mean())
        width = 2 * 1.96 * errors.std() / np.sqrt(len(errors))
        assert (curve.mse_high - curve.mse_low).item() == pytest.approx(width, rel=0.1)
    else:  # only some of the times are metered
        assert curve.mse.item() == pytest.approx(errors.mean(), rel=0.01)
    law = law_of(trial.keys["channel"])
    prior = covariance(law[:-1], burst.span)  # the last path is the line of sight
    prior = prior.reshape(burst.span * trial.dense.delays, -1)
    sent = burst.pilots.any(axis=1) | np.isin(range(burst.span), burst.data_times)
    information = delayed(sent[None, :, None], trial.dense.delays).ravel() / trial.noise
    posterior = np.linalg.solve(np.eye(len(prior)) + prior * information, prior).diagonal().real
    bound = posterior.reshape(burst.span, -1).sum(axis=1)[burst.data_times].mean()
    assert curve.mse_bound.item() == pytest.approx(bound, rel=0.01)


@slow
def test_the_estimated_noise_level_is_unbiased():
    trial = Trial(2000, csi=BLOCKS | {"estimate_noise": True}, channel=STILL)
    told = Trial(2000, channel=STILL).own().errors[:, 0] + trial.noise
    assert_mean_is((trial.own().errors[:, 0] + trial.noise) / told, 1, 0.03)


@slow
@pytest.mark.parametrize("estimator", ["lmmse", "ls"])
@pytest.mark.parametrize(
    "channel",
    [
        STILL | {"tx": 2, "rx": 2, "k_factor": 2},
        example("channel", "tdl-c"),
        example("channel", "static"),
        example("channel", "file", normalize=False),
    ],
    ids=lambda channel: channel["type"],
)
def test_a_preambles_closed_form_is_the_estimators_first_iteration(channel, estimator):
    """Least squares in lanes has a prior of variance 1e6, which moves the taps by 1e-8."""
    keys, csi = CODED | {"channel": channel}, PREAMBLE | {"estimator": estimator}
    closed, lanes = (
        simulate(keys | {"csi": csi | {"refine": refine}}).curve() for refine in (False, True)
    )
    assert closed.bit_errors[0, 0] == lanes.bit_errors[0, 0]
    assert closed.info_content[0, 0] == pytest.approx(lanes.info_content[0, 0], abs=1e-6)
    assert closed.mse[0, 0] == pytest.approx(lanes.mse[0, 0], rel=1e-6)
    assert closed.mse[0, 1] == closed.mse[0, 0] != lanes.mse[0, 1]


@slow
@pytest.mark.parametrize(
    ("bits", "changes"),
    [
        (32, {"csi": REFINED}),
        (32, {"csi": REFINED, "early_stop": True, "iterations": 8}),
        (32, {"csi": PREAMBLE | {"estimate_noise": True}, "channel": STILL}),
        (32, {"receivers": {"type": "adaptive", "algorithm": "nlms"}}),
        (64, {"receivers": "adaptive"}),
    ],
    ids=["refined", "early-stop", "preamble", "nlms", "rls"],
)
def test_a_frame_depends_neither_on_the_width_nor_on_its_neighbours(bits, changes):
    link = case_of(CODED | changes)

    def run(places, width):
        simulator, name = Simulator(link, link.receivers, bits, width), link.receivers[0].name
        return simulator.run(Frames.drawn(link, places, 10), [name])[name]

    whole, some = run(np.arange(100), native_width(bits)), np.arange(100)[::-3]
    for width in (1, native_width(bits)):
        own = run(some, width).metrics
        for metric, expected in whole.metrics.items():
            np.testing.assert_array_equal(own[metric], expected[some])


@slow
@pytest.mark.parametrize("esn0_db", [10, 45])
@pytest.mark.parametrize("estimator", ["lmmse", "ls"])
@pytest.mark.parametrize("channel", [STILL, MOVING], ids=["still", "moving"])
def test_single_precision_estimates_as_well_as_double(channel, estimator, esn0_db):
    keys = CODED | {"channel": channel, "csi": REFINED | {"estimator": estimator}}
    keys |= {"esn0_db": esn0_db, "info_bits": 480, "stop": {"frames": 64}}
    single, double = (simulate(keys | {"precision": own}).curve() for own in ("single", "double"))
    np.testing.assert_allclose(single.mse, double.mse, rtol=0.02)
    np.testing.assert_allclose(single.info_content, double.info_content, atol=1e-3)

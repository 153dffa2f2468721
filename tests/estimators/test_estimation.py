"""Estimating the channel, against closed forms and the exact LMMSE estimator.

The laws of the taps here come from the models' definitions, and not from gmpsim's tables.
"""

import re
from typing import NamedTuple

import numpy as np
import pytest
from dense import DenseLink
from dense.channel import delayed
from examples import example, names
from scipy import interpolate, special

import gmpsim
from gmpsim.channels.profiles import COST207_PROFILES
from gmpsim.estimators import Estimator
from gmpsim.link import Frames, Simulator
from gmpsim.link.chain import Chain
from gmpsim.link.transmitter import Transmitter
from gmpsim.scenario import cautions, variants
from gmpsim.simd import Lanes, native_width

slow = pytest.mark.slow
pytestmark = pytest.mark.filterwarnings("ignore:.*weights to learn")

FLOOR = 2e-5
"""Of the taps' power: −50 dB for the basis that is dropped, and as much for the straight lines."""
STILL = example("channel", "rayleigh")
MOVING = STILL | {"doppler": 0.01}
BLOCKS = example("csi", "pilots", length=5, every=10)
PREAMBLE = example("csi", "pilots")
REFINED = BLOCKS | {"refine": True, "estimate_noise": True}
UNCODED = {
    "info_bits": 120,
    "code": "none",
    "interleaver": "none",
    "modulation": "qpsk",
    "channel": MOVING,
    "csi": BLOCKS,
    "receivers": "lmmse-wp",
    "precision": "double",
    "esn0_db": 15,
    "stop": {"frames": 16},
}
CODED = UNCODED | {
    "info_bits": 48,
    "code": example("code", "convolutional"),
    "interleaver": "random",
    "modulation": "16qam",
    "iterations": 3,
    "esn0_db": 10,
}


def case_of(keys):
    return variants(gmpsim.Scenario(**keys))[0].case


def simulate(keys):
    return gmpsim.simulate(gmpsim.Scenario(**keys), workers=1)


def power(values):
    return np.abs(values) ** 2


# A law is a list of paths. Each has its gain on every tap, and its autocorrelation.


def jakes(doppler):
    return lambda lags: special.j0(2 * np.pi * doppler * lags)


def tone(shift):
    return lambda lags: np.exp(2j * np.pi * shift * lags)


def bells(*lobes):
    """By integrating the density. Each lobe has its peak in dB, its centre and its deviation."""
    shifts = np.linspace(-1, 1, 801) * max(abs(centre) + 8 * width for _, centre, width in lobes)
    density = sum(10 ** (db / 10) * np.exp(-(((shifts - f) / s) ** 2) / 2) for db, f, s in lobes)
    return lambda lags: np.exp(2j * np.pi * np.outer(lags, shifts)) @ density / density.sum()


def symbol_spaced(powers, motion):
    return [(gains, motion) for gains in np.diag(np.sqrt(np.divide(powers, np.sum(powers))))]


def with_sight(law, k_factor, shift=0, tap=0):
    sight = np.eye(len(law[0][0]))[tap] * np.sqrt(k_factor), tone(shift)
    return [(gains / np.sqrt(1 + k_factor), motion) for gains, motion in [*law, sight]]


def through_the_pulse(options, delays, powers, motions):
    """Only which taps are kept is taken from gmpsim."""
    channel = case_of(UNCODED | {"channel": options}).channel
    times = np.arange(channel.shape.taps) - channel.first_tap
    lags = times - np.array(delays)[:, None] * options["symbol_rate"]
    bend = channel.rolloff * lags
    taper = np.pi / 4 * (np.sinc(bend + 0.5) + np.sinc(bend - 0.5))  # cos πb / (1 − 4b²)
    gains = np.sinc(lags) * taper * np.sqrt(powers)[:, None]
    return list(zip(gains / np.linalg.norm(gains), motions, strict=True)), channel.first_tap


def cost207(options):
    microseconds, levels, classes = COST207_PROFILES[options["profile"]]
    fd = options["doppler"] or 1e-30
    motions = {
        "C": jakes(fd),
        "R": jakes(fd),
        "G1": bells((0, -0.8 * fd, 0.05 * fd), (-10, 0.4 * fd, 0.1 * fd)),
        "G2": bells((0, 0.7 * fd, 0.1 * fd), (-15, -0.4 * fd, 0.15 * fd)),
    }
    powers, classes = 10 ** (np.array(levels) / 10), classes.split()
    direct = powers[0] * 0.91**2 / (0.91**2 + 0.41**2) * ("R" in classes)
    powers[0] -= direct
    delays, own = np.array(microseconds) * 1e-6, [motions[name] for name in classes]
    law, first = through_the_pulse(options, delays, powers, own)
    return with_sight(law, direct / powers.sum(), 0.7 * fd, first)


def watterson(options):
    motion = bells((0, 0, options["spread"] / 2 / options["symbol_rate"]))
    return through_the_pulse(options, [0, options["delay"]], np.ones(2), [motion] * 2)[0]


def rayleigh(options):
    powers = 10 ** (np.array(options.get("profile_db", [0] * options.get("taps", 1))) / 10)
    law = symbol_spaced(powers, jakes(options.get("doppler", 0)))
    return with_sight(law, options.get("k_factor", 0))


def law_of(options):
    return {"cost207": cost207, "watterson": watterson}.get(options["type"], rayleigh)(options)


def covariance(law, span):
    """E[h[k, l] conj(h[n, m])], as [k, l, n, m]."""
    lags = np.subtract.outer(np.arange(span), np.arange(span)) + span - 1
    return sum(
        np.einsum("kn,l,m->klnm", motion(np.arange(1 - span, span))[lags], gains, gains)
        for gains, motion in law
    )


class Estimate(NamedTuple):
    """Over the burst's observations."""

    taps: np.ndarray
    """[frame, time, tap, rx, tx]."""
    errors: np.ndarray
    """[frame, time]: their variance, for one antenna pair."""
    unstated: np.ndarray | float = 0.0
    """What that leaves out: correlated taps correlate the samples that one symbol reaches."""


class Trial:
    """Uncoded frames, whose bits have true LLRs of this mean size as their priors."""

    def __init__(self, frames=8, size=0, **changes):
        self.keys, self.frames = UNCODED | changes, frames
        self.dense = dense = DenseLink(self.keys, frames)
        self.burst, self.noise = dense.burst, 10 ** (-self.keys["esn0_db"] / 10)
        spread = np.random.default_rng(0).normal(0, np.sqrt(2 * size), dense.info.shape)
        self.llrs = (size * (1 - 2 * dense.info) + spread).clip(-16, 16)
        moments = dense.constellation.moments(self.llrs.reshape(*dense.sent.shape, -1))
        mean, variance = map(self.burst.in_time, moments)
        self.mean = delayed(mean + self.burst.pilots, dense.delays)
        self.variance, self.samples = delayed(variance, dense.delays), dense.samples(self.noise)
        self.used = np.arange(self.burst.span)
        if lead := self.burst.lead:
            self.used = np.r_[dense.delays - 1 : lead - dense.delays + 1, lead : self.burst.span]
        self.truth = dense.taps[:, -dense.times :]

    def own(self, bits=64):
        """gmpsim's. Its stated error is what the receiver's observation has added to N0."""
        link, lanes = case_of(self.keys), Lanes(bits, native_width(bits))
        sender = Transmitter(link, lanes, sends_pilots=True)
        heard, prior = (sender.samples, sender.observation.noise), lanes.ones(sender.ratios)
        estimator = Estimator(lanes, link.csi, link.channel, link.layout, *heard)
        stage, batches = estimator.stage(sender.burst_mapper, link.waveform, prior), []
        for batch in np.resize(range(self.frames), (-(-self.frames // lanes.width), lanes.width)):
            sender.send(Frames.plain(link, batch, self.keys["esn0_db"]))
            prior[: self.llrs.shape[1]].write(np.exp(self.llrs[batch]))
            stage.reset()
            stage.step(0)
            batches.append([array.read() for array in (estimator.taps, *estimator.observation[1:])])
        knots, scaled, noise = (
            np.concatenate(a)[: self.frames] for a in zip(*batches, strict=True)
        )
        interval, along = (array[self.burst.lead :] for array in estimator.grid)
        taps = knots[:, interval] + np.diff(knots, axis=1)[:, interval] * along[:, None, None, None]
        believed = noise * power(taps).sum(axis=(2, 3, 4)) / power(scaled).sum(axis=(2, 3, 4))
        return Estimate(taps, (believed - self.noise) / self.dense.tx)

    def exact(self, law=None, used=None):
        """The Wiener filter over the whole frame, with an unknown for each tap at each time."""
        prior = covariance(law or law_of(self.keys["channel"]), self.burst.span)
        powers, found = np.einsum("klkl->kl", prior).real, []
        used = self.used if used is None else used
        sent_at = np.subtract.outer(used, range(prior.shape[1]))
        meetings = np.sum(prior[used][:, :, used] * np.equal.outer(sent_at, sent_at), axis=3)
        by_sample = prior[:, :, used].transpose(2, 0, 1, 3).reshape(len(used), -1, prior.shape[1])
        for mean, variance, samples in zip(self.mean, self.variance, self.samples, strict=True):
            cross = (by_sample @ mean[used].conj()).reshape(len(used), *mean.shape)
            cross = np.ascontiguousarray(np.moveaxis(cross, 0, -1))
            noise = self.noise + np.einsum("kl,klt->k", powers, variance)[used]
            observed = np.einsum("klt,kltn->kn", mean[used], cross[used]) + np.diag(noise)
            weights = np.tensordot(cross, np.linalg.inv(observed), 1)
            explained = np.sum(weights * cross.conj(), axis=(1, 2, 3)).real / self.dense.tx
            taps = (weights @ samples[used]).swapaxes(2, 3)
            echoes = (meetings * variance[used].sum(axis=2)[..., None]).sum(axis=1)
            coloured = np.tensordot(weights, echoes - np.diag(echoes.diagonal()), 1)
            unstated = np.sum(coloured * weights.conj(), axis=(1, 2, 3)).real / self.dense.tx
            found.append((taps, powers.sum(axis=1) - explained, unstated))
        return Estimate(*(np.array(a)[:, self.burst.lead :] for a in zip(*found, strict=True)))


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
    expected, width = np.mean(1 - correlation) / 2, (curve.ber_high - curve.ber_low).item()
    assert expected == pytest.approx(1.645e-2, rel=1e-3)
    assert abs(curve.ber.item() - expected) < width < 0.05 * expected
    mse, width = 2 * np.mean(1 - correlation), (curve.mse_high - curve.mse_low).item()
    assert abs(curve.mse.item() - mse) < width < 0.02 * mse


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
def test_a_short_frames_estimate_is_the_exact_lmmse_one(name, csi, size, monkeypatch):
    """Predicting from a preamble alone magnifies what the tables miss, though not next to its own
    error. With finer tables it meets the floor too.
    """
    channel, floor = LAWS[name], 1e-20 if "still" in name else FLOOR
    trial = Trial(size=size, channel=channel, csi=csi | {"refine": True})
    own, exact = trial.own(), trial.exact()
    if csi is PREAMBLE and not size and floor == FLOOR:
        assert loss_db(own, exact) < 0.01
        monkeypatch.setattr("gmpsim.estimators.model._KNOT_CYCLES", 0.015)
        monkeypatch.setattr("gmpsim.estimators.model.DROPPED_POWER", 1e-7)
        own = trial.own()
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
    if doppler and "every" in csi:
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
@pytest.mark.parametrize("name", ["moving", "sight", "urban", "watterson"])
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
    ("name", "changes"),
    [
        *((name, {}) for name in LAWS),
        ("moving", {"info_bits": 600}),
        ("moving", {"csi": PREAMBLE}),
        ("moving", {"size": 4}),
        ("still", {"csi": BLOCKS | {"estimator": "ls"}}),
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
    prior = covariance(law_of(trial.keys["channel"]), burst.span)
    prior = prior.reshape(burst.span * trial.dense.delays, -1)
    sent = burst.pilots.any(axis=1) | np.isin(range(burst.span), burst.data_times)
    information = delayed(sent[None, :, None], trial.dense.delays).ravel() / trial.noise
    posterior = np.linalg.solve(np.eye(len(prior)) + prior * information, prior).diagonal().real
    bound = posterior.reshape(burst.span, -1).sum(axis=1)[burst.data_times].mean()
    assert curve.mse_bound.item() == pytest.approx(bound, rel=0.05)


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


def evidence(keys, spoil=lambda sender: ()):
    """The detector's output in each iteration, with these arrays changed once the frame is sent."""
    link = case_of(keys)
    chain = Chain(link, link.receivers, Lanes(64, native_width(64)))
    sender, (loop,) = chain.transmitter, chain.loops.values()
    sender.send(Frames.plain(link, np.arange(sender.lanes.width), keys["esn0_db"]))
    for array in spoil(sender):
        array.write(1 - array.read() if array.kind == "bit" else 3 * array.read()[::-1])
        if array is sender.observation.taps:
            sender.batch = sender.batch._replace(taps=np.nan * sender.batch.taps)
        if array is sender.observation.noise:
            sender.batch = sender.batch._replace(noise=np.nan)
    chain.shared.reset()
    loop.reset()
    found = []
    for iteration in range(link.iterations):
        loop.step(iteration)
        found.append(loop.evidence.read()[:, : link.coded_bits])
    return np.array(found)


def secrets(sender):
    return sender.info, sender.coded, sender.symbols, *sender.observation[1:]


@pytest.mark.parametrize(
    "receiver",
    [
        *(pytest.param(example("receivers", name), marks=slow) for name in names("receivers")[1:]),
        pytest.param({"type": "dfe", "genie": True}, marks=slow),
        example("receivers", names("receivers")[0]),
    ],
    ids=lambda receiver: receiver["type"],
)
@pytest.mark.slow
def test_only_a_bound_reads_what_was_sent_or_the_true_channel(receiver):
    is_bound = receiver["type"] in ("mfb", "awgn") or receiver.get("genie", False)
    channel = STILL if receiver["type"] == "lmmse-fd" else MOVING
    for csi in (REFINED, REFINED | {"refine": False}):
        keys = CODED | {"receivers": receiver, "channel": channel, "csi": csi}
        assert np.array_equal(evidence(keys), evidence(keys, secrets)) != is_bound


def test_a_receiver_that_is_told_the_noise_level_or_the_taps_reads_them():
    """So the test above could notice."""
    keys = CODED | {"csi": BLOCKS}
    assert not np.array_equal(evidence(keys), evidence(keys, lambda s: [s.observation.noise]))
    assert np.array_equal(evidence(keys), evidence(keys, lambda s: [s.observation.taps]))
    keys = CODED | {"csi": "perfect"}
    assert not np.array_equal(evidence(keys), evidence(keys, lambda s: [s.observation.taps]))


@slow
@pytest.mark.parametrize("channel", [STILL, MOVING], ids=["still", "moving"])
@pytest.mark.parametrize("layout", [BLOCKS, PREAMBLE], ids=["blocks", "preamble"])
def test_the_adaptive_receiver_owes_nothing_to_an_estimate(layout, channel):
    keys = CODED | {"channel": channel, "csi": layout, "receivers": "adaptive"}
    alone = simulate(keys).curve()
    assert np.isnan(alone.mse).all()
    for options in ({}, {"estimator": "ls"}, {"refine": True}, {"doppler": 0.03}):
        changes = {"csi": layout | options, "receivers": ["lmmse-wp", "adaptive"]}
        other, own = simulate(keys | changes).curves
        assert np.array_equal(own.info_content, alone.info_content)
        assert np.isnan(own.mse).all()
        assert np.isfinite(other.mse).all()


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
        return simulator.run(Frames.plain(link, places, 10), [name])[name]

    whole, some = run(np.arange(100), native_width(bits)), np.arange(100)[::-3]
    for width in (1, native_width(bits)):
        for own, expected in zip(run(some, width), whole, strict=True):
            np.testing.assert_array_equal(own, expected[some])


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


@pytest.mark.parametrize(
    ("csi", "tx", "symbols"),
    [
        (PREAMBLE, 1, 60 + 7 + 1),
        (PREAMBLE, 2, 60 + 2 * (7 + 1)),
        (BLOCKS, 1, 60 + 7 * 5),
        (BLOCKS, 2, 60 + 2 * 4 * 5),
        (BLOCKS | {"every": 59}, 1, 60 + 3 * 5),
        (BLOCKS | {"every": 1000}, 1, 60 + 2 * 5),
    ],
)
def test_the_exact_rate_charges_the_pilots_and_the_prefix(csi, tx, symbols):
    keys = UNCODED | {"csi": csi, "channel": STILL | {"tx": tx}, "ebn0_db": 0}
    del keys["esn0_db"]
    assert case_of(keys).esn0(0) == pytest.approx(10 * np.log10(2))
    exact = case_of(keys | {"ebn0_rate": "exact"})
    assert exact.esn0(0) == pytest.approx(10 * np.log10(120 / symbols))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"csi": PREAMBLE | {"length": 1}}, "must be from tx × taps = 2"),
        ({"csi": BLOCKS | {"length": 1, "estimator": "ls"}}, "must be from tx × taps = 2"),
        ({"csi": BLOCKS | {"every": 0}}, "every"),
        ({"csi": BLOCKS | {"estimator": "ls", "doppler": 0}}, "least squares assumes nothing"),
        ({"csi": BLOCKS | {"estimator": "ls", "profile_db": "uniform"}}, "assumes nothing"),
        ({"csi": BLOCKS | {"profile_db": [0, -3, -6]}}, "has 3 values, for 2 taps"),
        ({"csi": PREAMBLE | {"length": 5, "estimate_noise": True}}, "a frame has 5; raise"),
        ({"csi": REFINED | {"length": 1}}, "a frame has 0; raise"),
        ({"csi": "perfect", "receivers": "adaptive"}, "learns from pilots"),
        ({"receivers": {"type": "adaptive", "step": 0.1}}, "needs `algorithm: nlms`"),
        (
            {"receivers": {"type": "adaptive", "algorithm": "nlms", "forgetting": 0.9}},
            "needs `algorithm: rls`",
        ),
        ({"receivers": "lmmse-fd"}, "cannot follow taps that move"),
        (
            {"receivers": "lmmse-fd", "channel": STILL, "csi": BLOCKS | {"doppler": 0.01}},
            "cannot follow taps that move",
        ),
        ({"receivers": {"type": "zf", "feedback": "posterior"}}, "does not iterate"),
    ],
)
def test_a_refusal_gives_its_reason(changes, reason):
    with pytest.raises(gmpsim.InputError, match=re.escape(reason)):
        case_of(CODED | changes)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"csi": REFINED, "iterations": 1}, "it needs more than one iteration"),
        ({"csi": REFINED, "code": "none"}, "it needs a code, or `feedback: posterior`"),
        ({"receivers": "adaptive", "csi": BLOCKS | {"length": 6}}, "7 weights to learn from 6"),
        ({"receivers": "zf"}, "no receiver here iterates"),
        ({"csi": BLOCKS | {"profile_db": [0.8, 0.2]}}, "it is read in dB"),
        ({"receivers": "adaptive", "csi": BLOCKS | {"length": 7}}, None),
        ({"receivers": {"type": "zf", "feedback": "posterior"}, "csi": REFINED}, None),
        ({"receivers": "lmmse-fd", "csi": BLOCKS | {"doppler": 0}}, None),
        ({"receivers": "lmmse-fd", "csi": PREAMBLE | {"estimator": "ls"}}, None),
        ({"csi": PREAMBLE | {"length": 6, "estimate_noise": True}}, None),
        ({"csi": BLOCKS | {"length": 1}}, None),
    ],
)
def test_an_option_that_is_wasted_gets_a_warning_and_no_other_does(changes, warning):
    found = cautions(case_of(CODED | changes))
    assert len(found) == bool(warning)
    assert all(warning in text for text in found)

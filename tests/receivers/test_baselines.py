"""The receivers of docs/baselines.md against dense algebra, enumeration and closed forms."""

import numpy as np
import pytest
from conftest import counts, scenario, send, simulate, use_short_segments
from dense import DenseLink
from dense.agreement import differences
from dense.cycles import sample_factors
from dense.receivers import detector
from examples import PLUG_IN, example
from oracles import (
    Reference,
    all_words,
    assert_agrees,
    bpsk_ber,
    complex_normal,
    convolution_matrix,
    diversity_ber,
    wang_poor,
)
from scipy import special, stats

import gmpsim
from gmpsim import InputError, blocks
from gmpsim.link import Frames, Simulator
from gmpsim.receivers import RECEIVERS
from gmpsim.scenario import variants

slow = pytest.mark.slow
LIMIT, FRAMES = 40, 4
UNCODED = {"code": "none", "interleaver": "none", "iterations": 1}
ON_OFF = {"type": "custom", "points": [0, 1]}


def rayleigh(tx, rx, taps, **options):
    return {"type": "rayleigh", "tx": tx, "rx": rx, "taps": taps, **options}


def static(*response):
    return {"type": "static", "response": response}


def slowly(*cases):
    return [pytest.param(*case, marks=slow) for case in cases]


def link_of(**keys):
    return variants(scenario(**keys))[0].case


class ExitMeasurement:
    """A few uncoded frames, with random priors, that gmpsim and the dense link both hear."""

    def __init__(self, modulation, channel, bits, esn0_db=6.0):
        self.keys = UNCODED | {"modulation": modulation, "channel": channel, "info_bits": bits}
        self.keys |= {"precision": "double", "esn0_db": esn0_db, "stop": {"frames": FRAMES}}
        self.priors = np.random.default_rng(bits).normal(0, 1.5, (FRAMES, bits))
        self.heard = DenseLink(self._keys("mfb"), FRAMES).receive(10 ** (-esn0_db / 10))

    def _keys(self, name, **options):
        return self.keys | {"receivers": [{"type": name, "llr_limit": LIMIT, **options}]}

    def _link(self, name, **options):
        return variants(gmpsim.Scenario(**self._keys(name, **options)))[0].case

    def llrs(self, name, **options):
        link = self._link(name, **options)
        simulator = Simulator(link, link.receivers, 64)
        chain, numbers = simulator.chain, np.arange(max(FRAMES, simulator.width)) % FRAMES
        (loop,), found = chain.loops.values(), []
        for batch in numbers.reshape(-1, simulator.width):
            send(chain, batch, self.keys["esn0_db"])
            loop.reset()
            loop.bits.prior.write(np.exp(self.priors[batch]))
            loop.detector.step(0)
            found.append(np.log(loop.bits.extrinsic.read()))
        return np.concatenate(found)[:FRAMES]

    def dense_llrs(self, name, **options):
        (resolved,) = self._link(name, **options).resolved()["receivers"]
        priors = self.priors.reshape(FRAMES, -1, self.heard.constellation.bits)
        return detector(resolved, self.heard)(priors, 0).reshape(FRAMES, -1).clip(-LIMIT, LIMIT)

    def assert_equals_dense(self, name, **options):
        assert_close(self.llrs(name, **options), self.dense_llrs(name, **options))


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("shape", "kind"),
    [
        ((4, 2, 2), "complex"),
        *slowly(((3, 1, 2), "complex"), ((3, 1, 2), "real"), ((4, 2, 2), "varying")),
    ],
)
@pytest.mark.parametrize("silent", [None, 0, -1])
@pytest.mark.slow
def test_springer_equals_the_fast_form(shape, kind, silent):
    rng = np.random.default_rng(1)
    for steps in (1, 2, 9):
        times = steps + shape[0] - 1
        taps = complex_normal(rng, *[times] * (kind == "varying"), *shape)
        if silent is not None:
            taps[..., silent, :, :] = 0
        mean = complex_normal(rng, steps, shape[2])
        prior = mean.real if kind == "real" else mean, rng.uniform(0.01, 2, mean.shape)
        problem = taps, complex_normal(rng, times, shape[1]), 0.1, *prior
        found, fast = blocks.equalize(*problem, form="springer"), blocks.equalize(*problem)
        np.testing.assert_allclose(found, fast, rtol=1e-8)


@pytest.mark.parametrize(
    ("modulation", "channel"),
    [("qpsk", rayleigh(1, 2, 3)), *slowly(("bpsk", rayleigh(2, 2, 2)))],
)
def test_loopy_posterior_means_are_those_of_lmmse(modulation, channel):
    """An LLR of these constellations is 4 ξ times a level. The precisions are the dense link's."""
    probe, options = ExitMeasurement(modulation, channel, 16, 3.0), {"passes": 300, "damping": 0.3}
    heard, points = probe.heard, probe.heard.constellation
    prior = points.project(probe.priors.reshape(FRAMES, -1, points.bits))
    w = sample_factors(options, heard)(options, heard, prior).w
    llrs = probe.llrs("gmp-loopy", **options)
    xi = llrs / 4 if points.is_real else (llrs[:, ::2] + 1j * llrs[:, 1::2]) / np.sqrt(8)
    scale = 0.5 if points.is_real else 1
    for frame in range(FRAMES):
        mean, variance = prior.xi[frame] / prior.w[frame], scale / prior.w[frame]
        problem = heard.matrix[frame], heard.received[frame], heard.noise, mean, variance
        estimate, spread = wang_poor(*problem)
        expected = (estimate / spread + mean / variance) / (1 / spread + 1 / variance)
        assert_close((xi + prior.xi)[frame] / (w + prior.w)[frame], expected)
        assert not np.allclose(w[frame], scale / spread, rtol=1e-3)


@pytest.mark.parametrize(
    ("modulation", "channel"),
    [
        ("qpsk", rayleigh(1, 1, 2)),
        *slowly(
            ("qpsk", static(1, 0, 0, 0.7j)),
            ("qpsk", rayleigh(2, 2, 1)),
            ("16qam", static(1, -0.7)),
            ("4pam", rayleigh(1, 1, 2)),
            ("bpsk", static(1, 0, 0.7)),
            ("8psk", static([[1, 0.5], [0.2, -1]])),
        ),
    ],
)
def test_mrf_equals_map_on_a_tree(modulation, channel):
    probe = ExitMeasurement(modulation, channel, 24)
    assert_close(probe.llrs("mrf"), probe.dense_llrs("map"))


@pytest.mark.parametrize(
    ("modulation", "channel", "bits"),
    [
        ("qpsk", rayleigh(1, 1, 2), 12),
        *slowly(
            ("bpsk", "proakis-c", 11),
            ("bpsk", "proakis-c", 2),
            ("bpsk", rayleigh(2, 1, 2, doppler=0.02), 10),
            ("16qam", static(1, -0.5, 0.3), 12),
            ("16qam", rayleigh(1, 2, 1), 8),
        ),
    ],
)
@pytest.mark.parametrize("in_segments", [False, True])
def test_mlse_equals_enumeration(modulation, channel, bits, in_segments, monkeypatch):
    if in_segments:
        use_short_segments(monkeypatch)
    probe, words = ExitMeasurement(modulation, channel, bits, 2.0), all_words(bits)
    heard = probe.heard
    errors = heard.received[:, None] - heard.constellation.modulate(words) @ heard.matrix.mT
    lengths = np.sum(np.abs(errors) ** 2, axis=2) / heard.noise
    zeros, ones = (np.where(words == bit, lengths[..., None], np.inf).min(1) for bit in (0, 1))
    margins = (ones - zeros).clip(-LIMIT, LIMIT)
    assert_close(probe.llrs("mlse", soft=True), margins)
    chance = special.expit(-np.abs(margins)).mean(axis=1, keepdims=True)
    decided = 1 - 2 * words[lengths.argmin(axis=1)]
    assert_close(probe.llrs("mlse"), decided * np.log((1 - chance) / chance))


FILTERS = [
    ("zf", {}),
    ("dfe", {}),
    ("dfe", {"genie": True}),
    ("lmmse-window", {"ahead": 2, "behind": 1}),
    ("lmmse-window", {"ahead": 2, "behind": 1, "exact": False}),
    ("lmmse-window", {"ahead": 0, "behind": 0}),
    ("lmmse-window", {"ahead": 30, "behind": 20, "exact": False}),
    ("gmp-loopy", {}),
]


@pytest.mark.parametrize(
    ("modulation", "channel", "bits"),
    [
        ("16qam", rayleigh(2, 2, 4), 56),
        *slowly(
            ("16qam", rayleigh(2, 2, 4), 8),
            ("4pam", rayleigh(2, 1, 2), 24),
            ("8psk", static(0.5, 1, -0.4), 24),
        ),
    ],
)
@pytest.mark.parametrize(("name", "options"), FILTERS)
def test_a_filter_equals_dense_algebra(name, options, modulation, channel, bits):
    ExitMeasurement(modulation, channel, bits).assert_equals_dense(name, **options)


@slow
@pytest.mark.parametrize("genie", [False, True])
def test_dfe_allows_for_a_constellation_whose_mean_is_not_zero(genie):
    ExitMeasurement(ON_OFF, static(0.5, 1, -0.4), 24).assert_equals_dense("dfe", genie=genie)


@slow
def test_loopy_with_its_defaults_has_no_floor_that_rises_with_the_snr():
    keys = {"modulation": "qpsk", "channel": rayleigh(1, 2, 2), "iterations": 4}
    curve = simulate(**keys, receivers="gmp-loopy", ebn0_db=[20, 45], stop={"frames": 2000}).curve()
    assert curve.frame_errors[1, -1] <= curve.frame_errors[0, -1] + 2


@slow
def test_mrf_with_cycles_equals_the_dense_schedule():
    ExitMeasurement("qpsk", rayleigh(2, 2, 2), 24).assert_equals_dense("mrf")


def test_the_window_approaches_the_whole_frame():
    probe = ExitMeasurement("16qam", rayleigh(2, 2, 4), 240)
    whole = probe.dense_llrs("lmmse-wp")
    gaps = [
        np.abs(probe.llrs("lmmse-window", ahead=3 + size, behind=size) - whole).max()
        for size in (0, 4, 12, 30)
    ]
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[-1] < 1e-7 < 0.1 < gaps[0]


TAKE_CIRCULAR = [
    name for name, kind in RECEIVERS.members.items() if "circular" in kind.model_fields
]


@slow
@pytest.mark.parametrize("channel", [rayleigh(1, 1, 2), static(1.2, -0.7)], ids=["complex", "real"])
@pytest.mark.parametrize("name", [*TAKE_CIRCULAR, PLUG_IN])
@pytest.mark.filterwarnings("ignore:.*no receiver here iterates")
def test_circular_equalizes_real_symbols_as_complex_ones(name, channel):
    keys = {"info_bits": 48, "code": example("code", "convolutional"), "modulation": "4pam"}
    keys |= {"channel": channel, "iterations": 3, "ebn0_db": 6, "precision": "double"}
    keys |= {"receivers": [example("receivers", name, circular=True)], "stop": {"frames": 16}}
    curve = gmpsim.simulate(gmpsim.Scenario(**keys), workers=1).curve()
    assert not differences(curve, 0, DenseLink(keys, 16).run(6))


def uncoded(receiver, modulation, channel, ebn0_db, bits, frames):
    keys = {"modulation": modulation, "channel": channel, "ebn0_db": ebn0_db, "info_bits": bits}
    return simulate(**UNCODED, **keys, receivers=[receiver], stop={"frames": frames}).curve()


@slow
def test_zf_on_two_by_two_fading_has_no_diversity():
    curve = uncoded("zf", "qpsk", rayleigh(2, 2, 1), 10, 16, 400_000)
    h = complex_normal(np.random.default_rng(0), 200_000, 2, 2)
    noise_gains = np.linalg.inv(h.conj().mT @ h).diagonal(axis1=1, axis2=2).real
    by_stream = bpsk_ber(10 / noise_gains)
    assert_agrees(curve, Reference.given_error_probabilities(diversity_ber(10, 1), by_stream, 16))


@slow
@pytest.mark.parametrize("circular", [False, True])
def test_lmmse_on_two_by_two_fading(circular):
    """Given the channel, the filter's output is Gaussian about each value of the other symbol."""
    h, noise = complex_normal(np.random.default_rng(0), 1_000_000, 2, 2), 0.1
    h = h if circular else np.concatenate([h.real, h.imag], axis=1)
    gram = h.conj().mT @ h
    inverse = np.linalg.inv(gram + np.eye(2) * (noise if circular else noise / 2))
    own, other = (inverse @ gram)[:, 0].real.T
    spread = np.sqrt(noise / 2 * (inverse @ gram @ inverse)[:, 0, 0].real)
    rates = (stats.norm.sf((own + other) / spread) + stats.norm.sf((own - other) / spread)) / 2
    receiver = {"type": "lmmse-wp", "circular": circular}
    curve = uncoded(receiver, "bpsk", rayleigh(2, 2, 1), 10, 16, 400_000)
    # The two streams of a frame are taken to fade independently, which understates the spread.
    reference = Reference.given_error_probabilities(rates.mean(), rates.reshape(-1, 2), 16)
    assert_agrees(curve, reference._replace(stderr=stats.sem(rates)))


@slow
def test_zf_on_a_static_channel_loses_its_noise_gain():
    taps, bits = np.array([1, 0.5j, 0.3]) / np.sqrt(1.34), 400
    matrix = convolution_matrix(taps[:, None, None], bits // 2)
    gains = np.linalg.inv(matrix.conj().T @ matrix).diagonal().real
    curve = uncoded("zf", "qpsk", static(*taps.tolist()), 8, bits, 4000)
    # The filter colours the noise, so errors cluster. Each part of a symbol is ±1 here.
    rng = np.random.default_rng(0)
    noise = complex_normal(rng, 4000, len(matrix)) / 10**0.4
    filtered = (noise @ np.linalg.pinv(matrix).T).view(float)
    errors = filtered * rng.choice([-1, 1], filtered.shape) < -1
    expected = bpsk_ber(10**0.8 / gains).mean()
    assert_agrees(curve, Reference.given_error_probabilities(expected, errors, bits))


@slow
def test_the_genie_dfe_reaches_the_snr_of_salz():
    """1 + SNR is the geometric mean of 1 + |H|²/N0. A QPSK LLR has the mean 2 SNR, and twice that
    for its variance, though it is not quite Gaussian."""
    taps = np.array([0.407, 0.815, 0.407])
    power = np.abs(np.fft.fft(taps / np.linalg.norm(taps), 4096)) ** 2
    snr = np.exp(np.log1p(power * 10**0.6).mean()) - 1
    probe = ExitMeasurement("qpsk", static(*taps.tolist()), 2000)
    sent = probe.heard.genie.sent
    signs = np.sign(np.stack([sent.real, sent.imag], axis=-1)).reshape(FRAMES, -1)
    llrs = (probe.llrs("dfe", genie=True) * signs).ravel()
    assert llrs.mean() == pytest.approx(2 * snr, abs=4 * np.sqrt(4 * snr / llrs.size))
    assert llrs.var() == pytest.approx(4 * snr, rel=4 * np.sqrt(2 / llrs.size))


@pytest.mark.parametrize(
    "code",
    [
        example("code", "convolutional"),
        *slowly([{"type": "nr-ldpc", "k": 48, "n": 100}], [example("code", "lte-turbo")]),
    ],
)
def test_a_receiver_that_does_not_iterate_ignores_the_iterations(code):
    keys = {"code": code, "info_bits": 48, "modulation": "qpsk", "channel": rayleigh(1, 1, 2)}
    keys |= {"receivers": ["dfe", "mlse"], "ebn0_db": 5, "stop": {"frames": 300}}
    with pytest.warns(UserWarning, match="`iterations: 5` has no effect"):
        five = simulate(**keys, iterations=5)
    for once, often in zip(simulate(**keys, iterations=1).curves, five.curves, strict=True):
        assert once.bit_errors.all()
        assert often.bit_errors.tolist() == [once.bit_errors[0].tolist() * 5]
        np.testing.assert_allclose(often.info_content, np.tile(once.info_content, 5))


@pytest.mark.parametrize("early_stop", [False, True])
def test_a_receiver_that_does_not_iterate_runs_once(early_stop):
    keys = {"modulation": "qpsk", "channel": rayleigh(1, 1, 2), "early_stop": early_stop}
    link, passes = link_of(**keys, receivers=["dfe", "mlse", "mfb"], iterations=5), []
    simulator = Simulator(link, link.receivers, 32)
    simulator.poll = lambda: passes.append(1)
    simulator.run(Frames.drawn(link, np.arange(20 * simulator.width), 3.0), ["dfe", "mlse"])
    assert len(passes) == 2 * 20


@slow
def test_circular_changes_neither_a_complex_constellation_nor_a_neighbour():
    plain, circular = {"type": "lmmse-wp", "name": "a"}, {"type": "lmmse-wp", "circular": True}
    assert counts(simulate(receivers=[plain])) == counts(simulate(receivers=[plain | circular]))
    keys = {"modulation": "bpsk", "channel": rayleigh(1, 1, 2)}
    apart = [counts(simulate(**keys, receivers=[own]))[0] for own in (circular, plain)]
    assert counts(simulate(**keys, receivers=[circular, plain])) == apart


@pytest.mark.parametrize(
    ("receiver", "changes", "complaint"),
    [
        *[
            ({"type": name, "feedback": "posterior"}, {}, f"{name} does not iterate")
            for name in ("zf", "dfe", "mlse")
        ],
        ("zf", {"channel": rayleigh(2, 1, 2)}, "cannot separate 2 transmit antennas"),
        ("zf", {"channel": rayleigh(3, 1, 2), "modulation": "bpsk"}, "only 2 real numbers"),
        ("zf", {"channel": static([[1, 0.5]]), "modulation": "bpsk"}, "only 1 real number "),
        (
            {"type": "zf", "circular": True},
            {"channel": rayleigh(2, 1, 2), "modulation": "bpsk"},
            "only 1 complex number ",
        ),
        ("mlse", {}, "limit is 16,384"),
        ("mrf", {"modulation": "1024qam"}, "points for each node = 1,024"),
        (
            {"type": "lmmse-window", "exact": False},
            {"channel": rayleigh(2, 2, 4, doppler=0.01)},
            "cannot follow time-varying taps",
        ),
        ({"type": "lmmse-wp", "form": "springer"}, {"ebn0_db": 70}, "60 dB"),
        ({"type": "mlse", "circular": True}, {}, "circular"),
    ],
)
def test_a_refusal(receiver, changes, complaint):
    with pytest.raises(InputError, match=complaint):
        scenario(receivers=[receiver], **changes)


@pytest.mark.slow
def test_zf_on_moving_taps_has_the_counts_of_double_precision():
    keys = {"receivers": "zf", "code": "none", "modulation": "qpsk", "iterations": 1, "ebn0_db": 27}
    keys["channel"] = {"type": "rayleigh", "taps": 3, "doppler": 0.01}
    assert counts(simulate(**keys)) == counts(simulate(**keys, precision="double"))


@pytest.mark.parametrize(
    "csi",
    [
        {"type": "pilots", "length": 32},
        {"type": "pilots", "length": 4, "every": 50, "refine": True, "estimate_noise": True},
        {"type": "error", "variance": 0.3},
    ],
    ids=["preamble", "refined", "error"],
)
@pytest.mark.filterwarnings("ignore:.*has no effect")
def test_the_matched_filter_bound_knows_the_channel_whatever_the_csi(csi):
    """So it is the textbook's two-branch combiner, on taps whose estimate would go stale."""
    channel = {"type": "rayleigh", "rx": 2, "doppler": 0.003}
    link = {"info_bits": 1000, "code": "none", "modulation": "qpsk", "iterations": 1}
    curve = simulate(
        **link, channel=channel, csi=csi, receivers="mfb", stop={"frames": 1024}
    ).curve()
    snr = 10 ** (curve.ebn0_db[0] / 10)
    mu = np.sqrt(snr / (1 + snr))
    assert curve.ber[0, 0] == pytest.approx(((1 - mu) / 2) ** 2 * (2 + mu), rel=0.2)
    assert np.isnan(curve.mse).all()

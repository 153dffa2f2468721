"""Waveforms and faster-than-Nyquist signalling, against closed forms and dense algebra."""

import numpy as np
import pytest
from conftest import send
from dense import DenseLink, prefixed
from dense.constellations import Gaussian as Dense
from examples import BLOCKED, example
from oracles import Reference, assert_agrees, bpsk_ber, complex_normal
from scipy import signal, special

import gmpsim
from gmpsim.channels import CHANNELS
from gmpsim.equalizers.cyclic.blockwise import blockwise_equalizer
from gmpsim.equalizers.cyclic.frequency import one_tap_equalizer
from gmpsim.link import Frames, Simulator
from gmpsim.link.chain import Chain
from gmpsim.link.papr import peak_ratios
from gmpsim.modem import Gaussian, Message
from gmpsim.scenario import variants
from gmpsim.simd import Lanes, native_width
from gmpsim.theory import THEORIES, Snr, StoredLink
from gmpsim.turbo.front_end import effective_channel

slow = pytest.mark.slow
UNCODED = {
    "info_bits": 120,
    "code": "none",
    "interleaver": "none",
    "modulation": "qpsk",
    "channel": "awgn",
    "receivers": "lmmse-wp",
    "ebn0_db": 4,
    "precision": "double",
    "stop": {"frames": 2048},
}
CODE = example("code", "convolutional")


def link_of(**changes):
    return variants(gmpsim.Scenario(**UNCODED | changes))[0].case


def simulate(**changes):
    return gmpsim.simulate(gmpsim.Scenario(**UNCODED | changes), workers=1)


def rayleigh(taps, **options):
    return {"type": "rayleigh", "taps": taps, **options}


def q_of_root(square):
    return special.ndtr(-np.sqrt(square))


@slow
@pytest.mark.parametrize("receiver", ["lmmse-wp", "zf", "mfb"])
def test_each_carrier_of_ofdm_fades_as_one_rayleigh_tap(receiver):
    keys = {"info_bits": 128, "channel": rayleigh(8), "ebn0_db": 10, "stop": {"frames": 65536}}
    curve = simulate(**keys, waveform={"type": "ofdm", "block": 64}, receivers=receiver).curve()
    taps = complex_normal(np.random.default_rng(0), 20_000, 8) / np.sqrt(8)
    by_subcarrier = bpsk_ber(10 * np.abs(np.fft.fft(taps, 64)) ** 2)
    expected = (1 - np.sqrt(10 / 11)) / 2
    assert_agrees(curve, Reference.given_error_probabilities(expected, by_subcarrier, bits=128))


def test_zero_forcing_on_a_single_carrier_raises_the_noise_by_the_mean_inverse_power():
    response = np.array([0.8, 0.6j])
    loss = np.mean(np.abs(np.fft.fft(response, 10)) ** -2)
    channel = {"type": "static", "response": list(response)}
    results = simulate(waveform=example("waveform", "sc-fde"), channel=channel, receivers="zf")
    # The coloured noise clusters errors a little, so this understates the spread.
    reference = Reference.independent_errors(q_of_root(2 * 10**0.4 / loss), bits=120)
    assert_agrees(results.curve(), reference)


@slow
@pytest.mark.parametrize("modulation", ["qpsk", "bpsk"])
@pytest.mark.parametrize("name", BLOCKED)
def test_a_waveform_costs_nothing_in_white_noise(name, modulation):
    receivers = ["lmmse-wp", "ep", "lmmse-fd", "zf", "mfb", "awgn"]
    keys = {"waveform": example("waveform", name), "modulation": modulation, "info_bits": 1001}
    for curve in simulate(**keys, receivers=receivers).curves:
        assert_agrees(curve, Reference.independent_errors(q_of_root(2 * 10**0.4), bits=1001))


@pytest.mark.parametrize(
    ("waveform", "tx", "samples"),
    [
        ({"type": "ofdm", "block": 10}, 1, 6 * 12),
        ({"type": "sc-fde", "block": 16, "prefix": 5}, 1, 4 * 21),
        ({"type": "otfs", "block": 8, "doppler_bins": 3, "prefix": 0}, 2, 2 * 48),
    ],
)
def test_the_exact_rate_charges_prefixes_and_padding_and_the_nominal_one_neither(
    waveform, tx, samples
):
    keys = {"waveform": waveform, "channel": rayleigh(3, tx=tx)}
    assert link_of(**keys).esn0(0) == pytest.approx(10 * np.log10(2))
    assert link_of(**keys, ebn0_rate="exact").esn0(0) == pytest.approx(10 * np.log10(120 / samples))


class Bench:
    """Equalizers in lanes and in dense algebra, on the same frames with the same honest priors."""

    def __init__(self, frames, esn0_db=8, bits=64, **changes):
        self.link, self.esn0_db, self.bits = link_of(**changes), esn0_db, bits
        self.dense = dense = DenseLink(UNCODED | changes, frames)
        self.heard = dense.receive(10 ** (-esn0_db / 10))

    def priors(self, noise):
        """From a second look at each symbol, through this much noise."""
        sent, points = self.dense.sent, self.dense.constellation
        parts = np.random.default_rng(0).normal(0, np.sqrt(noise / 2), (2, *sent.shape))
        look = sent + (parts[0] if points.is_real else parts[0] + 1j * parts[1])
        weights = points.weigh(Dense(look / noise, np.full(sent.shape, 1 / noise)))
        return points.project(np.zeros(points.bits), weights)

    def run(self, equalizer, priors):
        """The samples and the messages."""
        link, lanes = self.link, Lanes(self.bits, native_width(self.bits))
        chain, kind, frames = Chain(link, [], lanes), link.constellation.kind, len(priors.w)
        channel = effective_channel(link.receiver_setup, lanes, chain.medium.observation)
        prior, out = (
            pair.empty(lanes, kind, link.layout.symbol_count) for pair in (Gaussian, Message)
        )
        equalize, found = equalizer(channel, prior, out), []
        for batch in np.resize(range(frames), (-(-frames // lanes.width), lanes.width)):
            send(chain, batch, self.esn0_db)
            prior.mean.write((priors.xi / priors.w)[batch])
            prior.variance.write(1 / priors.w[batch])
            channel.update()
            equalize()
            found.append([array.read() for array in (channel.observation.received, *out)])
        samples, *message = (np.concatenate(own)[:frames] for own in zip(*found, strict=True))
        return samples, Dense(*message)


def blocks(name, block, **options):
    return example("waveform", name, block=block, **options)


MOVING = rayleigh(3, doppler=0.03)
SMALL_LINKS = {
    "cyclic": (6, None, rayleigh(3), "16qam"),
    "long-prefix": (6, 6, rayleigh(3), "16qam"),
    "short-prefix": (8, 1, rayleigh(3), "16qam"),
    "no-prefix-odd": (9, 0, rayleigh(3), "16qam"),
    "doppler": (8, None, MOVING, "16qam"),
    "both": (5, 1, MOVING, "16qam"),
    "taps-fill-the-block": (3, None, rayleigh(3), "16qam"),
    "taps-fill-the-block-both": (3, 0, MOVING, "16qam"),
    "one-sample": (1, None, rayleigh(1), "16qam"),
    "one-sample-doppler": (1, 1, rayleigh(1, doppler=0.03), "16qam"),
    "real": (6, None, rayleigh(3), "4pam"),
    "real-odd": (5, None, rayleigh(3), "4pam"),
    "real-both": (5, 1, MOVING, "4pam"),
    "real-taps": (5, 0, example("channel", "static"), "4pam"),
    "antennas": (6, None, rayleigh(2, tx=2, rx=2), "16qam"),
    "antennas-both": (5, 0, rayleigh(2, tx=2, rx=2, doppler=0.03), "16qam"),
    "fewer-receive": (5, None, rayleigh(2, tx=2, rx=1), "4pam"),
    "fewer-receive-both": (5, 0, rayleigh(2, tx=2, rx=1, doppler=0.03), "16qam"),
}


@slow
@pytest.mark.parametrize("case", SMALL_LINKS)
@pytest.mark.parametrize("name", BLOCKED)
def test_samples_and_messages_equal_dense_algebra(name, case):
    block, prefix, channel, modulation = SMALL_LINKS[case]
    bench = Bench(
        8, waveform=blocks(name, block, prefix=prefix), channel=channel, modulation=modulation
    )
    priors = bench.priors(0.1)
    for equalizer, dense in [
        (blockwise_equalizer, prefixed.lmmse),
        (one_tap_equalizer, prefixed.one_tap),
    ]:
        samples, message = bench.run(equalizer, priors)
        np.testing.assert_allclose(samples, bench.heard.samples, atol=1e-12)
        for found, expected in zip(message, dense({}, bench.heard, priors), strict=True):
            np.testing.assert_allclose(found, expected, 1e-7, 1e-7)


@slow
@pytest.mark.parametrize("name", BLOCKED)
def test_single_precision_keeps_the_precision_of_a_message_at_high_snr(name):
    """With nearly known symbols, 1 − fᴴ A f would cancel to nothing."""
    keys = {"waveform": blocks(name, 60), "channel": rayleigh(3, doppler=0.003), "info_bits": 360}
    single, double = (Bench(8, 35, bits, **keys) for bits in (32, 64))
    sent = double.dense.sent
    for precision in (1e2, 1e7, 1e12):
        priors = Dense(sent * precision, np.full(sent.shape, precision))
        found, expected = (own.run(blockwise_equalizer, priors)[1].w for own in (single, double))
        np.testing.assert_allclose(found, expected, 1e-3)


def calibration(bench, message):
    """Each frame's squared error over the variance that its messages state."""
    errors = message.w * np.abs(message.xi / message.w - bench.dense.sent) ** 2
    return errors.mean(axis=1) * (2 if bench.dense.constellation.is_real else 1)


@slow
@pytest.mark.parametrize("case", ["cyclic", "doppler", "antennas", "real"])
@pytest.mark.parametrize("name", BLOCKED)
def test_messages_state_their_own_error_variance(name, case):
    block, prefix, channel, modulation = SMALL_LINKS[case]
    waveform = blocks(name, block, prefix=prefix)
    bench = Bench(2048, waveform=waveform, channel=channel, modulation=modulation)
    ratios = calibration(bench, bench.run(blockwise_equalizer, bench.priors(0.5))[1])
    assert abs(ratios.mean() - 1) < 4 * ratios.std() / np.sqrt(len(ratios)) < 0.04


@slow
@pytest.mark.parametrize("name", BLOCKED)
def test_a_frame_does_not_depend_on_its_lane_or_its_neighbours(name):
    keys = {"waveform": example("waveform", name, prefix=0), "code": CODE, "iterations": 3}
    link = link_of(**keys, channel=rayleigh(2), receivers="ep")
    simulator, places = Simulator(link, link.receivers, 64), np.arange(37)
    errors = [
        simulator.run(Frames.drawn(link, order, 4), ["ep"])["ep"].bit_errors
        for order in (places, places[::-1])
    ]
    assert errors[0].any()
    assert (errors[0] == errors[1][::-1]).all()


def qpsk_information(snr):
    normal, weights = np.polynomial.hermite_e.hermegauss(80)
    llrs = 2 * snr + 2 * np.sqrt(snr) * normal
    return 2 - 2 * np.average(np.logaddexp(0, -llrs), weights=weights) / np.log(2)


@slow
def test_ofdms_rate_is_the_mean_over_its_carriers():
    channel = example("channel", "static")
    powers = np.abs(np.fft.fft(channel["response"], 10)) ** 2
    truth = np.mean([qpsk_information(2 * snr) for snr in powers / powers.mean()])
    keys = {"waveform": blocks("ofdm", 10), "channel": channel, "ebn0_db": 0, "info_bits": 1001}
    found = simulate(**keys, rates={}, stop={"frames": 16}).rates[-1]
    assert found.measure == "lmmse-wp"
    assert abs(found.rate - truth) < found.rate_high - found.rate_low < 0.02


def raised_cosine(times, rolloff):
    return np.sinc(times) * np.pi / 4 * sum(np.sinc(rolloff * times + way) for way in (-0.5, 0.5))


@pytest.mark.parametrize(("tau", "rolloff"), [(0.9, 0.3), (0.7, 0.3), (0.5, 1), (0.2, 0.5)])
def test_ftns_taps_correlate_as_the_raised_cosine_at_multiples_of_tau(tau, rolloff):
    """Dropping a share e of the energy moves a correlation by at most 2√e + e."""
    options = {"type": "ftn", "tau": tau, "rolloff": rolloff, "kept_energy": 1 - 1e-7}
    taps = CHANNELS.make(options).responses.ravel()
    expected = raised_cosine(tau * np.arange(1 - len(taps), len(taps)), rolloff)
    np.testing.assert_allclose(np.correlate(taps, taps, "full"), expected, atol=7e-4)


@pytest.mark.parametrize("rolloff", [0, 0.3, 1])
def test_ftn_at_nyquists_rate_is_the_awgn_channel(rolloff):
    keys = {"modulation": "16qam", "stop": {"frames": 64}}
    own = simulate(**keys, channel={"type": "ftn", "tau": 1, "rolloff": rolloff}).curve()
    assert own.bit_errors.item() == simulate(**keys).curve().bit_errors.item() > 0


def tail_db(ratios, share):
    return 10 * np.log10(np.quantile(ratios, 1 - share))


@slow
def test_ofdms_peak_power_follows_its_known_law():
    """Ochiai and Imai's 1 − exp(−N √(πx/3) e^−x), which four samples a symbol miss by 0.2 dB."""
    ratios = peak_ratios({"waveform": blocks("ofdm", 256), "modulation": "qpsk"}, 256, 0, 1)
    levels = np.linspace(20, 5, 1000)
    shares = -np.expm1(-256 * np.sqrt(np.pi * levels / 3) * np.exp(-levels))
    for share in (0.3, 0.1, 0.01):
        expected = 10 * np.log10(np.interp(share, shares, levels))
        assert tail_db(ratios, share) == pytest.approx(expected, abs=0.2)


@slow
@pytest.mark.parametrize(("rolloff", "tau"), [(0.3, 1), (0.3, 0.7)])
def test_a_single_carriers_peak_power_equals_that_of_pulses_added_up_in_time(rolloff, tau):
    ratios = peak_ratios({"waveform": "serial", "modulation": "qpsk"}, 256, rolloff, tau)
    t, a = (np.arange(-256, 257) + 1e-6) * tau / 4, rolloff
    pulse = np.sin(np.pi * t * (1 - a)) + 4 * a * t * np.cos(np.pi * t * (1 + a))
    symbols = 1j ** np.random.default_rng(1).integers(0, 4, 256 * 4000)
    wave = signal.upfirdn(pulse / (t * (1 - (4 * a * t) ** 2)), symbols, up=4)
    power = np.abs(wave[1024 : 1024 * 3999].reshape(-1, 1024)) ** 2
    for share in (0.5, 0.1):
        expected = tail_db(power.max(axis=1) / power.mean(), share)
        assert tail_db(ratios, share) == pytest.approx(expected, abs=0.05)


OFDM = {"type": "ofdm", "block": 8}


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"waveform": OFDM | {"block": 131}}, "prime factor 131"),
        ({"waveform": OFDM | {"prefix": 9}}, "at most the block's 8"),
        ({"waveform": {"type": "otfs", "block": 8, "doppler_bins": 262}}, "prime factor 131"),
        ({"waveform": {"type": "serial", "prefix": 1}}, "prefix"),
        ({"channel": rayleigh(9)}, "at least the channel's 9 taps"),
        ({"csi": {"type": "pilots", "length": 4, "every": 12}}, "multiple of the waveform's block"),
        ({"receivers": {"type": "lmmse-window", "exact": False}}, "the same taps for all symbols"),
        ({"receivers": "zf", "channel": rayleigh(2, tx=2, rx=1)}, "as many receive antennas"),
        ({"receivers": "zf", "precision": "single"}, "double"),
        ({"channel": {"type": "ftn", "tau": 0.7, "rolloff": 0}}, "so sharp a pulse"),
    ],
)
def test_what_cannot_work_is_refused(changes, complaint):
    with pytest.raises(gmpsim.InputError, match=complaint):
        link_of(**{"waveform": OFDM} | changes)


def test_the_rayleigh_theory_curve_gives_ofdm_no_diversity_from_its_taps():
    keys = {"code": "none", "modulation": "qpsk", "info_bits": 32, "ebn0_db": 10}
    keys |= {"channel": {"type": "rayleigh", "taps": 8}, "waveform": {"type": "ofdm", "block": 16}}
    link = StoredLink(variants(gmpsim.Scenario(**keys))[0].case.resolved())
    theory = THEORIES["rayleigh"](link, Snr(np.array([10.0]), True, 10 * np.log10(2)))
    assert theory.ber == pytest.approx(2.327e-2, rel=1e-3)

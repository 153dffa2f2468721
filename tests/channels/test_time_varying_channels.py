"""The standard channels against their definitions, in short frames and in long ones."""

import math

import numpy as np
import pytest
from conftest import scenario, send
from scipy.special import j0

from gmpsim import InputError
from gmpsim.link.chain import Chain
from gmpsim.scenario import variants
from gmpsim.simd import Lanes

DOPPLER = 0.02
TIMES = 90

# Delays, powers in dB, and the RMS delay spread that they give.
LTE = {  # ns
    "epa": ("0 30 70 90 110 190 410", "0 -1 -2 -3 -8 -17.2 -20.8", 43.1),
    "eva": (
        "0 30 150 310 370 710 1090 1730 2510",
        "0 -1.5 -1.4 -3.6 -0.6 -9.1 -7 -12 -16.9",
        356.7,
    ),
    "etu": ("0 50 120 200 230 500 1600 2300 5000", "-1 -1 -1 0 0 0 -3 -5 -7", 990.9),
}
TDL = {  # in delay spreads; the line of sight comes first
    "tdl-d": (
        "0 0 .035 .612 1.363 1.405 1.804 2.596 1.775 4.042 7.937 9.424 9.708 12.525",
        "-.2 -13.5 -18.8 -21 -22.8 -17.9 -20.1 -21.9 -22.9 -27.8 -23.6 -24.8 -30 -27.7",
        0.9937,
    ),
    "tdl-e": (
        "0 0 .5133 .544 .563 .544 .7112 1.9092 1.9293 1.9589 2.6426 3.7136 5.4524 12.0034 20.6519",
        "-.03 -22.03 -15.8 -18.1 -19.8 -22.9 -22.4 -18.6 -20.8 -22.6 -22.3 -25.6 -20.2 -29.8 -29.2",
        1.0002,
    ),
}
COST = {  # µs; then each path's spectrum: Rice, classical, or Gaussian 1 or 2
    "ra4": ("0 .2 .4 .6", "0 -2 -10 -20", 0.13, "RCCC"),
    "ra6": ("0 .1 .2 .3 .4 .5", "0 -4 -8 -12 -16 -20", 0.10, "RCCCCC"),
    "tu6": ("0 .2 .6 1.6 2.4 5", "-3 0 -2 -6 -8 -10", 1.07, "CC1122"),
    "tu6-alt": ("0 .2 .5 1.6 2.3 5", "-3 0 -2 -6 -8 -10", 1.06, "CCC122"),
    "tu12": (
        "0 .2 .4 .6 .8 1.2 1.4 1.8 2.4 3 3.2 5",
        "-4 -3 0 -2 -3 -5 -7 -5 -6 -9 -11 -10",
        1.00,
        "CCC111112222",
    ),
    "bu6": ("0 .4 1 1.6 5 6.6", "-3 0 -3 -5 -2 -4", 2.39, "CC1122"),
    "bu6-alt": ("0 .3 1 1.6 5 6.6", "-2.5 0 -3 -5 -2 -4", 2.41, "CC1122"),
    "bu12": (
        "0 .2 .4 .8 1.6 2.2 3.2 5 6 7.2 8.2 10",
        "-7 -3 -1 0 -2 -6 -7 -1 -2 -7 -10 -15",
        2.49,
        "CCC112222222",
    ),
    "ht6": ("0 .2 .4 .6 15 17.2", "0 -2 -4 -7 -6 -12", 5.04, "CCCC22"),
    "ht6-alt": ("0 .1 .3 .5 15 17.2", "0 -1.5 -4.5 -7.5 -8 -17.7", 3.92, "CCCC22"),
    "ht12": (
        "0 .2 .4 .6 .8 2 2.4 15 15.2 15.8 17.2 20",
        "-10 -8 -6 -4 0 0 -4 -8 -9 -10 -12 -14",
        4.98,
        "CCC111222222",
    ),
}
HF = {  # ms, Hz
    "low-quiet": (0.5, 0.5),
    "low-moderate": (2, 1.5),
    "low-disturbed": (6, 10),
    "mid-quiet": (0.5, 0.1),
    "mid-moderate": (1, 0.5),
    "mid-disturbed": (2, 1),
    "mid-nvis": (7, 1),
    "high-quiet": (1, 0.5),
    "high-moderate": (3, 10),
    "high-disturbed": (7, 30),
}


def table(row):
    delays, levels = (np.array(text.split(), float) for text in row[:2])
    return delays, 10 ** (levels / 10)


def link_of(channel, symbols=100, **changes):
    plain = {"code": "none", "modulation": "bpsk", "iterations": 1, "interleaver": "none"}
    return variants(scenario(channel=channel, info_bits=symbols, **plain | changes))[0].case


def channel_of(kind, **options):
    return link_of({"type": kind, **options}).channel


def correlation(spectrum, cycles):
    """E[h(t + lag) conj(h(t))], at lags in cycles of the largest shift."""
    if spectrum in "CR":
        return j0(2 * np.pi * cycles)
    lobes = {
        "1": [(1, -0.8, 0.05), (10**-1, 0.4, 0.1)],
        "2": [(1, 0.7, 0.1), (10**-1.5, -0.4, 0.15)],
    }
    f = np.linspace(-2, 2, 801)
    density = sum(a * np.exp(-((f - f0) ** 2) / (2 * s**2)) for a, f0, s in lobes[spectrum])
    return np.exp(2j * np.pi * np.outer(cycles, f)) @ density / density.sum()


def pulse(time, rolloff=0.25):
    time = time + 1e-9  # off the removable singularity
    return np.sinc(time) * np.cos(np.pi * rolloff * time) / (1 - (2 * rolloff * time) ** 2)


def unfolded(channel, terms, span, times):
    """[frame, time, tap] of the first antenna pair."""
    basis = channel.basis(span)
    first, phase = np.divmod(times, len(basis))
    weights = np.zeros((len(times), terms.shape[1]), complex)
    np.put_along_axis(weights, first[:, None] + np.arange(basis.shape[1]), basis[phase], axis=1)
    return weights @ terms[..., 0, 0]


@pytest.fixture
def law(monkeypatch):
    """The exact mean [time, tap], and covariance [time, tap, tap] with the first of the times.

    Taps are linear in their white draws, so each draw is set to 1 in turn.
    """

    def exact(channel, span, times):
        sizes = []

        def one_at_a_time(seed, purpose, frames, *shape):
            sizes.append(math.prod(shape))
            return (frames[:, None] == np.arange(sizes[0])).reshape(-1, *shape).astype(complex)

        def taps(frames):
            return unfolded(channel, channel.realise(1, frames, span), span, times)

        monkeypatch.setattr("gmpsim.channels.fading.gaussians", one_at_a_time)
        mean = taps(np.array([-1]))[0]
        parts = taps(np.arange(sizes[0])) - mean
        return mean, np.tensordot(parts, parts[:, 0].conj(), (0, 0))

    return exact


def assert_law(law, channel, delays, powers, correlations, los_power=0.0, span=TIMES, times=None):
    """Delays are in symbols. `los_power` is in the unit of the scattered `powers`."""
    times = np.arange(span) if times is None else times
    mean, covariance = law(channel, span, times)
    lags = np.arange(channel.shape.taps) - channel.first_tap
    gains, rice = pulse(lags[:, None] - delays) * np.sqrt(powers), los_power / powers.sum()
    gains /= np.linalg.norm(gains) * math.sqrt(1 + rice)
    expected = np.einsum("lp,mp,pk->klm", gains, gains, np.array(correlations))
    np.testing.assert_allclose(covariance, expected, atol=2e-6)
    np.testing.assert_allclose(
        channel.tap_moments, expected[0] + np.diag(abs(mean[0]) ** 2), atol=2e-6
    )
    turning = np.exp(2j * np.pi * 0.7 * getattr(channel, "doppler", 0) * times)
    direct = np.outer(turning, lags == 0) * math.sqrt(rice / (1 + rice))
    np.testing.assert_allclose(mean, direct, atol=2e-6)
    told = sum(
        np.multiply.outer(spectrum.autocorrelation(1.0 * times - times[0]), mixing @ mixing.T)
        for mixing, spectrum in channel.scatters
    )
    moments = expected + np.einsum("kl,m->klm", direct, direct[0].conj())
    np.testing.assert_allclose(told, moments, atol=2e-6)


def cost_paths(profile, rate, cycles):
    (delays, powers), spectra = table(COST[profile]), COST[profile][3]
    los_power = powers[0] * 0.91**2 / (0.91**2 + 0.41**2) * (spectra[0] == "R")
    powers[0] -= los_power
    return delays * 1e-6 * rate, powers, [correlation(name, cycles) for name in spectra], los_power


@pytest.mark.parametrize("name", LTE)
def test_lte_paths_have_jakes_spectra(law, name):
    channel = channel_of(name, symbol_rate="3 MHz", doppler="60 kHz")
    (delays, powers), jakes = table(LTE[name]), correlation("C", DOPPLER * np.arange(TIMES))
    assert_law(law, channel, delays * 3e-3, powers, [jakes] * len(delays))


@pytest.mark.parametrize("name", TDL)
def test_tdl_has_a_shifted_line_of_sight(law, name):
    channel = channel_of(name, symbol_rate=1e7, delay_spread="130 ns", doppler=DOPPLER)
    (delays, powers), jakes = table(TDL[name]), correlation("C", DOPPLER * np.arange(TIMES))
    assert_law(law, channel, 1.3 * delays[1:], powers[1:], [jakes] * len(delays[1:]), powers[0])
    expected = {"tdl-d": 8.98, "tdl-e": 9.27}[name]
    assert 10 * math.log10(channel.rice) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("profile", COST)
def test_cost207_paths_have_the_spectra_of_their_classes(law, profile):
    channel = channel_of("cost207", profile=profile, symbol_rate=1.3e6, doppler=DOPPLER)
    assert_law(law, channel, *cost_paths(profile, 1.3e6, DOPPLER * np.arange(TIMES)))


@pytest.mark.parametrize("conditions", HF)
def test_watterson_by_name_and_by_numbers(law, conditions):
    milliseconds, hertz = HF[conditions]
    times = np.arange(40) * round(60 / hertz)
    gaussian = np.exp(-2 * (np.pi * hertz / 2 * times / 2400) ** 2)
    for keys in ({"conditions": conditions}, {"delay": f"{milliseconds} ms", "spread": hertz}):
        delays = np.array([0, 2.4 * milliseconds])
        channel = channel_of("watterson", **keys)
        assert_law(
            law, channel, delays, np.ones(2), [gaussian] * 2, span=times[-1] + 1, times=times
        )


def test_watterson_without_spread_is_quasi_static():
    assert not channel_of("watterson", delay="1 ms", spread=0).varies


@pytest.mark.parametrize("profile", ["ra4", "tu6"])
@pytest.mark.parametrize(("span", "doppler"), [(20_000, 0.002), (1_000_000, 1e-5), (10**6, 1e-9)])
def test_long_frames_have_the_same_law(law, profile, span, doppler):
    channel = channel_of("cost207", profile=profile, symbol_rate=3e5, doppler=doppler)
    assert len(channel.basis(span)) < span
    times = span - 1 - np.r_[0, np.geomspace(1, span - 1, 60).astype(int)]
    paths = cost_paths(profile, 3e5, doppler * (times - times[0]))
    assert_law(law, channel, *paths, span=span, times=times)


def test_a_channel_that_is_sampled_at_every_symbol_has_the_same_law(law):
    channel, times = channel_of("rayleigh", doppler=0.2), np.r_[0:10, 10:2000:51]
    assert_law(law, channel, 0, np.ones(1), [correlation("C", 0.2 * times)], 0, 2000, times)


def rms_spread(channel):
    powers = channel.tap_moments.diagonal()
    return math.sqrt(np.cov(np.arange(len(powers)), aweights=powers, bias=True))


WHOLE = {"kept_energy": 1 - 1e-9}


@pytest.mark.parametrize("name", LTE)
def test_lte_delay_spread(name):
    channel = channel_of(name, symbol_rate="100 MHz", **WHOLE)  # every path is on a sample
    assert 10 * rms_spread(channel) == pytest.approx(LTE[name][2], abs=0.05)


@pytest.mark.parametrize("profile", COST)
def test_cost207_delay_spread(profile):
    channel = channel_of("cost207", profile=profile, symbol_rate="10 MHz", **WHOLE)
    assert rms_spread(channel) / 10 == pytest.approx(COST[profile][2], abs=0.005)


@pytest.mark.parametrize("name", TDL)
@pytest.mark.parametrize("k_factor", [None, 0, "13 dB"])
def test_tdl_delay_spread_includes_the_line_of_sight(name, k_factor):
    """A path between two samples loses up to rolloff/2 of its energy, and so half that in RMS."""
    keys = {"symbol_rate": 1e8, "delay_spread": "300 ns", "rolloff": 0.04, "k_factor": k_factor}
    expected = 30 * (TDL[name][2] if k_factor is None else 1)
    assert rms_spread(channel_of(name, **keys, **WHOLE)) == pytest.approx(expected, rel=0.01)


def sent(link, stride=1):
    """The true taps in the transmitter's lanes, and the believed ones: [frame, time, tap]."""
    chain, seen = Chain(link, link.receivers, Lanes(32, 16)), []
    for indices in np.arange(64).reshape(-1, 16):
        send(chain, indices, 10)
        observations = (chain.medium.observation, chain.loops["lmmse-wp"].reception.observation)
        seen.append(
            [each.taps.read()[:, ::stride, :, 0, 0].astype(complex) for each in observations]
        )
    return np.concatenate(seen, axis=1)


def assert_mean(values, expected):
    """Over independent frames. Student's t with 63 degrees passes 5 once in 200,000 times."""
    error = values.std(ddof=1) / math.sqrt(len(values))
    assert abs(values.mean() - expected) < 5 * error < 0.15


def assert_correlation(taps, lag, expected):
    assert_mean((taps[:, lag:] * taps[:, : taps.shape[1] - lag].conj()).mean(axis=1), expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("symbols", "doppler"), [(1000, 0.1), (100_000, 0.01), (1_000_000, 1e-4), (20_000, 0.5)]
)
def test_the_lanes_hold_jakes_taps_and_a_fixed_error(symbols, doppler):
    channel, stride = {"type": "rayleigh", "doppler": doppler}, 1 + int(0.01 / doppler)
    true, believed = sent(link_of(channel, symbols, csi={"type": "error", "variance": 0.1}), stride)
    for cycles in (0, 0.2, 0.4, 0.6, 1.1, 5):
        lag = round(cycles / doppler / stride)
        assert_correlation(true[..., 0], lag, j0(2 * np.pi * doppler * lag * stride))
    errors = believed - true
    assert abs(errors - errors[:, :1]).max() < 1e-5
    static, estimated = sent(link_of("rayleigh", csi={"type": "error", "variance": 0.1}))
    np.testing.assert_allclose(errors[:, :1], estimated - static, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("symbols", [600, 2500])
@pytest.mark.parametrize("profile", ["ra4", "tu6"])
def test_the_lanes_hold_each_paths_spectrum(profile, symbols):
    keys = {"type": "cost207", "profile": profile, "symbol_rate": 5e6, "doppler": 0.2}
    true, believed = sent(link_of(keys, symbols, csi={"type": "error", "variance": 0.1}))
    lags = np.array([0, 1, 2, 7])
    delays, powers, correlations, los_power = cost_paths(profile, 5e6, 0.2 * lags)
    for delay, power, scattered in zip(delays, powers, correlations, strict=True):
        direct = los_power * (delay == 0)
        expected = (power * scattered + direct * np.exp(2j * np.pi * 0.14 * lags)) / (
            power + direct
        )
        path = true[..., round(delay)] * math.sqrt((powers.sum() + los_power) / (power + direct))
        for lag, value in zip(lags, expected, strict=True):
            assert_correlation(path, lag, value)
    errors = believed - true
    assert abs(errors - errors[:, :1]).max() < 1e-5


@pytest.mark.slow
def test_the_lanes_hold_two_independent_watterson_paths():
    link = link_of({"type": "watterson", "delay": "1.25 ms", "spread": "10 Hz"}, 20_000)
    true = sent(link)[0] * math.sqrt(2)
    assert true.shape[2] == 4
    for lag in (0, 40, 80, 160, 1000):
        for tap in (0, 3):
            assert_correlation(true[..., tap], lag, math.exp(-2 * (np.pi * 5 * lag / 2400) ** 2))
    assert_mean((true[..., 0] * true[..., 3].conj()).mean(axis=1), 0)


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        ({"type": "watterson"}, "either `conditions`, or `delay` and `spread`"),
        ({"type": "watterson", "delay": "1 ms"}, "either `conditions`"),
        ({"type": "watterson", "conditions": "mid-quiet", "spread": 1}, "either `conditions`"),
        ({"type": "watterson", "conditions": "stormy"}, "stormy"),
        ({"type": "watterson", "delay": 2, "spread": 1}, "`delay` is in seconds"),
        ({"type": "watterson", "delay": "1 ms", "spread": -1}, "spread"),
        ({"type": "watterson", "delay": "1 ms", "spread": "1 kHz"}, "a quarter"),
        ({"type": "watterson", "conditions": "mid-quiet", "doppler": 0.1}, "doppler"),
        ({"type": "watterson", "conditions": "mid-quiet", "k_factor": 1}, "k_factor"),
        ({"type": "cost207", "symbol_rate": 1e6}, "profile"),
        ({"type": "cost207", "symbol_rate": 1e6, "profile": "tu7"}, "tu7"),
        ({"type": "cost207", "symbol_rate": 1e6, "profile": "ra4", "k_factor": 1}, "k_factor"),
        ({"type": "eva"}, "symbol_rate"),
        ({"type": "eva", "symbol_rate": 1e6, "doppler": 70}, "doppler"),
        ({"type": "eva", "symbol_rate": 100, "doppler": "70 Hz"}, "doppler"),
        ({"type": "etu", "symbol_rate": "1 GHz"}, "over the limit"),
        ({"type": "tdl-d", "symbol_rate": 1e6}, "delay_spread"),
        ({"type": "tdl-e", "symbol_rate": 1e6, "delay_spread": 1e-7, "k_factor": -1}, "k_factor"),
    ],
)
def test_bad_input(channel, message):
    with pytest.raises(InputError, match=message):
        link_of(channel)

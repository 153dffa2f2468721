"""The statistics of fading models and of channel estimates."""

import numpy as np
import pytest
from conftest import MIMO, counts, scenario, send, simulate
from dense import DenseLink
from oracles import Reference, assert_agrees, convolution_matrix
from scipy import special, stats

import gmpsim
from gmpsim import InputError
from gmpsim.channels import CHANNELS
from gmpsim.channels.profiles import TDL_PROFILES
from gmpsim.channels.pulse import raised_cosine
from gmpsim.link import Frames, Simulator
from gmpsim.scenario import variants

FRAMES = np.arange(40_000)
NOISE = 4 / np.sqrt(len(FRAMES))  # four standard errors of a second moment of size 1


def draws(kind="rayleigh", **options):
    return CHANNELS.make({"type": kind, **options}).realise(3, FRAMES, 1)[:, 0]


def covariance(values):
    values = values.reshape(len(values), -1)
    return values.T @ values.conj() / len(values)


@pytest.mark.parametrize(
    ("options", "powers"),
    [
        ({"taps": 3}, [1, 1, 1]),
        ({"profile_db": "[0 -10 3.0103]"}, [1, 0.1, 2]),
        ({"taps": 3, "decay_db": 3.0103}, [4, 2, 1]),
    ],
)
def test_taps_are_independent_and_circular_with_the_stated_powers(options, powers):
    taps = draws(**options)[..., 0, 0] / np.sqrt(np.divide(powers, sum(powers)))
    np.testing.assert_allclose(covariance(taps), np.eye(3), atol=NOISE)
    np.testing.assert_allclose(np.mean(taps**2, axis=0), 0, atol=1.5 * NOISE)


def test_kronecker_correlation():
    taps = draws(tx=3, rx=2, tx_correlation=0.8, rx_correlation=0.4)
    expected = np.kron([[1, 0.4], [0.4, 1]], [[1, 0.8, 0.64], [0.8, 1, 0.8], [0.64, 0.8, 1]])
    np.testing.assert_allclose(covariance(taps), expected, atol=NOISE)


def test_rician_envelope():
    envelope = np.abs(draws(k_factor=3)).ravel()
    assert stats.kstest(envelope, stats.rice(np.sqrt(6), scale=np.sqrt(1 / 8)).cdf).pvalue > 1e-3
    np.testing.assert_allclose(
        draws(k_factor=3, taps=2).mean(axis=0).ravel(), [0.75**0.5, 0], atol=NOISE
    )


def textbook_pulse(time, rolloff):
    return np.sinc(time) * np.cos(np.pi * rolloff * time) / (1 - (2 * rolloff * time) ** 2)


@pytest.mark.parametrize("name", ["tdl-a", "tdl-b", "tdl-c"])
def test_tdl_taps_have_the_covariance_of_their_filtered_paths(name):
    delays, levels = np.array(TDL_PROFILES[name]).T
    powers = 10 ** (levels / 10)
    assert np.sqrt(np.cov(delays, aweights=powers, bias=True)) == pytest.approx(1, abs=0.002)
    options = {"delay_spread": "130 ns", "symbol_rate": "10 MHz", "rolloff": 0.22}
    channel = CHANNELS.make({"type": name, **options})
    times = np.arange(channel.shape.taps) - channel.first_tap
    pulses = textbook_pulse(times[:, None] - 1.3 * delays, 0.22)
    expected = (pulses * powers) @ pulses.T
    everything = np.sum(
        powers * textbook_pulse(np.arange(-99, 99)[:, None] - 1.3 * delays, 0.22) ** 2
    )
    assert np.trace(expected) > 0.999 * everything
    np.testing.assert_allclose(
        covariance(draws(name, **options)), expected / np.trace(expected), atol=NOISE / 2
    )


def test_paths_on_the_symbol_grid_are_plain_taps():
    options = {"delays": "[1 us, 3 us]", "profile_db": [0, 0], "symbol_rate": 1e6}
    np.testing.assert_allclose(
        covariance(draws("paths", **options)), np.diag([0.5, 0, 0.5]), atol=NOISE
    )
    assert raised_cosine(np.array([1.25]), 0.4) == pytest.approx(np.pi / 4 * np.sinc(1.25))


@pytest.mark.parametrize(("doppler", "times"), [(1e-5, 300), (0.01, 300), (0.2, 1000)])
def test_tones_have_the_bessel_autocorrelation(doppler, times):
    tones = CHANNELS.make({"type": "rayleigh", "doppler": doppler}).basis(times)[:, 1:]
    expected = special.j0(2 * np.pi * doppler * np.arange(times))
    np.testing.assert_allclose(tones @ tones[0].conj(), expected, atol=1e-5)


def test_the_link_sends_through_taps_with_that_autocorrelation():
    channel = {"type": "rayleigh", "tx": 2, "rx": 2, "taps": 4, "doppler": 0.03, "k_factor": 1}
    link = variants(scenario(channel=channel))[0].case
    simulator, seen = Simulator(link, link.receivers, 64), []
    chain, lanes = simulator.chain, np.arange(simulator.width)
    transmitter, observation = chain.transmitter, chain.medium.observation
    for start in range(0, 2000, simulator.width):
        send(chain, start + lanes, 120.0)
        seen.append(observation.taps.read())
    sent = convolution_matrix(seen[-1][0], link.layout.burst_length) @ transmitter.symbols.read()[0]
    np.testing.assert_allclose(observation.received.read()[0].ravel(), sent, atol=1e-5)
    taps = np.concatenate(seen)
    measured = np.mean(taps * taps[:, :1].conj(), axis=(0, 3, 4)).sum(axis=1)
    expected = 0.5 + 0.5 * special.j0(2 * np.pi * 0.03 * np.arange(link.layout.burst_samples))
    np.testing.assert_allclose(measured, expected, atol=0.03)


def test_mobility_leaves_the_uncoded_ber_of_flat_fading_alone():
    keys = {"code": "none", "modulation": "bpsk", "iterations": 1, "ebn0_db": 10}
    channel = {"type": "rayleigh", "doppler": 0.05}
    reference = Reference.time_varying_diversity(10, 1, bits=200, doppler=0.05)
    for curve in simulate(
        **keys, channel=channel, receivers=["lmmse-wp", "mfb"], stop={"frames": 3000}
    ).curves:
        assert_agrees(curve, reference)


@pytest.mark.parametrize(
    ("csi", "expected"),
    [
        ({"type": "error", "variance": 0.02}, 0.02),
        ({"type": "pilots", "length": 7, "estimator": "ls"}, 3 * 0.5 / 7),
        ({"type": "pilots", "length": 10}, sum(1 / (1.11 / p + 10 / 0.5) for p in (1, 0.1, 0.01))),
    ],
)
def test_estimation_error_equals_theory(csi, expected):
    channel = {"type": "rayleigh", "tx": 2, "rx": 2, "taps": 3, "decay_db": 10}
    link = scenario(channel=channel, csi=csi, info_bits=2, ebn0_db=None, esn0_db=0)
    made = gmpsim.frames(link, 10 * np.log10(2), FRAMES)
    assert made.n0 == pytest.approx(0.5)
    assert made.noise_variance == pytest.approx(0.5 + 2 * expected)
    measured = 3 * np.mean(np.abs(made.taps - made.true_taps) ** 2)
    assert measured == pytest.approx(expected, rel=NOISE / 2)


def test_least_squares_equals_numpys():
    """The dense link gives the preamble's noisy samples, and numpy fits the taps to them."""
    frames, snr_db, tap_count, length = 8, 4, 3, 9
    keys = MIMO | {
        "channel": {"type": "rayleigh", "tx": 2, "rx": 3, "taps": tap_count},
        "csi": {"type": "pilots", "length": length, "estimator": "ls"},
        "precision": "double",
    }
    estimates = gmpsim.frames(gmpsim.Scenario(**keys), snr_db, range(frames)).taps

    dense = DenseLink(keys, frames)
    samples = dense.samples(10 ** (-dense.esn0_db(snr_db) / 10))
    after_prefix = np.arange(length) + tap_count - 1
    pilots = np.hstack([dense.burst.pilots[after_prefix - delay] for delay in range(tap_count)])
    for estimate, received in zip(estimates, samples[:, after_prefix], strict=True):
        fitted = np.linalg.lstsq(pilots, received)[0]  # [tap × tx, rx]
        np.testing.assert_allclose(estimate, fitted.reshape(tap_count, 2, 3).mT, atol=1e-12)


def test_ber_approaches_perfect_knowledge_as_pilots_grow():
    csi = [*({"type": "pilots", "length": length} for length in (8, 32, 128, 4096)), "perfect"]
    results = simulate(sweep={"csi": csi}, stop={"frames": 1000})
    *estimated, perfect = (curve.ber[0, -1] for curve in results.curves)
    assert estimated == sorted(estimated, reverse=True)
    assert estimated[0] > 3 * perfect
    assert estimated[-1] == pytest.approx(perfect, rel=0.05)


def test_the_receiver_counts_the_error_as_noise_and_pilots_as_overhead():
    link = variants(scenario(csi={"type": "pilots", "length": 10, "estimator": "ls"}))[0].case
    simulator = Simulator(link, link.receivers, 64)
    simulator.run(Frames.drawn(link, np.arange(2), 10.0), ["lmmse-wp"])
    np.testing.assert_allclose(
        simulator.chain.loops["lmmse-wp"].reception.observation.noise.read(), 0.1 * (1 + 8 / 10)
    )
    assert link.format.exact_rate == 200 / (408 + 13 * 8)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"csi": {"type": "pilots", "length": 7}}, "tx × taps = 8"),
        (
            {"channel": {"type": "rayleigh", "doppler": 0.01}, "receivers": "lmmse-fd"},
            "needs quasi-static",
        ),
        (
            {
                "channel": {"type": "rayleigh", "doppler": 0.01},
                "csi": {"type": "pilots", "length": 9},
                "receivers": "lmmse-fd",
            },
            "needs quasi-static",
        ),
        ({"channel": {"type": "tdl-a", "delay_spread": 300, "symbol_rate": 1e6}}, "in seconds"),
    ],
)
def test_what_cannot_work_is_refused(changes, reason):
    with pytest.raises(InputError, match=reason):
        scenario(**changes)


@pytest.mark.parametrize("name", ["tdl-a", "tdl-b", "tdl-c"])
@pytest.mark.parametrize("k_factor", [0, 1, 10])
def test_the_taps_have_the_stated_rms_delay_spread_with_any_line_of_sight(name, k_factor):
    # A small rolloff gives each path the same energy at any sampling phase, to within 2.5%.
    options = {"delay_spread": "1 us", "symbol_rate": "30 MHz", "rolloff": 0.05}
    channel = CHANNELS.make({"type": name, **options, "k_factor": k_factor, "kept_energy": 0.99999})
    powers = channel.tap_moments.diagonal()
    spread = np.sqrt(np.cov(np.arange(len(powers)), aweights=powers, bias=True))
    assert spread == pytest.approx(30, rel=0.025 / 2)
    assert channel.revision.number == (2 if k_factor else 1)


def static(response, **options):
    return {"type": "static", "response": list(map(complex, response)), **options}


def test_residue_leaves_a_static_channel_real_and_sparse():
    exact = [0.8, 0, -0.6]
    rounded = static([0.8, 1e-17, 0.6 * np.exp(1j * np.pi)])
    channel = CHANNELS.make(rounded)
    assert (channel.kind, channel.support.tolist(), channel.revision.number) == ("real", [0, 2], 2)
    keys = {"modulation": "bpsk", "ebn0_db": 1}
    assert counts(simulate(**keys, channel=rounded)) == counts(
        simulate(**keys, channel=static(exact))
    )


@pytest.mark.parametrize(
    ("response", "kind", "support"),
    [
        ([1, 0, 0.5], "real", [0, 2]),
        ([1, 1e-9], "real", [0, 1]),
        ([1, 0.3 + 1e-9j], "complex", [0, 1]),
        ([1e-20, 1e-21j], "complex", [0, 1]),
        ([1 + 1e-17j, 0.3j], "complex", [0, 1]),
    ],
)
def test_weak_parts_of_a_static_channel_are_kept(response, kind, support):
    channel = CHANNELS.make(static(response))
    assert (channel.kind, channel.support.tolist(), channel.revision.number) == (kind, support, 1)
    taps = channel.realise(1, np.arange(1), 1).ravel()
    np.testing.assert_allclose(taps, response / np.linalg.norm(response), rtol=1e-15)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (static([1e-4], normalize=False), "-80 dB with `normalize: false`, so the received SNR"),
        (static([0.1], normalize=False), "20 dB below"),
        (static([60, 80], normalize=False), "40 dB above"),
        (static([0.5], normalize=False), None),
        (static([1e-4]), None),
        ({"type": "rayleigh", "rx": 2, "tx_correlation": 0.5}, "`tx_correlation` has no effect"),
        ({"type": "rayleigh", "rx": 2, "rx_correlation": 0.5}, None),
        ({"type": "rayleigh", "profile_db": [1, 0.5, 0.25]}, "linear powers"),
        ({"type": "rayleigh", "profile_db": [0, -3]}, None),
        ({"type": "tdl-a", "delay_spread": "100 ns", "symbol_rate": 10}, "flat"),
        ({"type": "tdl-a", "delay_spread": "100 ns", "symbol_rate": "10 MHz"}, None),
    ],
)
def test_a_probable_mistake_gets_a_caution(options, words):
    warnings = CHANNELS.make(options).warnings()
    assert [words in warning for warning in warnings] == [True] * bool(words)


def test_scaling_is_described_in_decibels():
    assert "(-80 dB)" in CHANNELS.make(static([1e-4], normalize=False)).describe_scaling()
    assert "(+80 dB)" in CHANNELS.make(static([1e-4])).describe_scaling()


@pytest.mark.parametrize(
    ("name", "energy", "gain_at_nyquist"),
    [
        ("proakis-a", 1.0010, 0.24),
        ("proakis-b", 0.9955, 0.001),
        ("proakis-c", 0.9996, 0.222),
        ("dicode", 2, 2),
        ("epr4", 4, 0),
    ],
)
def test_a_textbook_channel_has_its_known_energy_and_band_edge(name, energy, gain_at_nyquist):
    channel = CHANNELS.make({"type": name, "normalize": False})
    taps = channel.realise(1, np.arange(1), 20).ravel() * channel.gain**0.5
    assert taps @ taps == pytest.approx(energy, abs=1e-4)
    assert abs(np.polyval(taps, -1)) == pytest.approx(gain_at_nyquist, abs=1e-9)

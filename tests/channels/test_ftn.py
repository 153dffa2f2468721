"""Faster than Nyquist: the energy that is sent, and a channel that no receiver's model shortens."""

import laws
import numpy as np
import pytest
from conftest import scenario, simulate

import gmpsim

ON_OFF = {"type": "custom", "points": [0, 1]}
FTN = {"type": "ftn", "tau": 0.5, "rolloff": 0.3}
SHORT = FTN | {"tau": 0.6, "kept_energy": 0.99}
LINK = {"info_bits": 4096, "code": "none", "modulation": "bpsk", "channel": FTN, "iterations": 1}
LINK |= {"receivers": "awgn", "ebn0_db": None, "esn0_db": 30}
TWICE = {"code": {"type": "convolutional", "generators": [7, 7, 5]}, "interleaver": "none"}
EXACT = {"ebn0_rate": "exact", "esn0_db": None, "ebn0_db": 30}


def frames(count, **changes):
    return gmpsim.frames(scenario(**LINK | changes), 30, range(count))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"modulation": ON_OFF},
        {"modulation": ON_OFF, "channel": FTN | {"tau": 0.8, "normalize": False}},
        TWICE,
        EXACT | {"modulation": ON_OFF, "waveform": {"type": "sc-fde", "block": 64}},
        EXACT | {"modulation": ON_OFF, "waveform": {"type": "ofdm", "block": 64}},
        EXACT
        | {"modulation": ON_OFF, "waveform": {"type": "otfs", "block": 64, "doppler_bins": 4}},
        EXACT | {"csi": {"type": "pilots", "length": 3, "every": 4}},
        EXACT | {"modulation": ON_OFF, "csi": {"type": "pilots", "length": 3, "every": 4}},
    ],
    ids=["bpsk", "mean", "gain", "code", "sc-fde", "ofdm", "otfs", "pilots", "mean and pilots"],
)
def test_the_axis_has_the_energy_that_arrives(changes):
    """The channel loses nothing, so the samples' energy over N0 is the SNR times what it counts."""
    sent = frames(256, **changes)
    energies = np.sum(np.abs(sent.samples) ** 2, axis=(1, 2)) / sent.n0 - sent.samples.shape[1]
    counted = sent.bits.shape[1] if "ebn0_rate" in changes else sent.symbols.shape[1]
    # A sample's energy has a variance of at most 3², and is correlated with about 2 neighbours'.
    assert energies.mean() / counted == pytest.approx(1000, rel=4 * 3 * (2 / 256 / 4096) ** 0.5)


def test_the_awgn_receiver_gets_the_energy_that_is_sent():
    keys = LINK | {"modulation": ON_OFF, "esn0_db": 8, "precision": "double"}
    on_ftn, alone = (simulate(**keys | {"channel": c}).curve() for c in (FTN, "awgn"))
    assert on_ftn.bit_errors.item() == alone.bit_errors.item() > 0


@pytest.mark.parametrize("kept_energy", [0.6, 0.99])
def test_the_samples_are_the_whole_pulses_whatever_receivers_model(kept_energy):
    """At these spacings no band folds, so the taps are samples of the root-raised cosine."""
    tau, rolloff = SHORT["tau"], SHORT["rolloff"]
    sent = frames(16, channel=SHORT | {"kept_energy": kept_energy}, info_bits=300)
    symbols, samples = sent.symbols[..., 0], sent.samples[..., 0]
    delay = (samples.shape[1] - 300) // 2
    t = tau * (np.subtract.outer(np.arange(samples.shape[1]) - delay, np.arange(300)) + 1e-7)
    pulse = np.sin(np.pi * t * (1 - rolloff)) + 4 * rolloff * t * np.cos(np.pi * t * (1 + rolloff))
    pulse *= np.sqrt(tau) / (np.pi * t * (1 - (4 * rolloff * t) ** 2))
    noise = (samples - symbols @ pulse.T).real
    assert np.mean(noise**2) == pytest.approx(1e-3 / 2, rel=4 * np.sqrt(2 / noise.size))


def test_receivers_count_what_they_do_not_model_as_noise():
    sent = frames(16, channel=SHORT, receivers="lmmse-wp")
    modelled = [np.convolve(symbols, sent.taps[0].ravel()) for symbols in sent.symbols[..., 0]]
    rest = (sent.received[..., 0] - modelled).real
    assert 2 * np.mean(rest**2) == pytest.approx(sent.noise_variance[0], rel=0.05)


@pytest.mark.slow
def test_a_shorter_model_never_helps_map():
    keys = LINK | {"receivers": "map", "esn0_db": 9.5, "stop": {"frames": 256}}
    models = (SHORT | {"kept_energy": kept} for kept in (0.9, 0.99, 0.999))
    errors = [simulate(**keys | {"channel": model}).curve().bit_errors.item() for model in models]
    assert errors == sorted(errors, reverse=True)


@pytest.mark.slow
def test_splitting_has_the_whole_pulse_and_the_energy_that_is_sent():
    keys = LINK | {"channel": SHORT, "receivers": "map", "info_bits": 64, "modulation": ON_OFF}
    laws.splitting_agrees_with_standard_monte_carlo(keys | {"esn0_db": 14})

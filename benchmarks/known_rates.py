"""Links whose low error rates are known without splitting, with how each is known."""

import itertools
import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from benchmarks.timing import code, rayleigh
from gmpsim.arrays import Array, Integers
from gmpsim.channels import CHANNELS, Deterministic
from gmpsim.codes.interleavers import Random


class KnownRate(NamedTuple):
    keys: dict[str, Any]
    ber: float
    source: str


def _gaussian_tail(snr: Array | float) -> Array:
    """BPSK's BER at this Eb/N0, which is not in dB."""
    return np.asarray(special.ndtr(-np.sqrt(2 * np.asarray(snr))))


def _combining(correlation: float, branches: int) -> float:
    """BPSK's BER with maximal-ratio combining of Rayleigh branches: Proakis, appendix C.

    `correlation` is that between a branch's sample and the gain that the receiver takes it to have.
    """
    wrong = (1 - correlation) / 2
    terms = (math.comb(branches - 1 + k, k) * (1 - wrong) ** k for k in range(branches))
    return wrong**branches * sum(terms)


def _rayleigh(snr_db: float, branches: int, estimate_error: float = 0.0) -> float:
    return _combining(((1 + 10 ** (-snr_db / 10)) * (1 + estimate_error)) ** -0.5, branches)


def _matrices(channel: dict[str, Any]) -> Array:
    """[channel of the set, rx, tx], for one tap."""
    responses = CHANNELS.make(channel)
    assert isinstance(responses, Deterministic)
    return np.asarray(responses.unit_responses[:, 0])


def _zero_forcing(matrices: Array, snr_db: float) -> float:
    noise_gains = np.linalg.inv(matrices.conj().mT @ matrices).diagonal(axis1=1, axis2=2).real
    return float(_gaussian_tail(10 ** (snr_db / 10) / noise_gains).mean())


def _cyclic_zero_forcing(response: list[float], block: int, snr_db: float) -> float:
    gains = np.abs(np.fft.fft(response, block)) ** 2 / np.sum(np.square(response))
    return float(_gaussian_tail(10 ** (snr_db / 10) / np.mean(1 / gains)))


def _union_of_16qam_pairs(matrix: Array, snr_db: float) -> float:
    """Over all pairs of the 256 vectors that two antennas can send."""
    levels, labels = np.array([-3, -1, 1, 3]) / 10**0.5, np.array([0, 1, 3, 2])
    digits = np.array(list(itertools.product(range(4), repeat=4)))
    received = (levels[digits[:, :2]] + 1j * levels[digits[:, 2:]]) @ matrix.T
    distances = np.sum(np.abs(received[:, None] - received) ** 2, axis=2)
    wrong_bits = np.bitwise_count(labels[digits][:, None] ^ labels[digits]).sum(axis=2)
    return float(np.sum(wrong_bits * _gaussian_tail(distances * 10 ** (snr_db / 10))) / (256 * 8))


def _union_of_codewords(info_bits: int, snr_db: float) -> float:
    """Over the terminated (7,5) code's words of weight up to 12, counted along its trellis."""
    words: Counter[tuple[int, int, int]] = Counter({(0, 0, 0): 1})
    for step in range(info_bits + 2):
        following: Counter[tuple[int, int, int]] = Counter()
        for (state, weight, ones), count in words.items():
            for bit in range(2 if step < info_bits else 1):
                register = bit << 2 | state
                sent = (register & 0o7).bit_count() % 2 + (register & 0o5).bit_count() % 2
                if weight + sent <= 12:
                    following[register >> 1, weight + sent, ones + bit] += count
        words = following
    snr = 10 ** (snr_db / 10) / 2
    errors = (n * ones * _gaussian_tail(weight * snr) for (_, weight, ones), n in words.items())
    return float(sum(errors) / info_bits)


def _link(ebn0_db: float, channel: Any, **keys: Any) -> dict[str, Any]:
    uncoded = {"info_bits": 32, "code": "none", "modulation": "qpsk"}
    return uncoded | {"channel": channel, "ebn0_db": ebn0_db} | keys


def known_rates() -> dict[str, KnownRate]:
    hidden_event = {"type": "rayleigh-set", "count": 1, "seed": 120, "tx": 2, "rx": 2}
    ten_channels = {"type": "rayleigh-set", "count": 10, "tx": 2, "rx": 4}
    echo, closed = [1.0, 0.5], "closed form"
    otfs = {"type": "otfs", "block": 4, "doppler_bins": 4}
    pilots, told = {"type": "pilots", "length": 4}, {"type": "error", "variance": 0.02}
    exact = {"type": "map", "llr_limit": "none"}
    return {
        "uncoded, AWGN": KnownRate(_link(13.5, "awgn"), float(_gaussian_tail(10**1.35)), closed),
        "static 2×2, 16-QAM, map": KnownRate(
            _link(20, hidden_event, modulation="16qam", receivers="map"),
            _union_of_16qam_pairs(_matrices(hidden_event)[0], 20),
            "union bound",
        ),
        "ten 2×4 channels, zf": KnownRate(
            _link(11, ten_channels, receivers="zf"),
            _zero_forcing(_matrices(ten_channels), 11),
            closed,
        ),
        "Rayleigh 2×4, zf": KnownRate(
            _link(25, rayleigh(2, 4, 1), receivers="zf"), _rayleigh(25, 3), closed
        ),
        "OFDM 1×2, 4 Rayleigh taps": KnownRate(
            _link(40, rayleigh(1, 2, 4), waveform={"type": "ofdm", "block": 16}),
            _rayleigh(40, 2),
            closed,
        ),
        "OTFS, an echo, zf": KnownRate(
            _link(15, {"type": "static", "response": echo}, waveform=otfs, receivers="zf"),
            _cyclic_zero_forcing(echo, 4, 15),
            closed,
        ),
        "Doppler 0.01, 1×4": KnownRate(
            _link(18, rayleigh(1, 4, 1) | {"doppler": 0.01}), _rayleigh(18, 4), closed
        ),
        "4 pilots, 1×4": KnownRate(
            _link(20, rayleigh(1, 4, 1), modulation="bpsk", csi=pilots),
            _rayleigh(20, 4, 0.01 / 4),
            closed,
        ),
        "taps with an error, 1×4": KnownRate(
            _link(24, rayleigh(1, 4, 1), modulation="bpsk", csi=told),
            _rayleigh(24, 4, 0.02),
            closed,
        ),
        "(7,5), AWGN": KnownRate(
            _link(9, "awgn", code=code(7, 5), receivers=exact),
            _union_of_codewords(32, 9),
            "union bound",
        ),
        **MEASURED,
    }


class _OneInterleaver(Random):
    """The same for every seed, so that all seeds have one true BER."""

    def order(self, length: int, seed: int) -> Integers:
        return super().order(length, 1)


MEASURED = {
    "LDPC (96, 48), AWGN": KnownRate(
        {
            "code": {"type": "ldpc", "length": 96, "schedule": "layered"},
            "modulation": "bpsk",
            "channel": "awgn",
            "ebn0_db": 7.375,
        },
        7.99e-8,
        "standard Monte Carlo, 6.9 to 9.3",
    ),
    "turbo loop, (7,5), dicode": KnownRate(
        _link(9.75, "dicode", code=code(7, 5), modulation="bpsk", iterations=3, receivers="map")
        | {"interleaver": _OneInterleaver(type="random")},
        6.46e-8,
        "standard Monte Carlo, 4.7 to 9.0",
    ),
}

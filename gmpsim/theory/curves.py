"""BER against Eb/N0 for a scenario's settings, with Gray BPSK, PAM or square QAM.

All three use Craig's form, Q(x) = (1/π) ∫ exp(−x²/(2 sin²θ)) dθ over (0, π/2).
"""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import InputError
from gmpsim.theory.spectrum import distance_spectrum

Floats = NDArray[np.float64]
Settings = Mapping[str, Any]
_SINES = np.sin((np.arange(400) + 0.5) * np.pi / 800) ** 2


class Theory(NamedTuple):
    label: str
    ber: Floats


class _Axis(NamedTuple):
    labels: NDArray[np.int64]
    """[level, bit], from one end of the axis to the other."""
    bits: int
    """Of a whole symbol."""
    exponent: float
    """A quarter of the squared distance between neighbours."""


def _axis(settings: Settings) -> _Axis:
    given = settings["modulation"]["type"]
    match = re.fullmatch(r"(\d+)(pam|qam)", {"bpsk": "2pam", "qpsk": "4qam"}.get(given, given))
    if match is None:
        raise InputError(f"there are theory curves for BPSK, PAM and square QAM, not for {given}")
    bits, axes = int(match[1]).bit_length() - 1, 2 if match[2] == "qam" else 1
    place = np.arange(1 << bits // axes)
    labels = (place ^ place >> 1)[:, None] >> np.arange(bits // axes) & 1
    return _Axis(labels, bits, 3 / (axes * (len(place) ** 2 - 1)))


def _uncoded(axis: _Axis, ebn0_db: Floats, averaged: Callable[[Floats], Floats]) -> Floats:
    """Crossing a decision boundary changes the bit errors by 1 or by −1."""
    size = len(axis.labels)
    wrong = (axis.labels[:, None] != axis.labels).mean(axis=-1)
    changes = [
        np.sum(np.diagonal(wrong, k + 1) - np.diagonal(wrong, k)[:-1]) for k in range(size - 1)
    ]
    boundaries = (2 * np.arange(size - 1) + 1) ** 2 * axis.exponent
    snr = axis.bits * 10 ** (ebn0_db / 10)
    tails = averaged(np.multiply.outer(snr, boundaries)[..., None] / _SINES).mean(axis=-1) / 2
    return np.asarray(tails @ changes * 2 / size)


def awgn(settings: Settings, ebn0_db: Floats) -> Theory:
    received_db = ebn0_db + settings["array_gain_db"]
    return Theory("uncoded, AWGN", _uncoded(_axis(settings), received_db, lambda x: np.exp(-x)))


def rayleigh(settings: Settings, ebn0_db: Floats) -> Theory:
    """Maximum-ratio combining of every tap at every receive antenna."""
    channel = settings["channel"]
    unequal = ("profile_db", "decay_db", "k_factor", "rx_correlation")
    if channel["type"] != "rayleigh" or any(map(channel.get, unequal)):
        raise InputError("the rayleigh theory curve needs independent Rayleigh taps of equal power")
    taps = channel["taps"] or 1
    branches = taps * channel["rx"]
    ber = _uncoded(_axis(settings), ebn0_db, lambda x: (1 + x / taps) ** -branches)
    return Theory(f"uncoded, diversity {branches}", ber)


def union(settings: Settings, ebn0_db: Floats) -> Theory:
    """On AWGN, ideally interleaved. A bit's rivals are the nearest differing level each side."""
    code, axis = settings["code"], _axis(settings)
    if code["type"] != "convolutional":
        raise InputError("the union bound needs a convolutional code")
    spectrum = distance_spectrum(code["generators"], code["feedback"], code["puncture"])
    pattern = np.array(
        code["puncture"] or [[1]] * (len(code["generators"]) + bool(code["feedback"]))
    )
    snr = (
        axis.bits
        * pattern.shape[1]
        / pattern.sum()
        * 10 ** ((ebn0_db + settings["array_gain_db"]) / 10)
    )
    differs = [axis.labels[level + 1 :] != own for level, own in enumerate(axis.labels[:-1])]
    steps = np.concatenate([rows.argmax(axis=0)[rows.any(axis=0)] + 1 for rows in differs])
    exponents = np.multiply.outer(snr, axis.exponent * steps**2)[..., None] / _SINES
    one_bit = 2 * np.exp(-exponents).sum(axis=1) / axis.labels.size
    ber = np.polynomial.polynomial.polyval(one_bit, spectrum).mean(axis=-1) / 2
    return Theory("union bound, AWGN", np.where(ber < 0.5, ber, math.nan))


THEORIES = {curve.__name__: curve for curve in (awgn, rayleigh, union)}

"""BER against SNR for a scenario's settings, with Gray BPSK, PAM or square QAM.

All three use Craig's form, Q(x) = (1/π) ∫ exp(−x²/(2 sin²θ)) dθ over (0, π/2). They count
the energy at all receive antennas, and take the channel to be known.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Floats
from gmpsim.errors import InputError
from gmpsim.options.register import Register
from gmpsim.theory.spectrum import distance_spectrum

Settings = Mapping[str, Any]
_SINES = np.sin((np.arange(400) + 0.5) * np.pi / 800) ** 2


class Snr(NamedTuple):
    """The points of a figure's SNR axis, and how a simulated link relates to that axis."""

    db: Floats
    per_bit: bool
    """Whether the points are Eb/N0, and not Es/N0."""
    esn0_minus_ebn0_db: float
    """Of the link: its code's rate, and whatever else its `ebn0_rate` charges."""

    @property
    def link_bits(self) -> float:
        """The information bits that the link's Eb/N0 credits to a symbol."""
        return float(10 ** (self.esn0_minus_ebn0_db / 10))

    def esn0(self, bits: float) -> Floats:
        """Es/N0, linear, of a symbol that carries so many information bits."""
        return np.asarray(10 ** (self.db / 10) * (bits if self.per_bit else 1))


@dataclass(frozen=True, eq=False)
class Theory:
    label: str
    ber: Floats
    link: dict[str, Any]
    """What else decides the curve, to tell apart those of one label."""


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
    if match is None or (match[2] == "qam" and math.log2(int(match[1])) % 2):
        raise InputError(f"there are theory curves for BPSK, PAM and square QAM, not for {given}")
    bits, axes = int(match[1]).bit_length() - 1, 2 if match[2] == "qam" else 1
    place = np.arange(1 << bits // axes)
    labels = (place ^ place >> 1)[:, None] >> np.arange(bits // axes) & 1
    return _Axis(labels, bits, 3 / (axes * (len(place) ** 2 - 1)))


def _uncoded(axis: _Axis, esn0: Floats, averaged: Callable[[Floats], Floats]) -> Floats:
    """Crossing a decision boundary changes the bit errors by 1 or by −1."""
    size = len(axis.labels)
    wrong = (axis.labels[:, None] != axis.labels).mean(axis=-1)
    changes = [
        np.sum(np.diagonal(wrong, k + 1) - np.diagonal(wrong, k)[:-1]) for k in range(size - 1)
    ]
    boundaries = (2 * np.arange(size - 1) + 1) ** 2 * axis.exponent
    tails = averaged(np.multiply.outer(esn0, boundaries)[..., None] / _SINES).mean(axis=-1) / 2
    return np.asarray(tails @ changes * 2 / size)


def _array_gain(settings: Settings) -> float:
    return float(10 ** (settings["array_gain_db"] / 10))


def _theory(name: str, settings: Settings, ber: Floats, **link: Any) -> Theory:
    label = name + ", perfect CSI" * (settings["csi"]["type"] != "perfect")
    return Theory(label, ber, {"modulation": settings["modulation"]["type"], **link})


def _on_awgn(name: str, settings: Settings) -> str:
    """A gain moves the curve from where a textbook has it, so the label gives it."""
    gain_db = round(settings["array_gain_db"], 2)
    return f"{name}, AWGN" + f" with {gain_db:+g} dB gain" * bool(gain_db)


def awgn(settings: Settings, snr: Snr) -> Theory:
    """The textbook curve: its rate is 1, whatever the link spends on a code, a tail or pilots."""
    axis = _axis(settings)
    ber = _uncoded(axis, snr.esn0(axis.bits) * _array_gain(settings), lambda x: np.exp(-x))
    return _theory(_on_awgn("uncoded", settings), settings, ber)


def _equal_taps(channel: Settings) -> int:
    """How many taps a channel of independent Rayleigh branches of equal power has."""
    if channel["type"] not in ("rayleigh", "rician"):
        problem = f"this channel is {channel['type']}"
    else:
        levels = channel["profile_db"] or (channel["decay_db"] or 0) * np.arange(
            channel["taps"] or 1
        )
        if channel["k_factor"]:
            problem = "this channel has a line of sight"
        elif channel["rx_correlation"] and channel["rx"] > 1:
            problem = "this channel's receive antennas are correlated"
        elif np.ptp(levels):
            problem = "this channel's taps differ in power"
        else:
            return len(levels)
    needs = "the rayleigh theory curve needs independent Rayleigh taps of equal power"
    raise InputError(f"{needs}; {problem}")


def rayleigh(settings: Settings, snr: Snr) -> Theory:
    """Maximum-ratio combining of every tap at every receive antenna, at rate 1.

    It is the matched filter bound. That depends on one symbol's taps alone, whose law neither
    other transmit antennas nor a Doppler shift change.
    """
    axis, taps, rx = _axis(settings), _equal_taps(settings["channel"]), settings["channel"]["rx"]
    if settings["waveform"]["type"] == "ofdm":  # a carrier hears the sum of the taps: one branch
        taps = 1
    if settings["waveform"]["type"] in ("ofdm", "otfs") and settings["channel"]["doppler"]:
        raise InputError(
            "the rayleigh theory curve is for symbols that are short against the fades"
        )
    ber = _uncoded(axis, snr.esn0(axis.bits), lambda x: (1 + x / taps) ** -(taps * rx))
    return _theory(f"uncoded, diversity {taps * rx}", settings, ber, rx=rx)


def _simulated_code(settings: Settings, rate: float) -> Register:
    """The code behind the counts, given the rate in their Eb/N0.

    Revision 1 of the code sends a systematic output besides a generator equal to `feedback`. Of
    an unpunctured code, only the rate shows that.
    """
    code = settings["code"]
    if code["type"] != "convolutional":
        raise InputError("the union bound needs a convolutional code")
    generators, feedback, puncture = code["generators"], code["feedback"], code["puncture"]
    with_extra_output = round(rate * (len(generators) + 1), 9) <= 1
    if feedback in generators and not puncture and with_extra_output:
        if settings["ebn0_rate"] == "exact":
            raise InputError(
                "the union bound cannot tell whether these counts sent the systematic bit twice; "
                "simulate the code without the generator that equals `feedback`"
            )
        generators = [feedback, *generators]
    return Register.of(generators, feedback, puncture)


def union(settings: Settings, snr: Snr) -> Theory:
    """On AWGN at the link's own Es/N0, ideally interleaved.

    A bit's rivals are the nearest differing level each side.
    """
    axis = _axis(settings)
    spectrum = distance_spectrum(_simulated_code(settings, snr.link_bits / axis.bits))
    esn0 = snr.esn0(snr.link_bits) * _array_gain(settings)
    differs = [axis.labels[level + 1 :] != own for level, own in enumerate(axis.labels[:-1])]
    steps = np.concatenate([rows.argmax(axis=0)[rows.any(axis=0)] + 1 for rows in differs])
    exponents = np.multiply.outer(esn0, axis.exponent * steps**2)[..., None] / _SINES
    one_bit = 2 * np.exp(-exponents).sum(axis=1) / axis.labels.size
    ber = np.polynomial.polynomial.polyval(one_bit, spectrum).mean(axis=-1) / 2
    label = _on_awgn("union bound", settings)
    if axis.labels.shape[1] > 1 and settings["interleaver"]["type"] == "none":
        label += ", if interleaved"  # the bits of one level err together
    rate = round(snr.link_bits / axis.bits, 4) if snr.per_bit else None
    ber = np.where(ber < 0.5, ber, math.nan)
    return _theory(label, settings, ber, code=settings["code"], rate=rate)


THEORIES = {curve.__name__: curve for curve in (awgn, rayleigh, union)}

"""The BER of a link against SNR, with Gray BPSK, PAM or square QAM.

All three use Craig's form, Q(x) = (1/π) ∫ exp(−x²/(2 sin²θ)) dθ over (0, π/2). They count
the energy at all receive antennas, and take the channel to be known.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Floats
from gmpsim.channels import Channel
from gmpsim.errors import InputError
from gmpsim.options.register import Register
from gmpsim.theory.gray import GrayPam, gray_axis
from gmpsim.theory.spectrum import distance_spectrum
from gmpsim.theory.stored_link import StoredLink

_SINES = np.sin((np.arange(400) + 0.5) * np.pi / 800) ** 2
"""sin²θ at the nodes of the midpoint rule for Craig's integral."""
_ROUNDING = 1e-9
"""Tap covariances that differ by less than this share of a tap's power count as equal."""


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
    settings: dict[str, Any]
    """What else decides the curve, to tell apart those of one label."""


def _uncoded_ber(axis: GrayPam, esn0: Floats, mean_exp: Callable[[Floats], Floats]) -> Floats:
    """Return the exact BER, as a sum over the decision boundaries that the noise can cross.

    `mean_exp(x)` is the mean of exp(−x g) over the channel's energy g.
    """
    size = len(axis.labels)
    wrong = (axis.labels[:, None] != axis.labels).mean(axis=-1)
    # Crossing the k-th boundary from a level changes the bit errors by 1 or by −1.
    changes = [
        np.sum(np.diagonal(wrong, k + 1) - np.diagonal(wrong, k)[:-1]) for k in range(size - 1)
    ]
    boundaries = (2 * np.arange(size - 1) + 1) ** 2 * axis.exponent
    exponents = np.multiply.outer(esn0, boundaries)[..., None] / _SINES
    tails = mean_exp(exponents).mean(axis=-1) / 2
    return np.asarray(tails @ changes * 2 / size)


def _array_gain(link: StoredLink) -> float:
    return float(10 ** (link.array_gain_db / 10))


def _theory(label: str, link: StoredLink, ber: Floats, **settings: Any) -> Theory:
    if not link.has_perfect_csi:
        label += ", perfect CSI"
    return Theory(label, ber, {"modulation": link.modulation.type, **settings})


def _awgn_label(name: str, link: StoredLink) -> str:
    """A gain moves the curve from where a textbook has it, so the label gives it."""
    if gain_db := round(link.array_gain_db, 2):
        return f"{name}, AWGN with {gain_db:+g} dB gain"
    return f"{name}, AWGN"


def awgn(link: StoredLink, snr: Snr) -> Theory:
    """The textbook curve: its rate is 1, whatever the link spends on a code, a tail or pilots."""
    axis = gray_axis(link.modulation)
    esn0 = snr.esn0(axis.symbol_bits) * _array_gain(link)
    ber = _uncoded_ber(axis, esn0, lambda x: np.exp(-x))
    return _theory(_awgn_label("uncoded", link), link, ber)


def _not_iid_rayleigh(reason: str) -> InputError:
    needs = "the rayleigh theory curve needs independent Rayleigh taps of equal power"
    return InputError(f"{needs}; {reason}")


def _iid_rayleigh_taps(channel: Channel) -> int:
    """Count the non-zero taps, which must be independent Rayleigh branches of equal power."""
    fading = channel.gaussian_fading
    if fading is None:
        raise _not_iid_rayleigh(f"this channel is {channel.type}")
    if fading.rice:
        raise _not_iid_rayleigh("this channel has a line of sight")
    if fading.rx_correlation and channel.shape.rx > 1:
        raise _not_iid_rayleigh("this channel's receive antennas are correlated")
    covariance = channel.tap_moments
    powers = covariance.diagonal().real
    nonzero_powers = powers[powers > 0]
    tolerance = _ROUNDING * powers.max()
    if np.ptp(nonzero_powers) > tolerance:
        raise _not_iid_rayleigh("this channel's taps differ in power")
    if np.abs(covariance - np.diag(powers)).max() > tolerance:
        raise _not_iid_rayleigh("this channel's taps are correlated")
    return len(nonzero_powers)


def rayleigh(link: StoredLink, snr: Snr) -> Theory:
    """Maximum-ratio combining of every tap at every receive antenna, at rate 1.

    It is the matched filter bound. That depends on one symbol's taps alone, whose law neither
    other transmit antennas nor a Doppler shift change.
    """
    axis = gray_axis(link.modulation)
    channel = link.channel
    taps = _iid_rayleigh_taps(channel)
    if link.waveform.is_on_subcarriers:
        taps = 1  # a subcarrier's gain is a sum of the taps, and so one Rayleigh branch
    if link.waveform.spreads_symbols and channel.varies:
        raise InputError(
            "the rayleigh theory curve is for symbols that are short against the coherence time"
        )
    diversity = taps * channel.shape.rx
    esn0 = snr.esn0(axis.symbol_bits) * channel.gain
    ber = _uncoded_ber(axis, esn0, lambda x: (1 + x / taps) ** -diversity)
    return _theory(f"uncoded, diversity {diversity}", link, ber, rx=channel.shape.rx)


def _simulated_register(link: StoredLink, rate: float) -> Register:
    """Return the shift register behind the counts, given the code rate in their Eb/N0.

    Revision 1 of the code sends a systematic output besides a generator equal to `feedback`. Of
    an unpunctured code, only the rate shows that.
    """
    register = link.code.shift_register
    if register is None:
        raise InputError("the union bound needs a convolutional code")
    stored = link.settings["code"]
    lists_systematic = stored.get("feedback") in stored.get("generators", ())
    has_extra_output = round(rate * (len(register.outputs) + 1), 9) <= 1
    if register.puncture or not (lists_systematic and has_extra_output):
        return register
    if link.settings["ebn0_rate"] == "exact":
        raise InputError(
            "the union bound cannot tell whether these counts sent the systematic bit twice; "
            "simulate the code without the generator that equals `feedback`"
        )
    return Register.of([stored["feedback"], *stored["generators"]], stored["feedback"], None)


def _steps_to_opposite_bit(axis: GrayPam) -> NDArray[np.int64]:
    """For each level and bit, count the steps up to the nearest level where that bit differs."""
    steps = []
    for level, label in enumerate(axis.labels[:-1]):
        differs = axis.labels[level + 1 :] != label
        steps.append(differs.argmax(axis=0)[differs.any(axis=0)] + 1)
    return np.concatenate(steps)


def union(link: StoredLink, snr: Snr) -> Theory:
    """The union bound on AWGN at the link's Es/N0, with ideal interleaving.

    It is expurgated: a bit can be mistaken only for the nearest differing level on each side.
    """
    axis = gray_axis(link.modulation)
    code_rate = snr.link_bits / axis.symbol_bits
    spectrum = distance_spectrum(_simulated_register(link, code_rate))
    esn0 = snr.esn0(snr.link_bits) * _array_gain(link)
    steps = _steps_to_opposite_bit(axis)
    exponents = np.multiply.outer(esn0, axis.exponent * steps**2)[..., None] / _SINES
    one_bit = 2 * np.exp(-exponents).sum(axis=1) / axis.labels.size
    ber = np.polynomial.polynomial.polyval(one_bit, spectrum).mean(axis=-1) / 2
    ber = np.where(ber < 0.5, ber, math.nan)
    label = _awgn_label("union bound", link)
    if axis.labels.shape[1] > 1 and not link.interleaver.permutes:
        label += ", if interleaved"  # the bits of one level err together
    rate = round(code_rate, 4) if snr.per_bit else None
    return _theory(label, link, ber, code=link.settings["code"], rate=rate)


THEORIES = {curve.__name__: curve for curve in (awgn, rayleigh, union)}

"""The raised-cosine pulse, which brings paths at any delays to taps one symbol apart."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Floats
from gmpsim.channels.base import MAX_TAPS

PULSE_SPAN = 16
"""Symbols either side of the paths that are considered before the weak ends are dropped."""
MAX_SPAN = MAX_TAPS - 2 * PULSE_SPAN
"""Symbols from the first path to the last."""
_FLAT_SPAN = 1e-4
"""Symbols. Paths within it are more likely a slip of units than a model of flat fading."""
ROLLOFF = 0.25
KEPT_ENERGY = 0.999


class Pulse(NamedTuple):
    symbol_rate: float
    rolloff: float
    kept_energy: float


def raised_cosine(time: Floats, rolloff: float) -> Floats:
    """Return the pulse at these times in symbols. A form with sincs alone has no singularity."""
    taper = np.sinc(rolloff * time + 0.5) + np.sinc(rolloff * time - 0.5)
    return np.asarray(np.sinc(time) * taper * np.pi / 4)


def pulse_spectrum(frequencies: Floats, rolloff: float) -> Floats:
    """Return the raised cosine's spectrum, of area 1, at frequencies in cycles per symbol."""
    past = (np.abs(frequencies) - 0.5) / max(rolloff, 1e-12)
    return np.asarray((1 - np.sin(np.pi * past.clip(-0.5, 0.5))) / 2)


def tap_times(span: float) -> NDArray[np.int64]:
    """Return the delays of the taps that paths of this span reach, from the earliest path."""
    return np.arange(-PULSE_SPAN, int(span) + PULSE_SPAN + 1)


def without_weak_ends(share: Floats, kept_energy: float) -> NDArray[np.bool_]:
    """Mark the taps to keep, given their shares of the energy. Each end may lose as much."""
    allowed = (1 - kept_energy) / 2
    return np.asarray((share.cumsum() > allowed) & (share[::-1].cumsum()[::-1] > allowed))


def kept_taps(share: Floats, kept_energy: float) -> NDArray[np.bool_]:
    """Mark which of `tap_times` to keep. The first of them is never after the earliest path."""
    kept = without_weak_ends(share, kept_energy)
    kept[PULSE_SPAN : kept.argmax()] = True
    return kept


def flat_channel_warnings(span: float) -> list[str]:
    if not 0 < span < _FLAT_SPAN:
        return []
    return [
        f"the paths span only {span:.2g} symbols, so the channel is flat; "
        "`symbol_rate` is in symbols a second, as in 10 MHz"
    ]

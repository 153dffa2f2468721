"""An evenly sampled delay axis, seen through the raised cosine at the symbol rate."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Floats
from gmpsim.channels.base import MAX_TAPS
from gmpsim.channels.pulse import PULSE_SPAN, Pulse, raised_cosine, without_weak_ends
from gmpsim.errors import InputError

FINE, FINE_STENCIL = 4, 6
"""Drifting taps are interpolated from so many points a symbol, and so many points at a time."""
_TIMING_STEPS = 32
_MAX_PULSE_SAMPLES = 2**25
_ROWS_AT_ONCE = 1024


class Sampling(NamedTuple):
    matrix: Floats
    """[delay sample, point]. The points are the taps, or a finer grid about them for a drift."""
    taps: int
    peak: float
    """The delay of the strongest mean arrival, in seconds."""


def margin(spare: int) -> int:
    """The fine points either side of the taps. Terms beyond a frame's ends drift a little more."""
    return FINE * (spare + 1) + FINE_STENCIL // 2


def sampling(gains: NDArray[Any], delay_rate: float, pulse: Pulse, spare: int | None) -> Sampling:
    """For gains [..., delay]. `spare` is given if the delays drift."""
    lags = np.arange(gains.shape[-1]) * pulse.symbol_rate / delay_rate
    if len(lags) * FINE * (lags[-1] + 2 * PULSE_SPAN) > _MAX_PULSE_SAMPLES:
        raise InputError(
            f"its {len(lags):,} delays span {lags[-1]:,.0f} symbols, which is too long; check the "
            "rates and `axes`, or save fewer delays"
        )
    rows = gains.reshape(-1, len(lags))

    def matrix(places: Floats) -> Floats:
        return raised_cosine(places - lags[:, None], pulse.rolloff)

    def shares(places: Floats) -> Floats:
        """Rounded, so that the linear algebra's last digits break no tie."""
        pulses, powers = matrix(places), np.zeros(len(places))
        for first in range(0, len(rows), _ROWS_AT_ONCE):
            part = rows[first : first + _ROWS_AT_ONCE]
            powers += np.square(np.concatenate([part.real, part.imag]) @ pulses).sum(axis=0)
        return np.asarray((powers / powers.sum()).round(12))

    def strongest(places: Floats) -> float:
        return float(places[shares(places).argmax()])

    coarse = strongest(np.arange(0, lags[-1] + 0.5, 0.5))
    between = coarse + np.linspace(-0.5, 0.5, _TIMING_STEPS + 1)
    peak = strongest(np.concatenate([lags[np.abs(lags - coarse) <= 0.5], between]))
    step = 1 if spare is None else 0.5  # a drift meets the pulse's tails between the samples too
    ends = -math.ceil(peak) - PULSE_SPAN, lags[-1] - peak + PULSE_SPAN + 1
    offsets = np.arange(*ends, step, dtype=float)
    kept = offsets[without_weak_ends(shares(peak + offsets), pulse.kept_energy)]
    first, last = math.floor(kept[0]) - (spare or 0), math.ceil(kept[-1]) + (spare or 0)
    if (taps := last - first + 1) > MAX_TAPS:
        raise InputError(
            f"it needs {taps:,} taps, over the limit of {MAX_TAPS}; lower `kept_energy` or "
            "`symbol_rate`"
        )
    points = np.arange(taps, dtype=float)
    if spare is not None:
        points = np.arange(-margin(spare), FINE * (taps - 1) + margin(spare) + 1) / FINE
    return Sampling(matrix(peak + first + points), taps, peak / pulse.symbol_rate)

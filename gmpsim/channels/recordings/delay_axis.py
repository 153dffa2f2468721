"""An evenly sampled delay axis, seen through the raised cosine at the symbol rate."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Floats
from gmpsim.channels.base import MAX_TAPS
from gmpsim.channels.pulse import PULSE_SPAN, Pulse, raised_cosine, without_weak_ends
from gmpsim.errors import InputError

OVERSAMPLING = 4
"""Points per symbol of the fine delay grid, from which drifting taps are interpolated."""
FINE_STENCIL = 6
"""The points of that grid that one interpolation uses."""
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
    return OVERSAMPLING * (spare + 1) + FINE_STENCIL // 2


def sampling(gains: NDArray[Any], delay_rate: float, pulse: Pulse, spare: int | None) -> Sampling:
    """Choose the sampling phase and the taps for gains [..., delay].

    `spare` is the number of spare taps at either end if the delays drift, and otherwise None.
    """
    lags = np.arange(gains.shape[-1]) * pulse.symbol_rate / delay_rate
    if len(lags) * OVERSAMPLING * (lags[-1] + 2 * PULSE_SPAN) > _MAX_PULSE_SAMPLES:
        raise InputError(
            f"its {len(lags):,} delays span {lags[-1]:,.0f} symbols, which is too long; check the "
            "rates and `axes`, or save fewer delays"
        )
    rows = gains.reshape(-1, len(lags))

    def pulse_matrix(positions: Floats) -> Floats:
        return raised_cosine(positions - lags[:, None], pulse.rolloff)

    def energy_shares(positions: Floats) -> Floats:
        """Rounded, so that the linear algebra's last digits break no tie."""
        pulses = pulse_matrix(positions)
        powers = np.zeros(len(positions))
        for first in range(0, len(rows), _ROWS_AT_ONCE):
            part = rows[first : first + _ROWS_AT_ONCE]
            powers += np.square(np.concatenate([part.real, part.imag]) @ pulses).sum(axis=0)
        return np.asarray((powers / powers.sum()).round(12))

    def strongest(positions: Floats) -> float:
        return float(positions[energy_shares(positions).argmax()])

    coarse = strongest(np.arange(0, lags[-1] + 0.5, 0.5))
    between = coarse + np.linspace(-0.5, 0.5, _TIMING_STEPS + 1)
    peak = strongest(np.concatenate([lags[np.abs(lags - coarse) <= 0.5], between]))
    step = 1 if spare is None else 0.5  # a drift samples the pulse's tails between the samples too
    ends = -math.ceil(peak) - PULSE_SPAN, lags[-1] - peak + PULSE_SPAN + 1
    offsets = np.arange(*ends, step, dtype=float)
    kept = offsets[without_weak_ends(energy_shares(peak + offsets), pulse.kept_energy)]
    first = math.floor(kept[0]) - (spare or 0)
    last = math.ceil(kept[-1]) + (spare or 0)
    taps = last - first + 1
    if taps > MAX_TAPS:
        raise InputError(
            f"it needs {taps:,} taps, over the limit of {MAX_TAPS}; lower `kept_energy` or "
            "`symbol_rate`"
        )
    points = np.arange(taps, dtype=float)
    if spare is not None:
        points = (
            np.arange(-margin(spare), OVERSAMPLING * (taps - 1) + margin(spare) + 1) / OVERSAMPLING
        )
    return Sampling(pulse_matrix(peak + first + points), taps, peak / pulse.symbol_rate)

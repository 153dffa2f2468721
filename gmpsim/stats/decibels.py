"""Figures in dB with 95% intervals, and the SNR at which a curve crosses a rate.

docs/statistics.md gives the method and its measured coverage.
"""

import math
from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Floats
from gmpsim.stats.intervals import IntervalEstimate


class SnrInterval(NamedTuple):
    """A part that the counts do not support is NaN."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def texts(self, sign: str = "") -> tuple[str, str, str]:
        """With no more digits than it has, and the limits rounded outwards. NaN gives ""."""
        arms = [arm for arm in (self.value - self.low, self.high - self.value) if arm > 0]
        if math.isnan(self.value):  # the limits are SNRs that were simulated, or lie between two
            decimals = 2
        else:
            decimals = min(4, max(0, math.ceil(-math.log10(np.mean(arms) / 2)))) if arms else 1
        if math.isnan(self.high - self.low):
            decimals = decimals if math.isnan(self.value) else min(decimals, 1)
        scale = 10**decimals
        value, low, high = np.round(np.multiply(self, scale), 6)
        rounded = (np.round(value), np.floor(low), np.ceil(high))
        a, b, c = ("" if np.isnan(n) else f"{n / scale + 0:{sign}.{decimals}f}" for n in rounded)
        return a, b, c

    def describe(self, sign: str = "") -> str:
        value, low, high = self.texts(sign)
        if low and high:
            limits = f"{low} to {high}" if value else f"between {low} and {high}"
        else:
            limits = f"above {low}" if low else f"below {high}" if high else ""
        if value:
            return f"{value} dB ({limits or 'no interval'})"
        return f"{limits} dB" if limits else "-"


def _between(snr: Floats, rates: Floats, first: int, target: float) -> float:
    """Where log rate, as a line through two neighbouring points, meets the target."""
    (x0, x1), (y0, y1) = snr[first : first + 2], np.log(rates[first : first + 2])
    share = (y0 - math.log(target)) / (y0 - y1) if y0 != y1 else 0.5
    return float(x0 + (x1 - x0) * share)


def bend_limits(snr: Floats, rates: Floats, first: int, target: float) -> tuple[float, float]:
    """How much earlier and later than the chord the true curve may cross.

    A curve that bends one way lies between its chord and the next chords, drawn on. With no
    next chord to go by, it may be any falling parabola.
    """
    (x0, x1), chord = snr[first : first + 2], _between(snr, rates, first, target)
    shifts = []
    for side, flat in ((first - 1, x1), (first + 1, x0)):
        if side >= 0 and side + 1 < len(snr) and rates[side : side + 2].all():
            falls = rates[side] > rates[side + 1]
            drawn_on = _between(snr, rates, side, target) if falls else flat
            shifts.append(min(max(drawn_on, x0), x1) - chord)
    if not shifts:
        before, after, width = chord - x0, x1 - chord, x1 - x0
        return math.sqrt(after * width) - after, math.sqrt(before * width) - before
    if min(shifts) * max(shifts) > 0:
        shifts = [min(shifts, key=abs)]
    return -min(0, *shifts), max(0, *shifts)


def _limits(snr: Floats, rates: IntervalEstimate, first: int, target: float) -> tuple[float, float]:
    """Where the band of the points' intervals meets the target, either side of the estimate."""
    value, low, high = rates
    surely_above = np.flatnonzero(low[: first + 1] > target)
    surely_below = first + 1 + np.flatnonzero(high[first + 1 :] < target)
    earlier = later = 0.0
    if 0 <= first < len(snr) - 1 and value[first + 1]:
        earlier, later = bend_limits(snr, value, first, target)
    start = end = math.nan
    if len(surely_above):
        start = snr[point := surely_above[-1]]
        if point + 1 < len(snr) and low[point + 1]:
            start = max(start, _between(snr, low, point, target) - earlier)
    if len(surely_below):
        end = snr[point := surely_below[0]]
        if point and value[point - 1 : point + 1].all():
            end = min(end, _between(snr, high, point - 1, target) + later)
    return float(start), float(end)


def last_above(rates: Floats, target: float) -> int:
    """The last point whose rate is at least the target, or −1."""
    above = np.flatnonzero(rates >= target)
    return int(above[-1]) if len(above) else -1


def crossing(snr: Floats, rates: IntervalEstimate, target: float) -> SnrInterval:
    """Where a curve last falls through a rate. A point with no errors gives a limit, no more."""
    first = last_above(rates.value, target)
    low, high = _limits(snr, rates, first, target)
    if not 0 <= first < len(snr) - 1 or not rates.value[first + 1]:
        return SnrInterval(math.nan, low, high)
    return SnrInterval(_between(snr, rates.value, first, target), low, high)

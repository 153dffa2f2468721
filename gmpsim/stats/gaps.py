"""The gap in dB between two curves, with a 95% interval that uses the frames that both saw.

A crossing is linearised in the log rates of its two points. Groups of frames are independent of one
another, so the scatter of their influence on the gap measures its sampling error, however many of
the frames the four points share. docs/statistics.md gives the method and its measured coverage.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from gmpsim.arrays import Floats, Integers
from gmpsim.stats.decibels import SnrInterval, bend_limits, crossing, last_above
from gmpsim.stats.intervals import TAIL, IntervalEstimate
from gmpsim.stats.tally import GROUPS

_NORMAL = float(special.ndtri(1 - TAIL))
_STUDENT = float(special.stdtrit(GROUPS - 1, 1 - TAIL))
_UNSEEN_FRAMES = 3
"""By the rule of three, so many frames may be expected of a kind that was never seen."""
_CLEAR_FALL = 4
"""A slope is taken from points whose log rates differ by at least so many standard errors."""
_CLOSE_RATIO = 2
"""Curves are close if their rates at one SNR differ by less than this factor."""


class GroupedCurve(NamedTuple):
    """One error rate against the SNR. Arrays are [point], or [point, group]."""

    snr: Floats
    rates: IntervalEstimate
    group_errors: Floats
    """NaN where they were not kept."""
    group_sizes: Floats
    frame_errors: Integers
    effective_errors: Floats | Integers

    def deviations(self, point: int) -> Floats:
        """[group]: how far each has moved the log rate of a point that has errors."""
        errors, sizes = self.group_errors[point], self.group_sizes[point]
        return np.asarray(errors / errors.sum() - sizes / sizes.sum())

    def slope(self, left: int, right: int) -> float:
        """The fall of the log rate for each dB."""
        fall = math.log(self.rates.value[left] / self.rates.value[right])
        return fall / float(self.snr[right] - self.snr[left])

    def has_errors(self, point: int) -> bool:
        return 0 <= point < len(self.snr) and self.rates.value[point] > 0


class _Sampling(NamedTuple):
    """The sampling error of a crossing, in dB."""

    influence: Floats
    """[group]: how far each has moved it."""
    standard_error: float
    """By the frames' variance at its two points, as if they moved together."""
    earlier: float
    later: float
    """The same by the points' limits, which are skewed and allow for an unseen bad frame."""
    one_frame: float
    """How far one more typical erroneous frame would move it."""
    slope: float
    span: float
    """The range of SNRs over which the slope was measured."""


class _Bend(NamedTuple):
    """Where the true curve crosses, in dB after the chord."""

    shift: float
    doubt: float
    """How far either side of `shift` a smooth curve may cross."""
    kink_earlier: float
    kink_later: float
    """What a curve adds to that if the grid does not resolve it, as in a waterfall."""
    step: float
    slope: float


def _standard_error(influence: Floats) -> float:
    return math.sqrt(GROUPS / (GROUPS - 1) * float(influence @ influence))


def _clear_span(curve: GroupedCurve, first: int) -> tuple[int, int] | None:
    """The nearest points around a crossing whose difference is not mere noise."""
    left, right = first, first + 1
    while True:
        noise = _standard_error(curve.deviations(left) - curve.deviations(right))
        if math.log(curve.rates.value[left] / curve.rates.value[right]) > _CLEAR_FALL * noise:
            return left, right
        wider = (left - curve.has_errors(left - 1), right + curve.has_errors(right + 1))
        if wider == (left, right):
            return None
        left, right = wider


def _sampling(curve: GroupedCurve, first: int, snr_db: float) -> _Sampling | None:
    """None if the groups are unknown, or the slope is."""
    points = [first, first + 1]
    if curve.group_sizes[points].min() < 1 or np.isnan(curve.group_errors[points]).any():
        return None
    if not (span := _clear_span(curve, first)):
        return None
    (start, end), slope = curve.snr[points], curve.slope(*span)
    weights = np.array([end - snr_db, snr_db - start]) / (end - start) / slope
    value, low, high = (array[points] for array in curve.rates)
    frames, frame_errors = curve.group_sizes[points].sum(1), curve.frame_errors[points]
    relative_error = np.sqrt(np.maximum(1 / curve.effective_errors[points] - 1 / frames, 0))
    # Where all frames have many errors, an odd one differs from the rest by far less than it holds.
    one_error = 1 / curve.group_errors[points].sum(1)
    one_frame = np.clip(relative_error / np.sqrt(frame_errors), one_error, 1 / frame_errors)
    return _Sampling(
        influence=weights @ [curve.deviations(point) for point in points],
        standard_error=weights @ relative_error,
        earlier=weights @ np.log(value / low),
        later=weights @ np.log(high / value),
        one_frame=weights @ one_frame,
        slope=slope,
        span=curve.snr[span[1]] - curve.snr[span[0]],
    )


def _neighbours(curve: GroupedCurve, first: int) -> list[tuple[int, int]]:
    """Each end of the chord with a point beyond it, which is not so near as to amplify noise."""
    start, end = curve.snr[first : first + 2]
    before = int(np.searchsorted(curve.snr, start - 0.4 * (end - start))) - 1
    after = int(np.searchsorted(curve.snr, end + 0.4 * (end - start)))
    sides = ((first, before), (first + 1, after))
    return [(inner, outer) for inner, outer in sides if curve.has_errors(outer)]


def _parabola_crossing(share: float, curvature: float) -> float:
    """The t in [0, 1] at which t + curvature · t(t − 1) is `share`. The parabola must not turn."""
    curvature = min(max(curvature, -1), 1)
    linear = 1 - curvature
    root = math.sqrt(max(linear**2 + 4 * curvature * share, 0))
    return 2 * share / (linear + root) if share else 0.0


def _bend(curve: GroupedCurve, first: int, snr_db: float, target: float) -> _Bend:
    """A smooth curve lies between the parabolas through the chord's ends and each neighbour."""
    snr, (value, low, high) = curve.snr, curve.rates
    step, slope = snr[first + 1] - snr[first], curve.slope(first, first + 1)
    curvatures, kink = [], 0.0
    for inner, outer in _neighbours(curve, first):
        distance = snr[outer] - snr[inner]
        change = (curve.slope(inner, outer) / slope - 1) * np.sign(distance)
        curvatures.append(change * step / (step + abs(distance)))
        # Only a change of slope that the neighbour's noise cannot explain is a kink.
        limits = np.log(value[inner] / np.array([low[outer], high[outer]])) / distance
        mildest = np.clip(slope, limits.min(), limits.max())
        kink = max(kink, min(1, abs(slope - mildest) / max(slope, mildest)))
    if len(curvatures) == 1:
        curvatures = [0.5 * curvatures[0], 1.5 * curvatures[0]]
    share = (snr_db - snr[first]) / step
    shifts = [step * (_parabola_crossing(share, each) - share) for each in curvatures or (-1, 1)]
    # The cube leaves 4% of the limits where the slope grows by half, and 73% where it is tenfold.
    earlier, later = kink**3 * np.array(bend_limits(snr, value, first, target))
    return _Bend(sum(shifts) / 2, abs(shifts[0] - shifts[1]) / 2, earlier, later, step, slope)


def _sampling_arms(a: _Sampling, b: _Sampling, difference: float) -> tuple[float, float]:
    """Student's interval, stretched as the points' own intervals are beyond a normal one."""
    student = _STUDENT * _standard_error(a.influence - b.influence)
    normal = _NORMAL * math.hypot(a.standard_error, b.standard_error)

    def arm(worse: _Sampling, better: _Sampling) -> float:
        unseen = _UNSEEN_FRAMES * worse.one_frame
        stretch = math.hypot(worse.later, better.earlier) / math.hypot(normal, unseen)
        # A bad frame that has not been seen yet cancels as far as the rates at one SNR agree.
        unshared = min(1, abs(difference) * worse.slope / math.log(_CLOSE_RATIO))
        bad_frame = max(0, worse.later - _NORMAL * worse.standard_error)
        return math.hypot(student * max(1, stretch), unseen, unshared * bad_frame)

    return arm(b, a), arm(a, b)


def _bend_arms(a: _Bend, b: _Bend, difference: float) -> tuple[float, float]:
    """Two smooth curves bend alike as far as they lie together and have the same slope."""
    apart = abs(difference) / min(a.step, b.step) + abs(math.log(a.slope / b.slope))
    smooth = math.sqrt((a.doubt - b.doubt) ** 2 + 2 * min(apart, 1) ** 2 * a.doubt * b.doubt)
    shift = a.shift - b.shift
    below = math.hypot(smooth, a.kink_earlier, b.kink_later) - shift
    above = math.hypot(smooth, a.kink_later, b.kink_earlier) + shift
    return below, above


def gap(curve: GroupedCurve, reference: GroupedCurve, target: float, paired: bool) -> SnrInterval:
    """How much more SNR a curve needs for a rate than a reference does.

    Args:
        paired: Whether the two may share frames. If not, or if their groups tell too little, the
            crossings' intervals are combined as independent, by Zou and Donner's method.
    """
    a, b = (crossing(each.snr, each.rates, target) for each in (curve, reference))
    if math.isnan(difference := a.value - b.value):
        return SnrInterval(math.nan, a.low - b.high, a.high - b.low)
    arms = np.hypot([a.value - a.low, a.high - a.value], [b.high - b.value, b.value - b.low])
    first_a, first_b = (last_above(each.rates.value, target) for each in (curve, reference))
    errors_a = _sampling(curve, first_a, a.value) if paired else None
    errors_b = _sampling(reference, first_b, b.value) if paired else None
    if errors_a and errors_b:
        bends = _bend(curve, first_a, a.value, target), _bend(reference, first_b, b.value, target)
        sampling = _sampling_arms(errors_a, errors_b, difference)
        paired_arms = np.add(sampling, _bend_arms(*bends, difference))
        # A crossing with no limit may lie anywhere. Only a close curve would move with it.
        is_close = abs(difference) * max(errors_a.slope, errors_b.slope) < math.log(_CLOSE_RATIO)
        reach = min(errors_a.span, errors_b.span) if is_close else 0
        is_supported = np.isfinite(arms) | (paired_arms < reach)
        arms = np.where(is_supported, np.fmin(arms, np.maximum(paired_arms, 0)), np.nan)
    return SnrInterval(difference, difference - float(arms[0]), difference + float(arms[1]))

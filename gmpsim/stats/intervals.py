"""Error rates with 95% intervals, based on frames because bit errors come in bursts.

docs/statistics.md gives the method and its measured coverage.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from gmpsim.arrays import Floats
from gmpsim.stats.populations import Populations, mean_lag, unseen_estimate
from gmpsim.stats.tally import Tally

TAIL = 0.025
_CONTRADICTION = 1e-4
"""So unlikely a count of failures refutes a rate."""
_PATIENCE = 5
"""So many erroneous frames bring the unseen one halfway, in logarithm, to the worst seen."""
_PATIENCE_IF_MAY_NOT_CONVERGE = 30


class FrameModel(NamedTuple):
    """What is known of a frame's errors before any is counted."""

    info_bits: int
    may_not_converge: bool
    """Whether a turbo loop may fail to converge, which costs a rare frame hundreds of bits."""
    set_size: int = 1
    """How many given channels the frames take turns on."""
    burst: float | None = None
    """Where errors come in short bursts at random: the bits of a long one. Else None."""
    unit: int = 1
    """A point's frames are a multiple of this: under splitting, of a population."""


class IntervalEstimate(NamedTuple):
    """Estimates with the limits of their 95% confidence intervals."""

    value: Floats
    low: Floats
    high: Floats


def clopper_pearson(events: Floats, trials: int) -> IntervalEstimate:
    low = special.betaincinv(np.maximum(events, 1), trials - events + 1, TAIL)
    high = special.betaincinv(events + 1, np.maximum(trials - events, 1), 1 - TAIL)
    return IntervalEstimate(
        events / trials, np.where(events > 0, low, 0), np.where(events < trials, high, 1)
    )


def _gamma_quantile(mean: Floats, variance: Floats, level: float) -> Floats:
    scale = np.maximum(variance, 1e-12 * mean**2) / mean
    quantile: Floats = special.gammaincinv(mean / scale, level) * scale
    return quantile


def _sum_interval(total: Floats, squares: Floats, unseen: Floats, frames: int) -> IntervalEstimate:
    """Fay and Feuer's gamma interval for a sum of rare events of unequal size.

    The upper limit allows for one more event, of size `unseen`.
    """
    freedom = max(frames - 1, 1)
    student = (special.stdtrit(freedom, 1 - TAIL) / special.ndtri(1 - TAIL)) ** 2
    variance = np.maximum(frames * squares - total**2, 0) / freedom * student
    variance = squares if frames == 1 else np.minimum(variance, squares * student)
    low = _gamma_quantile(np.where(total > 0, total, 1), variance, TAIL) * (total > 0)
    high = _gamma_quantile(total + unseen, variance + unseen**2, 1 - TAIL)
    return IntervalEstimate(total / frames, low / frames, np.minimum(high / frames, 1))


def effective_errors(total: Floats, squares: Floats) -> Floats:
    """How many events of equal size would give the same relative variance."""
    return total**2 / np.where(squares > 0, squares, 1)


def is_contradicted(tally: Tally) -> bool:
    """Whether the frames of standard Monte Carlo fail far more often than splitting allows."""
    if not (found := tally.populations) or not (failures := tally["frame_sum"][-1]):
        return False
    highest = _of_populations(found.frame_errors, found).high if found.frame_errors.any() else 0
    return bool(special.gammainc(failures, tally.frames * highest) < _CONTRADICTION)


def _of_populations(estimates: Floats, found: Populations) -> IntervalEstimate:
    total, squares = np.array(estimates.sum()), np.array(estimates @ estimates)
    value, low, high = _sum_interval(
        total, squares, np.array(unseen_estimate(estimates)), len(estimates)
    )
    return IntervalEstimate(value, low, np.minimum(high * np.exp(mean_lag(found)), 1))


def _with_splitting(
    standard: IntervalEstimate, estimates: Floats, tally: Tally
) -> IntervalEstimate:
    """Splitting gives the last iteration, unless it has missed errors that the frames show."""
    if not tally.populations or not estimates.any() or is_contradicted(tally):
        return standard
    rates = zip(standard, _of_populations(estimates, tally.populations), strict=True)
    return IntervalEstimate(*(np.append(earlier[:-1], last) for earlier, last in rates))


def bit_error_rate(tally: Tally, model: FrameModel) -> IntervalEstimate:
    rates = _counted_bit_error_rate(tally, model)
    if found := tally.populations:
        return _with_splitting(rates, found.bit_errors / model.info_bits, tally)
    return rates


def _counted_bit_error_rate(tally: Tally, model: FrameModel) -> IntervalEstimate:
    bits = model.info_bits
    total, squares, peak = (
        tally["bit_sum"] / bits,
        tally["bit_squares"] / bits**2,
        tally["bit_peak"] / bits,
    )
    # With few erroneous frames, the worst kind has probably not been seen yet. So the unseen one
    # moves from a frame with half its bits wrong towards the worst seen, as evidence gathers.
    worst_case = np.maximum(0.5 * tally["frame_peak"], peak)
    patience = _PATIENCE_IF_MAY_NOT_CONVERGE if model.may_not_converge else _PATIENCE
    doubt = np.minimum(1, (patience + 1) / (tally["frame_errors"] + patience))
    unseen = np.where(total > 0, peak ** (1 - doubt) * worst_case**doubt, max(0.5, 1 / bits))
    if model.burst:
        weight = np.where(total > 0, tally["frame_peak"], 1)
        unseen = np.minimum(unseen, np.maximum(peak, weight * model.burst / bits))
    return _sum_interval(total, squares, unseen, tally.frames)


def frame_error_rate(tally: Tally, weighted: bool) -> IntervalEstimate:
    """`weighted` is for the counts of the importance samplers of earlier releases."""
    if found := tally.populations:
        standard = clopper_pearson(tally["frame_sum"], tally.frames)
        return _with_splitting(standard, found.frame_errors, tally)
    if not weighted:
        return clopper_pearson(tally["frame_sum"], tally.frames)
    unseen = np.where(tally["frame_sum"] > 0, tally["frame_peak"], 1)
    return _sum_interval(tally["frame_sum"], tally["frame_squares"], unseen, tally.frames)


def tap_error(tally: Tally) -> IntervalEstimate:
    """The mean squared error. The upper limit allows for one more frame of a typical weight."""
    total, squares = tally["tap_error"], tally["tap_error_squares"]
    is_kept = total > 0
    total, squares = np.where(is_kept, total, 1), np.where(is_kept, squares, 1)
    scale = 1e3 * np.maximum(total, 1)  # intervals of error rates stop at 1, and this must not
    rates = _sum_interval(total / scale, squares / scale**2, squares / total / scale, tally.frames)
    return IntervalEstimate(*(np.where(is_kept, rate * scale, np.nan) for rate in rates))


def mean_interval(values: Floats, unseen_loss: float) -> tuple[float, float, float]:
    """Student's interval of a mean, as (value, low, high).

    By the rule of three, a kind of frame that is not among these n may still have a probability
    of 3/n. The lower limit allows for such frames to be worse by `unseen_loss`.
    """
    count, mean = len(values), values.mean()
    margin = special.stdtrit(count - 1, 1 - TAIL) * values.std(ddof=1) / np.sqrt(count)
    return mean, mean - np.hypot(margin, 3 * unseen_loss / count), mean + margin

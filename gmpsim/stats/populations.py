"""What the independent populations of splitting say of one point, and when to doubt it.

docs/importance.md gives the method, and the measurements behind the thresholds here.
"""

import enum
import math
from typing import NamedTuple, Self

import numpy as np

from gmpsim.arrays import Floats

POPULATION = 64
"""The frames of a population. A point's `frames` count these."""
FEWEST_POPULATIONS = 16
"""No target ends a point before it has so many."""
FRAMES_PER_REALISATION = 4
"""A channel of a set that ends up setting the rate has at least an even share of the first
failures. So this many frames for each channel are likely to include it."""

_FEW_CARRIERS = 6
_SLOW_MIXING_FACTOR, _SLOW_MIXING_MARGIN = 2.0, 0.25
_LONGEST_LAG = 0.7
_CHECK_DEVIATIONS = 3.5


class Caveat(enum.IntEnum):
    """What is known against an estimate before its value is looked at."""

    NONE = 0
    OUT_OF_REACH = 1
    LONG_FRAME = 2


class Populations(NamedTuple):
    """The columns of a table with a row for each population. Files keep them in this order."""

    bit_errors: Floats
    """Its estimate of a frame's mean bit errors."""
    frame_errors: Floats
    """Its estimate of the FER."""
    counted_bit_errors: Floats
    """The errors of its own frames, which all fail. It is 0 if the population has died out."""
    ideal_variance: Floats
    """The variance that ln `bit_errors` would have if the moves made its frames independent."""
    lag: Floats
    """How far the logarithms of its estimates may be too low, as its moves were too few."""
    check_expected: Floats
    """The failures that it predicted for a check by standard Monte Carlo at a lower SNR."""
    check_counted: Floats
    """The failures that the check found."""
    caveat: Floats
    realisations: Floats
    """How many channels the link has between which no small move leads; else 0. It may be inf."""

    @classmethod
    def of(cls, table: Floats) -> Self:
        return cls(*table.T)


NO_POPULATIONS: Floats = np.zeros((0, len(Populations._fields)))


def carriers(estimates: Floats) -> float:
    """How many equal populations would hold the sum: the effective sample size of the mean."""
    shares = estimates / (estimates.sum() or 1)
    return float(1 / (shares @ shares)) if shares.any() else 0.0


def effective_errors(estimates: Floats) -> float:
    """How many independent errors of standard Monte Carlo would be as precise as their mean."""
    count = len(estimates)
    if count < 2 or not estimates.any():
        return float(estimates.any())
    relative_variance = np.var(estimates / estimates.mean(), ddof=1) / count
    return float(min(1 / max(relative_variance, 1e-30), count * POPULATION))


def unseen_estimate(estimates: Floats) -> float:
    """The one more population that the upper limit allows for.

    It is the largest so far. But where a few populations carry the mean, their distribution has a
    long tail, and the next may well be many times larger.
    """
    return float(estimates.max() * max(1, (_FEW_CARRIERS / carriers(estimates)) ** 2))


def mean_lag(populations: Populations) -> float:
    """Of those that carry the estimate."""
    return float(populations.lag @ populations.bit_errors / (populations.bit_errors.sum() or 1))


def _mixes_slowly(populations: Populations) -> bool:
    if mean_lag(populations) > _LONGEST_LAG:
        return True
    alive = populations.bit_errors > 0
    if np.count_nonzero(alive) < FEWEST_POPULATIONS // 2:
        return False
    ideal = np.median(populations.ideal_variance[alive])
    scatter = np.var(np.log(populations.bit_errors[alive]), ddof=1)
    return bool(scatter > _SLOW_MIXING_FACTOR * ideal + _SLOW_MIXING_MARGIN)


def _fails_its_check(populations: Populations) -> bool:
    expected, counted = populations.check_expected, populations.check_counted
    if len(expected) < 2:
        return False
    variance = max(expected.sum(), counted.sum()) + len(expected) * np.var(expected, ddof=1)
    return bool(abs(counted.sum() - expected.sum()) > _CHECK_DEVIATIONS * math.sqrt(variance))


def doubt(populations: Populations, is_contradicted: bool) -> str:
    """Why the point may be wrong beyond its interval; empty if nothing speaks against it.

    Args:
        is_contradicted: Whether standard Monte Carlo at this SNR has far more errors.
    """
    if is_contradicted:
        return "standard Monte Carlo finds errors here that splitting has missed"
    if (populations.caveat == Caveat.OUT_OF_REACH).any():
        return "splitting does not reach this far, so there is only an upper limit"
    if _fails_its_check(populations):
        return "splitting disagrees with standard Monte Carlo at a lower SNR"
    if _mixes_slowly(populations):
        return "the chains of splitting mix too slowly, so the rate may be too low"
    needed = FRAMES_PER_REALISATION * populations.realisations.max()
    if math.isinf(needed):
        return "splitting meets this channel's rare states only by chance"
    if POPULATION * len(populations.caveat) < needed:
        return f"splitting may not have met the worst channel yet, which takes {needed:,.0f} frames"
    if (populations.caveat == Caveat.LONG_FRAME).any():
        return "on so long a frame without fading, splitting can miss an error floor"
    if min(map(carriers, populations[:2])) < _FEW_CARRIERS:
        return "a few populations carry the estimate, so run more frames"
    return ""

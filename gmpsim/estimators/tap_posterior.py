"""The estimator's input, a frame with soft symbols, and its output, the taps' posterior."""

from typing import NamedTuple

from gmpsim.estimators.model import Knots
from gmpsim.simd import Lane, Rows, inline, muladd, zero


class SoftFrame(NamedTuple):
    """A frame's samples, with the mean and variance [time, tx] of all that was sent.

    Those two begin with taps − 1 rows of silence.
    """

    received: Rows
    mean: Rows
    variance: Rows
    """The true one, for real symbols too."""


class TapPosterior(NamedTuple):
    """The posterior mean and error variance of the taps at the knots, with the noise variance."""

    taps: Rows
    """[knot, tap, rx, tx]."""
    errors: Rows
    """[knot, 2]: the variance of the taps' error, summed over all that reach one antenna; and its
    covariance with that at the next knot."""
    powers: Rows
    """[knot, tap, tx]: E|h|², as a mean over the receive antennas."""
    noise: Rows
    """[1]: N0."""


@inline
def tap_between(taps: Rows, knot: int, along: float, delay: int, r: int, t: int) -> Lane:
    first = taps[knot, delay, r, t]
    return muladd(taps[knot + 1, delay, r, t] - first, along, first)


@inline
def error_at(grid: Knots, posterior: TapPosterior, time: int) -> Lane:
    knot, along = grid.interval[time], grid.along[time]
    errors, rest = posterior.errors, 1 - along
    total = muladd(errors[knot, 1], 2 * along * rest, errors[knot, 0] * (rest * rest))
    return muladd(errors[knot + 1, 0], along * along, total)


@inline
def interference_at(grid: Knots, frame: SoftFrame, posterior: TapPosterior, time: int) -> Lane:
    """The variance that the symbols' uncertainty adds to an observation."""
    nearest_knot = grid.interval[time]
    if grid.along[time] > 0.5:
        nearest_knot += 1
    powers = posterior.powers[nearest_knot]
    total = zero(powers)
    for delay in range(len(powers)):
        for t in range(powers.shape[1]):
            variance = frame.variance[time + len(powers) - 1 - delay, t]
            total = muladd(powers[delay, t], variance, total)
    return total

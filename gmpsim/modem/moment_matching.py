"""Expectation propagation's update of each symbol's Gaussian.

With (mq, vq) the moments of the equalizer's message (ξ, w) times the symbol's discrete prior, the
Gaussian that would give those moments has λ = 1/vq − w and γ = mq/vq − ξ. Where λ > 0 it is mixed
into the current (1/v, m/v) with weight β; elsewhere the current one stays. The rule is that of
Santos, Murillo-Fuentes and Arias-de-Reyna (arXiv 1809.00806).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from gmpsim.modem.constellations import Axis
from gmpsim.modem.mapping import Mapper, fetch_ahead
from gmpsim.modem.messages import Gaussian, Message
from gmpsim.modem.weights import moments, weigh_by_priors, weigh_levels
from gmpsim.simd import (
    Lane,
    LaneArray,
    Lanes,
    Rows,
    Step,
    in_turn,
    inline,
    kernel,
    local,
    maximum,
    muladd,
    unrolled,
    where,
    zero,
)


class Guard(NamedTuple):
    """At high SNR a wrong decision looks as reliable as a right one, and would lock itself in."""

    gain: float
    """(λ, γ) is scaled down until λ is at most this over v. No β can damp an unbounded λ."""
    trust: float
    """The message's largest log ratio between two levels: less than a confident decoder's."""


GUARDED, UNGUARDED = Guard(5.0, 14.0), Guard(math.inf, math.inf)


@inline
def find_posterior(
    shape: Axis, bit_indices: Rows, message: Message, i: int, prior: Rows, trust: float, means: Rows
) -> Lane:
    """Set symbol i's mean, by axis, and return its true variance."""
    weights, total = local(prior, shape.levels.shape[0]), zero(prior)
    fetch_ahead(bit_indices, i, prior)
    for axis in unrolled(bit_indices.shape[1]):
        weigh_by_priors(bit_indices[i, axis], prior, weights)
        weigh_levels(shape, message.weighted[i, axis], message.precision[i], trust, weights)
        means[axis], spread = moments(shape.levels, weights)
        total += spread
    return total


@inline
def mix_in(
    means: Rows,
    spread: Lane,
    message: Message,
    i: int,
    beta: Lane,
    gain: float,
    gaussian: Gaussian,
) -> None:
    """`spread` is vq. The terms are put over one denominator, since divisions are slow."""
    v = gaussian.variance[i]
    rise = muladd(-message.precision[i], spread, 1) * v  # λ v vq
    bounded, beta = maximum(spread, rise * (1 / gain)), where(rise > 0, beta, 0)
    kept = (1 - beta) * bounded
    scale = 1 / muladd(beta, rise, kept)
    gaussian.variance[i], kept, fresh = v * bounded * scale, kept * scale, beta * v * scale
    for axis in unrolled(means.shape[0]):
        gamma = muladd(-message.weighted[i, axis], spread, means[axis])
        gaussian.mean[i, axis] = muladd(kept, gaussian.mean[i, axis], fresh * gamma)


@kernel
def _match_moments(
    shape: Axis,
    bit_indices: Rows,
    message: Message,
    prior: Rows,
    factor: float,
    damping: Rows,
    guard: Guard,
    gaussian: Gaussian,
) -> None:
    means = local(gaussian.mean, bit_indices.shape[1])
    for i in range(len(bit_indices)):
        total = find_posterior(shape, bit_indices, message, i, prior, guard.trust, means)
        mix_in(means, total * factor, message, i, damping[0], guard.gain, gaussian)


@kernel
def _find_posteriors(
    shape: Axis, bit_indices: Rows, message: Message, prior: Rows, trust: float, out: Gaussian
) -> None:
    for i in range(len(bit_indices)):
        out.variance[i] = find_posterior(shape, bit_indices, message, i, prior, trust, out.mean[i])


@kernel
def _mix_all(
    posterior: Gaussian,
    message: Message,
    factor: float,
    damping: Rows,
    gain: float,
    gaussian: Gaussian,
) -> None:
    for i in range(len(posterior.mean)):
        mix_in(
            posterior.mean[i],
            posterior.variance[i] * factor,
            message,
            i,
            damping[0],
            gain,
            gaussian,
        )


def match_moments(
    mapper: Mapper,
    message: Message,
    prior: LaneArray,
    damping: LaneArray,
    guard: Guard,
    gaussian: Gaussian,
) -> Step:
    """The step that updates `gaussian`, with the β that `damping` then holds. β must be below 1."""
    shape = mapper.constellation
    return _match_moments.bind(
        shape.axis,
        mapper.bit_indices,
        Message(shape.by_axis(message.weighted), message.precision),
        prior,
        shape.variance_factor,
        damping,
        guard,
        Gaussian(shape.by_axis(gaussian.mean), gaussian.variance),
    )


def match_pooled_moments(
    lanes: Lanes,
    pool: Callable[[LaneArray], Step],
    mapper: Mapper,
    message: Message,
    prior: LaneArray,
    damping: LaneArray,
    guard: Guard,
    gaussian: Gaussian,
) -> Step:
    """The same for an equalizer that gives sets of symbols one variance, which `pool` averages.

    The set's mean vq then stands for each symbol's own: that is the nearest such Gaussian.
    """
    shape = mapper.constellation
    posterior = Gaussian.empty(lanes, shape.kind, mapper.symbols)
    found = Gaussian(shape.by_axis(posterior.mean), posterior.variance)
    kept = Gaussian(shape.by_axis(gaussian.mean), gaussian.variance)
    message = Message(shape.by_axis(message.weighted), message.precision)
    return in_turn(
        _find_posteriors.bind(shape.axis, mapper.bit_indices, message, prior, guard.trust, found),
        pool(posterior.variance),
        pool(gaussian.variance),
        _mix_all.bind(found, message, shape.variance_factor, damping, guard.gain, kept),
    )

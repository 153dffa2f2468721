"""Expectation propagation's update of each symbol's Gaussian.

With (mq, vq) the moments of the equalizer's message (ξ, w) times the symbol's discrete prior, the
Gaussian that would give those moments has λ = 1/vq − w and γ = mq/vq − ξ. Where λ > 0 it is mixed
into the current (1/v, m/v) with weight β; elsewhere the current one stays. The rule is that of
Santos, Murillo-Fuentes and Arias-de-Reyna (arXiv 1809.00806).
"""

import math
from typing import NamedTuple

from gmpsim.modem.mapping import Mapper, fetch_ahead
from gmpsim.modem.messages import Gaussian, Message
from gmpsim.modem.weights import moments, weigh_by_message, weigh_by_priors
from gmpsim.simd import (
    LaneArray,
    Rows,
    Step,
    kernel,
    local,
    maximum,
    minimum,
    unrolled,
    where,
    zero,
)


class Guard(NamedTuple):
    """At high SNR a wrong decision looks as sure as a right one, and would lock itself in."""

    gain: float
    """(λ, γ) is scaled down until λ is at most this over v. No β can damp an unbounded λ."""
    trust: float
    """The message's largest log ratio between two levels: less than a sure decoder's."""


GUARDED, UNGUARDED = Guard(5.0, 14.0), Guard(math.inf, math.inf)


@kernel
def _match_moments(
    levels: Rows,
    places: Rows,
    message: Message,
    prior: Rows,
    factor: float,
    damping: Rows,
    guard: Guard,
    gaussian: Gaussian,
) -> None:
    weights, means = local(prior, levels.shape[0]), local(gaussian.mean, places.shape[1])
    for i in range(len(places)):
        fetch_ahead(places, i, prior)
        w, total = message.precision[i], zero(prior)
        for axis in unrolled(places.shape[1]):
            weigh_by_priors(places[i, axis], prior, weights)
            weigh_by_message(levels, message.weighted[i, axis], w, guard.trust, weights)
            means[axis], spread = moments(levels, weights)
            total += spread
        current, matched = 1 / gaussian.variance[i], 1 / (total * factor)
        beta = where(matched > w, damping[0], 0)
        kept = (1 - beta) * current
        beta *= minimum(guard.gain * current / maximum(matched - w, current), 1)
        variance = gaussian.variance[i] = 1 / (kept + beta * (matched - w))
        for axis in unrolled(places.shape[1]):
            gamma = means[axis] * matched - message.weighted[i, axis]
            gaussian.mean[i, axis] = (kept * gaussian.mean[i, axis] + beta * gamma) * variance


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
        shape.table,
        mapper.places,
        Message(shape.by_axis(message.weighted), message.precision),
        prior,
        shape.variance_factor,
        damping,
        guard,
        Gaussian(shape.by_axis(gaussian.mean), gaussian.variance),
    )

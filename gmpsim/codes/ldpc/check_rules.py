"""The exact rule at a parity check, on likelihood ratios: two divisions an edge, and no logarithm.

Each edge gives t = tanh(L/2) of what its bit says without this check. With P the product of all of
them, the edge's new message is the ratio (t + P)/(t − P).
"""

from gmpsim.codes.base import largest_total
from gmpsim.simd import Lane, absolute, by_precision, inline, muladd, where

almost_one = by_precision(1 - 2.0**-23, 1 - 2.0**-52)
"""P is multiplied by it, so that t − P is never 0."""
_nudge = by_precision(1e-22, 1e-60)
"""Keeps t from 0, as it would be for a bit that was not sent."""
_rounding_noise = by_precision(2.0**-20, 2.0**-49)
"""Eight units in the last place of 1: the error of a product of a few tanh values."""


@inline
def half_tanh(total: Lane, message: Lane) -> Lane:
    return (total - message + _nudge(total)) / (total + message)


@inline
def renewed(
    total: Lane, message: Lane, tanh: Lane, product: Lane, active: Lane
) -> tuple[Lane, Lane]:
    """The bit's total and the edge's message. A lane that is not `active` keeps them.

    Clipping a total would lose evidence that later changes are taken from. So a change that
    would pass the limit is not made, to the message either.
    """
    change = (tanh + product) / ((tanh - product) * message)
    new, largest = total * change, largest_total(total)
    made = (new < largest) & (new > 1 / largest) & active
    return where(made, new, total), where(made, message * change, message)


@inline
def change_beyond_rounding(old: Lane, new: Lane) -> Lane:
    """Return a positive value where a message has changed by more than rounding explains.

    Rounding acts on tanh(L/2) = (m − 1)/(m + 1). That changes by 2|m′ − m|/((m + 1)(m′ + 1)),
    which is within a factor of two of |m′ − m|/(m m′ + 1).
    """
    allowed = _rounding_noise(old) * muladd(old, new, 1.0)
    return absolute(new - old) - allowed

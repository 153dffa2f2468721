"""The sum-product check-node update on likelihood ratios: two divisions an edge, no logarithm.

A variable node's total T is its channel ratio times all its check-to-variable messages. On an edge
whose check-to-variable message is m, the variable-to-check message has the LLR L = log(T/m), so

    t = tanh(L/2) = (T − m)/(T + m).

With P the product of t over all edges of the check, the tanh rule gives the new message

    m′ = (1 + P/t)/(1 − P/t) = (t + P)/(t − P).
"""

from gmpsim.codes.base import total_clip_level
from gmpsim.simd import Lane, absolute, by_precision, inline, muladd, where

almost_one = by_precision(1 - 2.0**-23, 1 - 2.0**-52)
"""P is multiplied by it, so that t − P is never 0."""
_nudge = by_precision(1e-22, 1e-60)
"""Keeps t from 0, as it would be for a punctured bit."""
_rounding_noise = by_precision(2.0**-20, 2.0**-49)
"""Eight units in the last place of 1: the error of a product of a few tanh values."""


@inline
def variable_to_check(total: Lane, message: Lane) -> Lane:
    """Return an edge's variable-to-check message, as t = tanh(L/2)."""
    return (total - message + _nudge(total)) / (total + message)


@inline
def check_node_update(
    total: Lane, message: Lane, tanh: Lane, product: Lane, active: Lane
) -> tuple[Lane, Lane]:
    """Return the variable node's new total, and the edge's new check-to-variable message.

    A total must remain the product of its messages, because each is later divided out of it. So
    an update that would take it past the clipping level is skipped, for the message too. A lane
    that is not `active` is left unchanged.
    """
    factor = (tanh + product) / ((tanh - product) * message)
    new_total = total * factor
    clip_level = total_clip_level(total)
    accepted = (new_total < clip_level) & (new_total > 1 / clip_level) & active
    return where(accepted, new_total, total), where(accepted, message * factor, message)


@inline
def change_beyond_rounding(old: Lane, new: Lane) -> Lane:
    """Return a positive value where a message has changed by more than rounding explains.

    Rounding acts on tanh(L/2) = (m − 1)/(m + 1). That changes by 2|m′ − m|/((m + 1)(m′ + 1)),
    which is about |m′ − m|/(m m′ + 1) when m′ is near m.
    """
    allowed = _rounding_noise(old) * muladd(old, new, 1.0)
    return absolute(new - old) - allowed

"""Decoding a convolutional code whose trellis is a circle.

The exact posterior is a sum over the states in which the circle may be cut, at that many times
the cost. On a long frame the recursions forget their start, so one pass that runs in from the
frame's other end gives nearly the same: at 0 dB, LLRs within 0.01 on the shortest such frame.
"""

import math

import numpy as np

from gmpsim.codes.base import Ratios
from gmpsim.codes.trellises.bcjr import advance, bcjr_between, join_labels
from gmpsim.codes.trellises.labels import weigh_labels, write_step
from gmpsim.codes.trellises.trellis import Trellis, TrellisTables
from gmpsim.simd import (
    Lane,
    Lanes,
    Rows,
    Step,
    binary_exponent,
    copy,
    exp,
    fill,
    in_turn,
    inline,
    kernel,
    local,
    log,
    maximum,
    muladd,
    state_floor,
    tiny,
    zero,
)

RUN_IN = 24
"""In constraint lengths. Shorter frames are decoded from every state."""


def passes(trellis: Trellis, steps: int) -> int:
    """How many times a frame of so many steps is decoded."""
    return trellis.states if steps < RUN_IN * (trellis.memory + 1) else 1


@kernel
def _run_in(trellis: TrellisTables, evidence: Rows, steps: int, ends: Rows) -> None:
    gamma = local(ends, trellis.members.shape[1])
    fill(ends[0], 1.0)
    fill(ends[1], 1.0)
    for step in range(steps):
        weigh_labels(trellis.bits, evidence[len(evidence) - steps + step], gamma)
        advance(trellis.into, gamma, ends[0])
        weigh_labels(trellis.bits, evidence[steps - 1 - step], gamma)
        advance(trellis.out_of, gamma, ends[1])


@inline
def _start_in(states: Rows, state: int) -> None:
    fill(states, state_floor(zero(states)))
    states[state] = 1


@inline
def _go_round(trellis: TrellisTables, evidence: Rows, state: int, alphas: Rows) -> Lane:
    """Fill in α from one state, and return the log weight of the paths that come back to it."""
    gamma, alpha = local(alphas, trellis.members.shape[1]), local(alphas, alphas.shape[1])
    _start_in(alpha, state)
    doublings = zero(alphas)
    for step in range(len(evidence)):
        copy(alphas[step], alpha)
        weigh_labels(trellis.bits, evidence[step], gamma)
        doublings += binary_exponent(advance(trellis.into, gamma, alpha))
    return muladd(doublings, -math.log(2), log(alpha[state]))


@kernel
def _decode_from_every_state(
    trellis: TrellisTables, ratios: Ratios, largest: float, alphas: Rows, sums: Rows
) -> None:
    """`sums` is [step, label]: the posterior weights, relative to the likeliest state's."""
    gamma, joint = local(sums, sums.shape[1]), local(sums, sums.shape[1])
    beta, best = local(alphas, alphas.shape[1]), zero(sums)
    for state in range(len(beta)):
        own = _go_round(trellis, ratios.channel, state, alphas)
        best, earlier = (maximum(best, own), best) if state else (own, own)
        kept, share = exp(earlier - best) * min(state, 1), exp(own - best)
        _start_in(beta, state)
        for step in range(len(sums) - 1, -1, -1):
            weigh_labels(trellis.bits, ratios.channel[step], gamma)
            join_labels(trellis.members, alphas[step], gamma, beta, joint)
            advance(trellis.out_of, gamma, beta)
            total = tiny(share)
            for label in range(len(joint)):
                total += joint[label]
            for label in range(len(joint)):
                sums[step, label] = muladd(joint[label] / total, share, sums[step, label] * kept)
    for step in range(len(sums)):
        write_step(trellis.bits, sums[step], step, ratios, largest)


def tail_biting_decoder(lanes: Lanes, trellis: Trellis, ratios: Ratios, largest: float) -> Step:
    steps, tables = len(ratios.posterior), trellis.tables()
    by_step = ratios.by_step(len(trellis.outputs))
    if passes(trellis, steps) > 1:
        work = (lanes.real(steps, trellis.states), lanes.real(steps, len(tables.bits.values)))
        return _decode_from_every_state.bind(tables, by_step, largest, *work)
    ends = lanes.real(2, trellis.states)
    run_in = min(steps, RUN_IN * (trellis.memory + 1))
    return in_turn(
        _run_in.bind(tables, by_step.channel, np.int64(run_in), ends),
        bcjr_between(lanes, trellis, ends, ratios, largest),
    )

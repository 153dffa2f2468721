"""Decoding a tail-biting convolutional code, whose paths end in the state where they start.

The exact posterior is a sum over all start states, at that many times the cost of BCJR. On a long
frame the recursions forget their start. So one pass, after a warm-up over the frame's other end,
gives nearly the same: at 0 dB, LLRs within 0.01 on the shortest such frame.
"""

import math

import numpy as np

from gmpsim.codes.base import Ratios
from gmpsim.codes.trellises.bcjr import advance, bcjr_between, label_posteriors
from gmpsim.codes.trellises.labels import branch_metrics, write_outputs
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

WARM_UP = 24
"""In constraint lengths. Shorter frames are decoded from every state."""


def passes(trellis: Trellis, steps: int) -> int:
    """How many times a frame of so many steps is decoded."""
    return trellis.states if steps < WARM_UP * (trellis.memory + 1) else 1


@kernel
def _warm_up(trellis: TrellisTables, channel: Rows, steps: int, ends: Rows) -> None:
    """Estimate the first α from the frame's last steps, and the last β from its first steps."""
    gamma = local(ends, trellis.members.shape[1])
    fill(ends[0], 1.0)
    fill(ends[1], 1.0)
    for step in range(steps):
        branch_metrics(trellis.bits, channel[len(channel) - steps + step], gamma)
        advance(trellis.into, gamma, ends[0])
        branch_metrics(trellis.bits, channel[steps - 1 - step], gamma)
        advance(trellis.out_of, gamma, ends[1])


@inline
def _start_in(states: Rows, state: int) -> None:
    fill(states, state_floor(zero(states)))
    states[state] = 1


@inline
def _forward_from(trellis: TrellisTables, channel: Rows, state: int, alphas: Rows) -> Lane:
    """Fill in α from one state, and return the log weight of the paths that come back to it."""
    gamma, alpha = local(alphas, trellis.members.shape[1]), local(alphas, alphas.shape[1])
    _start_in(alpha, state)
    doublings = zero(alphas)
    for step in range(len(channel)):
        copy(alphas[step], alpha)
        branch_metrics(trellis.bits, channel[step], gamma)
        doublings += binary_exponent(advance(trellis.into, gamma, alpha))
    return muladd(doublings, -math.log(2), log(alpha[state]))


@kernel
def _decode_from_every_state(
    trellis: TrellisTables, ratios: Ratios, clip_level: float, alphas: Rows, sums: Rows
) -> None:
    """`sums` is [step, label]: the posterior weights, relative to the likeliest state's."""
    gamma, joint = local(sums, sums.shape[1]), local(sums, sums.shape[1])
    beta = local(alphas, alphas.shape[1])
    best = zero(sums)
    for state in range(len(beta)):
        log_weight = _forward_from(trellis, ratios.channel, state, alphas)
        if state == 0:
            best = log_weight
            rescaling = zero(sums)  # discards the sums of the last call
        else:
            previous_best = best
            best = maximum(best, log_weight)
            rescaling = exp(previous_best - best)
        share = exp(log_weight - best)
        _start_in(beta, state)
        for step in range(len(sums) - 1, -1, -1):
            branch_metrics(trellis.bits, ratios.channel[step], gamma)
            label_posteriors(trellis.members, alphas[step], gamma, beta, joint)
            advance(trellis.out_of, gamma, beta)
            total = tiny(share)
            for label in range(len(joint)):
                total += joint[label]
            for label in range(len(joint)):
                earlier = sums[step, label] * rescaling
                sums[step, label] = muladd(joint[label] / total, share, earlier)
    for step in range(len(sums)):
        write_outputs(trellis.bits, sums[step], step, ratios, clip_level)


def tail_biting_decoder(lanes: Lanes, trellis: Trellis, ratios: Ratios, clip_level: float) -> Step:
    steps = len(ratios.posterior)
    tables = trellis.tables()
    by_step = ratios.by_step(len(trellis.outputs))
    if passes(trellis, steps) > 1:
        work = (lanes.real(steps, trellis.states), lanes.real(steps, len(tables.bits.values)))
        return _decode_from_every_state.bind(tables, by_step, clip_level, *work)
    ends = lanes.real(2, trellis.states)
    warm_up = min(steps, WARM_UP * (trellis.memory + 1))
    return in_turn(
        _warm_up.bind(tables, by_step.channel, np.int64(warm_up), ends),
        bcjr_between(lanes, trellis, ends, ratios, clip_level),
    )

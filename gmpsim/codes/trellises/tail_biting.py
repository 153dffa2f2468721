"""Decoding a tail-biting convolutional code, whose paths end in the state where they start.

The exact posterior is a sum over all start states, at that many times the cost of BCJR. A short
frame always takes that sum. A long one takes one pass, after a warm-up over the frame's other end.
If the warm-up does not forget its start state, that frame takes the sum as well.
"""

import math
from typing import NamedTuple

import numpy as np

from gmpsim.codes.base import POSTERIOR_LIMIT, Ratios
from gmpsim.codes.trellises.bcjr import advance, bcjr_between, label_posteriors
from gmpsim.codes.trellises.labels import branch_metrics, write_outputs
from gmpsim.codes.trellises.trellis import Trellis, TrellisTables
from gmpsim.codes.trellises.warm_up import has_room_to_forget, warm_up
from gmpsim.simd import (
    Lane,
    LaneArray,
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
    limited,
    local,
    log,
    maximum,
    muladd,
    state_floor,
    tiny,
    where,
    zero,
)

SHORT_FRAME = 24
"""In constraint lengths. Below it, a warm-up would so rarely be enough that none is tried."""


class _Sums(NamedTuple):
    """Sums over start states, each weighted relative to the likeliest so far."""

    extrinsic: Rows
    """[coded bit, value]: the posterior weights, that of 0 divided by the channel ratio."""
    posterior: Rows
    """[information bit, value]."""
    best: Rows
    """[1]: the log weight of the likeliest start state."""
    exponents: Rows
    """[step]: how α was rescaled from start state 0."""


def is_short(trellis: Trellis, steps: int) -> bool:
    return steps < SHORT_FRAME * (trellis.memory + 1)


def passes(trellis: Trellis, steps: int, burst_steps: float | None) -> int:
    """About how many times a frame is decoded, at an SNR in the code's waterfall."""
    return 1 if has_room_to_forget(steps, burst_steps) else trellis.states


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


@inline
def _relative_log_weight(
    trellis: TrellisTables, channel: Rows, state: int, alpha: Rows, exponents: Rows
) -> Lane:
    """Return the log weight of the paths from a state back to it, up to a common constant.

    The constant is taken out at each step, since a long frame's whole sum would lose its digits.
    """
    gamma = local(exponents, trellis.members.shape[1])
    _start_in(alpha, state)
    doublings = zero(exponents)
    for step in range(len(channel)):
        branch_metrics(trellis.bits, channel[step], gamma)
        exponent = binary_exponent(advance(trellis.into, gamma, alpha))
        if state == 0:
            exponents[step] = exponent
        doublings += exponent - exponents[step]
    return muladd(doublings, -math.log(2), log(alpha[state]))


@kernel
def _end_in(state: int, ends: Rows) -> None:
    for end in range(len(ends)):
        _start_in(ends[end], state)


@inline
def _add_bit(ratio: Lane, channel: Lane, share: Lane, rescaling: Lane, sums: Rows) -> None:
    weight_of_one = share / muladd(ratio, channel, 1)
    sums[0] = muladd(sums[0], rescaling, weight_of_one * ratio)
    sums[1] = muladd(sums[1], rescaling, weight_of_one)


@kernel
def _add_start_state(
    trellis: TrellisTables, by_step: Rows, state: int, ends: Rows, given_state: Ratios, sums: _Sums
) -> None:
    """`given_state` has BCJR's outputs for this start state, and `by_step` its input."""
    alpha = local(ends, ends.shape[1])
    log_weight = _relative_log_weight(trellis, by_step, state, alpha, sums.exponents)
    if state == 0:
        sums.best[0] = log_weight
        rescaling = zero(by_step)  # discards the sums of the last call
    else:
        previous_best = sums.best[0]
        sums.best[0] = maximum(previous_best, log_weight)
        rescaling = exp(previous_best - sums.best[0])
    share = exp(log_weight - sums.best[0])
    channel, extrinsic, posterior = given_state
    for i in range(len(extrinsic)):
        _add_bit(extrinsic[i], channel[i], share, rescaling, sums.extrinsic[i])
    for i in range(len(posterior)):
        _add_bit(posterior[i], zero(channel) + 1, share, rescaling, sums.posterior[i])


@kernel
def _replace_ratios(sums: Rows, excess: Rows, clip_level: float, out: Rows) -> None:
    """Only in the frames whose warm-up failed, so that no frame depends on its batch."""
    for i in range(len(out)):
        ratio = sums[i, 0] / (sums[i, 1] + tiny(sums[i, 1]))
        out[i] = where(excess[0] > 0, limited(ratio, clip_level), out[i])


def _exact_where_needed(
    lanes: Lanes, trellis: Trellis, excess: LaneArray, ratios: Ratios, clip_level: float
) -> Step:
    """The sum over start states for long frames: unlike a short one's, it keeps no α for each step.

    It replaces the outputs of the frames with a positive `excess`.
    """
    coded_bits, steps = len(ratios.channel), len(ratios.posterior)
    tables, by_step = trellis.tables(), ratios.by_step(len(trellis.outputs)).channel
    ends = lanes.real(2, trellis.states)
    given_state = Ratios(ratios.channel, lanes.real(coded_bits), lanes.real(steps))
    sums = _Sums(lanes.real(coded_bits, 2), lanes.real(steps, 2), lanes.real(1), lanes.real(steps))
    # The terms are clipped far beyond their sum, so that the clipping does not show in it.
    decode = bcjr_between(lanes, trellis, ends, given_state, clip_level**2)

    def decode_from_every_state() -> None:
        if not (excess.read() > 0).any():
            return
        for state in np.arange(trellis.states, dtype=np.int64):
            _end_in(state, ends)
            decode()
            _add_start_state(tables, by_step, state, ends, given_state, sums)
        _replace_ratios(sums.extrinsic, excess, clip_level, ratios.extrinsic)
        _replace_ratios(sums.posterior, excess, POSTERIOR_LIMIT, ratios.posterior)

    return decode_from_every_state


def tail_biting_decoder(
    lanes: Lanes, trellis: Trellis, burst_steps: float | None, ratios: Ratios, clip_level: float
) -> Step:
    """`burst_steps` is about the span of a long error event; None if that is unbounded."""
    steps = len(ratios.posterior)
    by_step = ratios.by_step(len(trellis.outputs))
    if is_short(trellis, steps) and trellis.states > 1:
        tables = trellis.tables()
        work = (lanes.real(steps, trellis.states), lanes.real(steps, len(tables.bits.values)))
        return _decode_from_every_state.bind(tables, by_step, clip_level, *work)
    ends, excess = lanes.real(2, trellis.states), lanes.real(1)
    return in_turn(
        warm_up(lanes, trellis, burst_steps, by_step.channel, ends, excess),
        bcjr_between(lanes, trellis, ends, ratios, clip_level),
        _exact_where_needed(lanes, trellis, excess, ratios, clip_level),
    )

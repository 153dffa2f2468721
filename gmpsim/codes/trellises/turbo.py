"""A turbo code: two recursive systematic codes in parallel, with its encoder and decoder.

The mother codeword is the encoders' whole output, before rate matching. The decoder alternates
between two BCJR decoders, each of which takes the other's extrinsic ratios as its priors. A
half-iteration is one pass of one of them.
"""

import math
from typing import NamedTuple

import numpy as np

from gmpsim.codes.base import POSTERIOR_LIMIT, Ratios, total_clip_level
from gmpsim.codes.rate_matching import select_bits
from gmpsim.codes.trellises.bcjr import advance, end_in_state_zero, label_posteriors
from gmpsim.codes.trellises.encoder import encode_terminated
from gmpsim.codes.trellises.labels import branch_metrics, split_by_bit
from gmpsim.codes.trellises.trellis import Trellis, TrellisTables
from gmpsim.simd import (
    Lane,
    LaneArray,
    Lanes,
    Rows,
    Step,
    Table,
    anywhere,
    copy,
    exp,
    fill,
    in_turn,
    inline,
    kernel,
    limited,
    local,
    log,
    native_width,
    prefetch,
    there_and_back,
    where,
    zero,
)
from gmpsim.stages import Stage

RELIABLE_RATIO = math.exp(12)
"""With no CRC, a codeword ends when every bit has this ratio, and both decoders agree on it."""
_PREFETCH_STEPS = 12
_SYSTEMATIC, _PARITY = 0, 1


class TurboCode(NamedTuple):
    trellis: Trellis
    """Of both constituent codes."""
    order: Rows
    """The interleaver: the information bit that the second encoder takes at each step."""
    indices: Rows
    """[encoder, step, (systematic, parity)]: the index of that output in the mother codeword."""
    sent: Rows
    """The index of each sent bit in the mother codeword."""

    @property
    def mother_length(self) -> int:
        return int(self.indices.max()) + 1


@kernel
def _encode(
    connections: Rows,
    order: Rows,
    indices: Rows,
    info: Rows,
    codewords: Rows,
    inputs: Rows,
    outputs: Rows,
) -> None:
    """Write the mother codewords. `inputs` and `outputs` are scratch for one encoder."""
    count = len(info) // len(order)
    for codeword in range(count):
        first_info = codeword * len(order)
        first_coded = codeword * (len(codewords) // count)
        for encoder in range(2):
            for step in range(len(order)):
                bit = order[step] if encoder else step
                inputs[step] = info[first_info + bit]
            encode_terminated(connections, inputs, outputs)
            for step in range(len(outputs)):
                for j in range(2):
                    index = indices[encoder * len(outputs) + step, j]
                    codewords[first_coded + index] = outputs[step, j]


def turbo_encoder(lanes: Lanes, code: TurboCode, info: LaneArray, coded: LaneArray) -> Step:
    codewords = lanes.zeros("bit", len(info) // len(code.order) * code.mother_length)
    inputs = lanes.zeros("bit", len(code.order))
    outputs = lanes.zeros("bit", code.indices.shape[1], 2)
    connections = Table(code.trellis.connections)
    indices = code.indices.reshape(-1, 2)
    return in_turn(
        _encode.bind(connections, code.order, indices, info, codewords, inputs, outputs),
        select_bits.bind(code.sent, codewords, coded),
    )


class TurboMethod(NamedTuple):
    """The variant of the decoder."""

    max_log: bool
    is_scaled: bool
    """The exchanged extrinsic LLRs are multiplied by `scale`."""
    early_termination: bool
    keeps_messages: bool
    """The exchanged ratios carry over to the receiver's next turbo iteration."""
    scale: float


class Work(NamedTuple):
    channel: Rows
    """[bit of the mother codeword]: the product of the channel ratios of all its copies."""
    extrinsic: Rows
    """[bit of the mother codeword]: its extrinsic ratio after the latest half-iteration."""
    exchanged: Rows
    """[information bit], for one slot after another: one decoder's output, the other's prior."""
    inputs: Rows
    """[step, (systematic times its prior, parity)]: the input of one constituent decoder."""
    alphas: Rows
    checkpoints: Rows
    ends: Rows


class HalfIteration(NamedTuple):
    indices: Rows
    order: Rows
    is_second: bool
    first_exchanged: int
    """Where this slot's rows of `exchanged` start."""
    clip_level: float


@inline
def _first_step(half: HalfIteration, work: Work) -> int:
    """Return the row of `indices` where this constituent code starts."""
    return len(work.inputs) if half.is_second else 0


@inline
def _exchanged_row(half: HalfIteration, step: int) -> int:
    bit = half.order[step] if half.is_second else step
    row: int = half.first_exchanged + bit
    return row


@inline
def _gather_inputs(half: HalfIteration, work: Work) -> None:
    first = _first_step(half, work)
    info_bits = len(half.order)
    for step in range(len(work.inputs)):
        ahead = min(step + _PREFETCH_STEPS, info_bits - 1)
        prefetch(work.channel, half.indices[first + ahead, _SYSTEMATIC])
        prefetch(work.exchanged, half.first_exchanged + half.order[ahead])
        indices = half.indices[first + step]
        systematic = limited(work.channel[indices[_SYSTEMATIC]], half.clip_level)
        if step < info_bits:
            systematic *= work.exchanged[_exchanged_row(half, step)]
        work.inputs[step, _SYSTEMATIC] = systematic
        work.inputs[step, _PARITY] = limited(work.channel[indices[_PARITY]], half.clip_level)


@inline
def _store(array: Rows, index: int, value: Lane, active: Lane) -> None:
    array[index] = where(active, value, array[index])


@inline
def _is_reliable(before: Lane, posterior: Lane) -> Lane:
    """Return where a bit's posterior is reliable, and has the sign of the decoder's input."""
    is_zero = (before > 1) & (posterior > RELIABLE_RATIO)
    is_one = (before < 1) & (posterior < 1 / RELIABLE_RATIO)
    return is_zero ^ is_one


@inline
def _write_outputs(
    bits: Rows,
    joint: Rows,
    step: int,
    half: HalfIteration,
    method: TurboMethod,
    work: Work,
    active: Lane,
) -> Lane:
    """Store one step's outputs in the active lanes. Return the lanes where its bit is reliable."""
    indices = half.indices[_first_step(half, work) + step]
    systematic = work.inputs[step, _SYSTEMATIC]
    zeros, ones = split_by_bit(bits, joint, _SYSTEMATIC, method.max_log)
    extrinsic = limited(zeros / (ones * systematic), half.clip_level)
    reliable = active
    if step < len(half.order):
        row = _exchanged_row(half, step)
        prior = work.exchanged[row]
        if half.is_second:
            _store(work.extrinsic, indices[_SYSTEMATIC], extrinsic * prior, active)
            reliable = _is_reliable(systematic, systematic * extrinsic)
        if method.is_scaled:
            extrinsic = limited(exp(log(extrinsic) * method.scale), half.clip_level)
        work.exchanged[row] = where(active, extrinsic, prior)
    else:  # a tail bit belongs to one constituent code alone
        _store(work.extrinsic, indices[_SYSTEMATIC], extrinsic, active)

    zeros, ones = split_by_bit(bits, joint, _PARITY, method.max_log)
    parity = limited(zeros / (ones * work.inputs[step, _PARITY]), half.clip_level)
    _store(work.extrinsic, indices[_PARITY], parity, active)
    return reliable


@inline
def _half_iteration(
    trellis: TrellisTables, half: HalfIteration, method: TurboMethod, work: Work, active: Lane
) -> Lane:
    """Run BCJR on one constituent code. Return the lanes in which every bit is reliable."""
    bits, members, into, out_of = trellis
    alphas, checkpoints = work.alphas, work.checkpoints
    segments = len(checkpoints) - 1
    alpha, beta = local(alphas, alphas.shape[1]), local(alphas, alphas.shape[1])
    gamma, joint = local(alphas, members.shape[1]), local(alphas, members.shape[1])
    _gather_inputs(half, work)
    copy(checkpoints[0], work.ends[0])
    copy(beta, work.ends[1])
    reliable = active
    for turn in range(2 * segments - 1):
        segment, goes_back = there_and_back(turn, segments)
        start = segment * len(alphas)
        stop = min(start + len(alphas), len(work.inputs))
        copy(alpha, checkpoints[segment])
        for step in range(start, stop):
            copy(alphas[step - start], alpha)
            branch_metrics(bits, work.inputs[step], gamma)
            advance(into, gamma, alpha, method.max_log)
        copy(checkpoints[segment + 1], alpha)
        if not goes_back:
            continue
        for step in range(stop - 1, start - 1, -1):
            branch_metrics(bits, work.inputs[step], gamma)
            label_posteriors(members, alphas[step - start], gamma, beta, joint, method.max_log)
            advance(out_of, gamma, beta, method.max_log)
            reliable &= _write_outputs(bits, joint, step, half, method, work, active)
    return reliable


@kernel
def _decode(
    trellis: TrellisTables,
    order: Rows,
    indices: Rows,
    sent: Rows,
    method: TurboMethod,
    iterations: int,
    ratios: Ratios,
    clip_level: float,
    work: Work,
) -> None:
    """Decode every slot: one codeword in one part of the batch. The ratios are [bit, part]."""
    channel, extrinsic, posterior = ratios
    parts = channel.shape[1]
    for slot in range(len(channel) // len(sent) * parts):
        codeword, part = divmod(slot, parts)
        first_sent = codeword * len(sent)
        first_exchanged = slot * len(order) if method.keeps_messages else 0

        fill(work.channel, 1.0)
        for j in range(len(sent)):
            combined = work.channel[sent[j]] * channel[first_sent + j, part]
            work.channel[sent[j]] = limited(combined, total_clip_level(combined))
        if not method.keeps_messages:
            fill(work.exchanged, 1.0)

        active = zero(work.channel) < 1  # every lane
        for count in range(2 * iterations):
            half = HalfIteration(indices, order, count % 2 == 1, first_exchanged, clip_level)
            reliable = _half_iteration(trellis, half, method, work, active)
            if method.early_termination and half.is_second:
                active ^= reliable
                if not anywhere(active):
                    break

        for j in range(len(sent)):
            other_copies = work.channel[sent[j]] / channel[first_sent + j, part]
            ratio = work.extrinsic[sent[j]] * other_copies
            extrinsic[first_sent + j, part] = limited(ratio, clip_level)
        for i in range(len(order)):
            index = indices[i, _SYSTEMATIC]
            ratio = limited(work.channel[index], clip_level) * work.extrinsic[index]
            posterior[codeword * len(order) + i, part] = limited(ratio, POSTERIOR_LIMIT)


def turbo_decoder(
    lanes: Lanes,
    code: TurboCode,
    method: TurboMethod,
    iterations: int,
    ratios: Ratios,
    clip_level: float,
) -> Stage:
    part_lanes = lanes.narrowed(min(lanes.width, native_width(lanes.float_bits)))
    in_parts = ratios.in_parts(part_lanes.width)
    slots = in_parts.slots(len(code.sent)) if method.keeps_messages else 1
    steps = code.indices.shape[1]
    states = code.trellis.states
    segment_steps = part_lanes.segment_length("real", states, steps, 1)
    segments = -(-steps // segment_steps)
    work = Work(
        channel=part_lanes.real(code.mother_length),
        extrinsic=part_lanes.real(code.mother_length),
        exchanged=part_lanes.real(slots * len(code.order)),
        inputs=part_lanes.real(steps, 2),
        alphas=part_lanes.real(segment_steps, states),
        checkpoints=part_lanes.real(segments + 1, states),
        ends=part_lanes.real(2, states),
    )
    tables = (code.trellis.tables(), code.order, code.indices.reshape(-1, 2), code.sent)
    step = _decode.bind(*tables, method, np.int64(iterations), in_parts, clip_level, work)
    reset = in_turn(end_in_state_zero.bind(work.ends), lambda: work.exchanged.fill(1))
    return Stage.repeating(step, reset)

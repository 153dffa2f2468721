"""Two recursive systematic codes in parallel, and their turbo decoder."""

import math
from typing import NamedTuple

import numpy as np

from gmpsim.codes.base import POSTERIOR_LIMIT, Ratios, largest_total
from gmpsim.codes.rate_matching import select_bits
from gmpsim.codes.trellises.bcjr import advance, end_in_state_zero, join_labels
from gmpsim.codes.trellises.encoder import encode_terminated
from gmpsim.codes.trellises.labels import split_by_bit, weigh_labels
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

SURE = math.exp(12)
"""With no CRC, a codeword is done when every bit has this ratio, and both decoders agree on it."""
_AHEAD = 12


class Concatenation(NamedTuple):
    trellis: Trellis
    order: Rows
    """The information bit that the second encoder takes at each step."""
    places: Rows
    """[encoder, step, (systematic, parity)]: the bit of the whole codeword."""
    sent: Rows
    """The bit of the whole codeword that each sent bit is."""


class Exchange(NamedTuple):
    best_only: bool
    is_scaled: bool
    stops: bool
    keeps: bool
    scale: float


class Work(NamedTuple):
    channel: Rows
    """[bit of the whole codeword]: all evidence for it."""
    code: Rows
    """The same: what the code says of it, in the latest pass."""
    passed: Rows
    """[information bit], for one codeword after another: the latest pass's extrinsic ratio."""
    inputs: Rows
    """[step, (systematic with its prior, parity)]."""
    alphas: Rows
    checkpoints: Rows
    ends: Rows


@kernel
def _encode(
    connections: Rows,
    order: Rows,
    places: Rows,
    info: Rows,
    words: Rows,
    taken: Rows,
    outputs: Rows,
) -> None:
    blocks = len(info) // len(order)
    for block in range(blocks):
        for encoder in range(2):
            for i in range(len(order)):
                taken[i] = info[block * len(order) + (order[i] if encoder else i)]
            encode_terminated(connections, taken, outputs)
            for step in range(len(outputs)):
                for j in range(2):
                    place = places[encoder * len(outputs) + step, j]
                    words[block * (len(words) // blocks) + place] = outputs[step, j]


def parallel_encoder(lanes: Lanes, code: Concatenation, info: LaneArray, coded: LaneArray) -> Step:
    words = lanes.zeros("bit", len(info) // len(code.order) * (int(code.places.max()) + 1))
    scratch = (lanes.zeros("bit", len(code.order)), lanes.zeros("bit", code.places.shape[1], 2))
    connections, places = Table(code.trellis.connections), code.places.reshape(-1, 2)
    return in_turn(
        _encode.bind(connections, code.order, places, info, words, *scratch),
        select_bits.bind(code.sent, words, coded),
    )


class Pass(NamedTuple):
    """One constituent decoder's turn."""

    places: Rows
    order: Rows
    is_second: bool
    first: int
    """Where this codeword's rows of `passed` start."""
    largest: float


@inline
def _gather(p: Pass, work: Work) -> None:
    base, bits = len(work.inputs) * p.is_second, len(p.order)
    for step in range(len(work.inputs)):
        ahead = min(step + _AHEAD, bits - 1)
        prefetch(work.channel, p.places[base + ahead, 0])
        prefetch(work.passed, p.first + p.order[ahead])
        systematic = limited(work.channel[p.places[base + step, 0]], p.largest)
        if step < bits:
            systematic *= work.passed[p.first + (p.order[step] if p.is_second else step)]
        work.inputs[step, 0] = systematic
        work.inputs[step, 1] = limited(work.channel[p.places[base + step, 1]], p.largest)


@inline
def _write(
    bits: Rows, joint: Rows, step: int, p: Pass, how: Exchange, work: Work, active: Lane
) -> Lane:
    """Store one step's outputs for the active lanes. Returns the lanes that are sure of its bit."""
    places = p.places[len(work.inputs) * p.is_second + step]
    zeros, ones = split_by_bit(bits, joint, 0, how.best_only)
    own = limited(zeros / (ones * work.inputs[step, 0]), p.largest)
    sure = active
    if step < len(p.order):
        row = p.first + (p.order[step] if p.is_second else step)
        prior = work.passed[row]
        if p.is_second:
            work.code[places[0]] = where(active, own * prior, work.code[places[0]])
            half, whole = work.inputs[step, 0], work.inputs[step, 0] * own
            sure = ((half > 1) & (whole > SURE)) ^ ((half < 1) & (whole < 1 / SURE))
        if how.is_scaled:
            own = limited(exp(log(own) * how.scale), p.largest)
        work.passed[row] = where(active, own, prior)
    else:
        work.code[places[0]] = where(active, own, work.code[places[0]])
    zeros, ones = split_by_bit(bits, joint, 1, how.best_only)
    parity = limited(zeros / (ones * work.inputs[step, 1]), p.largest)
    work.code[places[1]] = where(active, parity, work.code[places[1]])
    return sure


@inline
def _take_turn(trellis: TrellisTables, p: Pass, how: Exchange, work: Work, active: Lane) -> Lane:
    """BCJR on one constituent code. Returns the lanes that are sure of every bit."""
    bits, members, into, out_of = trellis
    alphas, checkpoints, segments = work.alphas, work.checkpoints, len(work.checkpoints) - 1
    alpha, beta = local(alphas, alphas.shape[1]), local(alphas, alphas.shape[1])
    gamma, joint = local(alphas, members.shape[1]), local(alphas, members.shape[1])
    _gather(p, work)
    copy(checkpoints[0], work.ends[0])
    copy(beta, work.ends[1])
    sure = active
    for turn in range(2 * segments - 1):
        segment, back = there_and_back(turn, segments)
        start = segment * len(alphas)
        stop = min(start + len(alphas), len(work.inputs))
        copy(alpha, checkpoints[segment])
        for step in range(start, stop):
            copy(alphas[step - start], alpha)
            weigh_labels(bits, work.inputs[step], gamma)
            advance(into, gamma, alpha, how.best_only)
        copy(checkpoints[segment + 1], alpha)
        for step in range(stop - 1 if back else -1, start - 1, -1):
            weigh_labels(bits, work.inputs[step], gamma)
            join_labels(members, alphas[step - start], gamma, beta, joint, how.best_only)
            advance(out_of, gamma, beta, how.best_only)
            sure &= _write(bits, joint, step, p, how, work, active)
    return sure


@kernel
def _decode(
    trellis: TrellisTables,
    order: Rows,
    places: Rows,
    sent: Rows,
    how: Exchange,
    iterations: int,
    ratios: Ratios,
    largest: float,
    work: Work,
) -> None:
    """The ratios are [bit, register of the batch]."""
    (evidence, extrinsic, posterior), parts = ratios, ratios.channel.shape[1]
    for slot in range(len(evidence) // len(sent) * parts):
        (block, part), first = divmod(slot, parts), slot * len(order) if how.keeps else 0
        for i in range(len(work.channel)):
            work.channel[i] = 1
        for j in range(len(sent)):
            heard = work.channel[sent[j]] * evidence[block * len(sent) + j, part]
            work.channel[sent[j]] = limited(heard, largest_total(heard))
        for i in range(0 if how.keeps else len(order)):
            work.passed[i] = 1
        active = zero(work.channel) < 1
        for turn in range(2 * iterations):
            p = Pass(places, order, turn % 2 == 1, first, largest)
            sure = _take_turn(trellis, p, how, work, active)
            if how.stops and p.is_second:
                active ^= sure
                if not anywhere(active):
                    break
        for j in range(len(sent)):
            place = block * len(sent) + j
            others = work.channel[sent[j]] / evidence[place, part]
            extrinsic[place, part] = limited(work.code[sent[j]] * others, largest)
        for i in range(len(order)):
            whole = limited(work.channel[places[i, 0]], largest) * work.code[places[i, 0]]
            posterior[block * len(order) + i, part] = limited(whole, POSTERIOR_LIMIT)


def parallel_decoder(
    lanes: Lanes,
    code: Concatenation,
    how: Exchange,
    iterations: int,
    ratios: Ratios,
    largest: float,
) -> Stage:
    own = lanes.narrowed(min(lanes.width, native_width(lanes.float_bits)))
    in_parts = ratios.in_parts(own.width)
    slots = in_parts.slots(len(code.sent)) if how.keeps else 1
    length, steps, states = int(code.places.max()) + 1, code.places.shape[1], code.trellis.states
    segment = own.segment_length("real", states, steps, 1)
    work = Work(
        own.real(length),
        own.real(length),
        own.real(slots * len(code.order)),
        own.real(steps, 2),
        own.real(segment, states),
        own.real(-(-steps // segment) + 1, states),
        own.real(2, states),
    )
    tables = (code.trellis.tables(), code.order, code.places.reshape(-1, 2), code.sent)
    step = _decode.bind(*tables, how, np.int64(iterations), in_parts, largest, work)
    reset = in_turn(end_in_state_zero.bind(work.ends), lambda: work.passed.fill(1))
    return Stage.repeating(step, reset)

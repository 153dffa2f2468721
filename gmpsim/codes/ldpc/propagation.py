"""Belief propagation on an LDPC code: from the evidence to each bit's total, and back.

A batch wider than a register is decoded a register at a time, so that fewer frames wait for the
slowest.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gmpsim.codes.base import POSTERIOR_LIMIT, Ratios, largest_total
from gmpsim.codes.ldpc.by_circulant import (
    Circulants,
    fitting_width,
    iterate_by_circulant,
    plan_by_circulant,
)
from gmpsim.codes.ldpc.by_lane import iterate_by_lane, plan_by_lane
from gmpsim.codes.ldpc.matrix import Columns, Matrix
from gmpsim.codes.ldpc.method import LARGEST_MIN_SUM, Method, neutral
from gmpsim.simd import (
    Lanes,
    Rows,
    by_precision,
    clipped,
    exp,
    inline,
    kernel,
    limited,
    log,
    native_width,
    zero,
)
from gmpsim.stages import Stage

_certain = by_precision(1e34, 1e200)
"""So far past the largest total that no change is ever made to it."""


class State(NamedTuple):
    totals: Rows
    loaded: Rows
    """For a decoder that keeps its messages: the totals as this call began."""
    kept: Rows
    """And what each bit's messages come to, for one slot after another."""
    is_all_new: bool
    """Nothing is kept, and each bit is sent once."""


@inline
def _load(
    roles: Columns, method: Method, evidence: Rows, block: int, part: int, s: State, slot: int
) -> None:
    totals = s.totals
    for i in range(0 if s.is_all_new else len(totals)):
        totals[i] = s.kept[slot * len(totals) + i] if method.keeps else neutral(method)
    for j in range(len(roles.coded)):
        ratio = evidence[block * len(roles.coded) + j, part]
        total = zero(totals) + neutral(method) if s.is_all_new else totals[roles.coded[j]]
        if method.min_sum:
            totals[roles.coded[j]] = total + log(ratio)
        else:
            totals[roles.coded[j]] = limited(total * ratio, largest_total(ratio))
    for i in range(len(roles.filler)):
        totals[roles.filler[i]] = (
            100 * LARGEST_MIN_SUM if method.min_sum else _certain(zero(totals))
        )
    for i in range(len(s.loaded)):
        s.loaded[i] = totals[i]


@inline
def _keep(method: Method, s: State, slot: int) -> None:
    for i in range(len(s.loaded)):
        if method.min_sum:
            s.kept[slot * len(s.totals) + i] += s.totals[i] - s.loaded[i]
        else:
            s.kept[slot * len(s.totals) + i] *= s.totals[i] / s.loaded[i]


@inline
def _unload(
    roles: Columns,
    method: Method,
    ratios: Ratios,
    largest: float,
    block: int,
    part: int,
    totals: Rows,
) -> None:
    evidence, extrinsic, posterior = ratios
    for j in range(len(roles.coded)):
        place, total = block * len(roles.coded) + j, totals[roles.coded[j]]
        if method.min_sum:
            extrinsic[place, part] = exp(
                clipped(total - log(evidence[place, part]), math.log(largest))
            )
        else:
            extrinsic[place, part] = limited(total / evidence[place, part], largest)
    for i in range(len(roles.info)):
        total = totals[roles.info[i]]
        if method.min_sum:
            total = exp(clipped(total, math.log(POSTERIOR_LIMIT)))
        posterior[block * len(roles.info) + i, part] = limited(total, POSTERIOR_LIMIT)


def _decoding_with(iterate: Callable[..., None]) -> kernel:
    @kernel
    def decode(
        roles: Columns,
        method: Method,
        iterations: int,
        ratios: Ratios,
        largest: float,
        s: State,
        plan: Any,
    ) -> None:
        """The ratios are [bit, register of the batch]. A slot is one codeword in one register."""
        parts = ratios.channel.shape[1]
        for block in range(len(ratios.channel) // len(roles.coded)):
            for part in range(parts):
                slot = block * parts + part if method.keeps else 0
                _load(roles, method, ratios.channel, block, part, s, slot)
                iterate(plan, method, iterations, s.totals, slot)
                _keep(method, s, slot)
                _unload(roles, method, ratios, largest, block, part, s.totals)

    return decode


_by_lane, _by_circulant = _decoding_with(iterate_by_lane), _decoding_with(iterate_by_circulant)


def propagation_decoder(
    lanes: Lanes,
    matrix: Matrix,
    circulants: Circulants | None,
    method: Method,
    iterations: int,
    ratios: Ratios,
    largest: float,
) -> Stage:
    checks, roles = matrix.checks, matrix.columns
    width = min(lanes.width, native_width(lanes.float_bits))
    own = lanes.narrowed(fitting_width(circulants.size, width) if circulants else width)
    in_parts = ratios.in_parts(own.width)
    slots = in_parts.slots(len(roles.coded)) if method.keeps else 1
    kept = checks.length if method.keeps else 0
    is_all_new = not kept and np.array_equal(np.sort(roles.coded), np.arange(checks.length))
    state = State(own.real(checks.length), own.real(kept), own.real(slots * kept), is_all_new)
    plan: Any
    if circulants:
        decode, plan = _by_circulant, plan_by_circulant(own, circulants, method, slots)
    else:
        decode, plan = _by_lane, plan_by_lane(own, checks, method, slots)
    step = decode.bind(roles, method, np.int64(iterations), in_parts, largest, state, plan)

    def forget() -> None:
        for array in (state.kept, plan.messages):
            array.fill(0 if method.min_sum else 1)

    return Stage.repeating(step, reset=forget) if method.keeps else Stage.repeating(step)

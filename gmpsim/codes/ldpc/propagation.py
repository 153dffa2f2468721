"""The belief-propagation decoder of an LDPC code: its input and output around the iterations.

A variable node's total is its channel likelihood ratio times all its check-to-variable messages,
which is its posterior ratio. Min-sum works on the logarithms. This module turns channel ratios into
totals, has `by_lane` or `by_circulant` iterate on them, and turns them into the decoder's outputs.

A batch wider than a register is decoded one part at a time, so that fewer frames wait for the
slowest. A slot is one codeword of the frames in one part.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gmpsim.codes.base import POSTERIOR_LIMIT, Ratios, total_clip_level
from gmpsim.codes.ldpc.by_circulant import (
    Circulants,
    fitting_width,
    iterate_by_circulant,
    plan_by_circulant,
)
from gmpsim.codes.ldpc.by_lane import iterate_by_lane, iterate_to_fixed_point, plan_by_lane
from gmpsim.codes.ldpc.matrix import Columns, Matrix
from gmpsim.codes.ldpc.method import MIN_SUM_CLIP_LEVEL, Method, neutral
from gmpsim.simd import (
    Lanes,
    Rows,
    by_precision,
    clipped,
    exp,
    fill,
    inline,
    kernel,
    limited,
    log,
    native_width,
    zero,
)
from gmpsim.stages import Stage

_filler_ratio = by_precision(1e34, 1e200)
"""So far past the totals' clipping level that every update of a filler bit is skipped."""
_FILLER_LLR = 100 * MIN_SUM_CLIP_LEVEL


class VariableNodes(NamedTuple):
    totals: Rows
    """[bit]."""
    initial_totals: Rows
    """[bit], if messages are kept: the totals before this call's iterations."""
    from_checks: Rows
    """[bit] for one slot after another, if messages are kept: all its messages combined."""
    is_channel_alone: bool
    """Each total starts as one channel ratio: no message is kept, and each bit is sent once."""


@inline
def _load(
    columns: Columns,
    method: Method,
    channel: Rows,
    codeword: int,
    part: int,
    nodes: VariableNodes,
    slot: int,
) -> None:
    """Set the totals from the channel ratios and from any kept messages."""
    totals = nodes.totals
    if method.keeps_messages:
        for bit in range(len(totals)):
            totals[bit] = nodes.from_checks[slot * len(totals) + bit]
    elif not nodes.is_channel_alone:
        fill(totals, neutral(method))

    for j in range(len(columns.coded)):
        bit = columns.coded[j]
        ratio = channel[codeword * len(columns.coded) + j, part]
        total = zero(totals) + neutral(method) if nodes.is_channel_alone else totals[bit]
        if method.min_sum:
            totals[bit] = total + log(ratio)
        else:
            totals[bit] = limited(total * ratio, total_clip_level(ratio))

    for j in range(len(columns.filler)):
        totals[columns.filler[j]] = _FILLER_LLR if method.min_sum else _filler_ratio(zero(totals))

    if method.keeps_messages:
        for bit in range(len(totals)):
            nodes.initial_totals[bit] = totals[bit]


@inline
def _keep_messages(method: Method, nodes: VariableNodes, slot: int) -> None:
    """Apply to `from_checks` what the iterations have changed in the totals."""
    first = slot * len(nodes.totals)
    for bit in range(len(nodes.totals)):
        if method.min_sum:
            nodes.from_checks[first + bit] += nodes.totals[bit] - nodes.initial_totals[bit]
        else:
            nodes.from_checks[first + bit] *= nodes.totals[bit] / nodes.initial_totals[bit]


@inline
def _write_outputs(
    columns: Columns,
    method: Method,
    ratios: Ratios,
    clip_level: float,
    codeword: int,
    part: int,
    totals: Rows,
) -> None:
    channel, extrinsic, posterior = ratios
    for j in range(len(columns.coded)):
        index = codeword * len(columns.coded) + j
        total = totals[columns.coded[j]]
        if method.min_sum:
            llr = total - log(channel[index, part])
            extrinsic[index, part] = exp(clipped(llr, math.log(clip_level)))
        else:
            extrinsic[index, part] = limited(total / channel[index, part], clip_level)
    for i in range(len(columns.info)):
        total = totals[columns.info[i]]
        if method.min_sum:
            total = exp(clipped(total, math.log(POSTERIOR_LIMIT)))
        posterior[codeword * len(columns.info) + i, part] = limited(total, POSTERIOR_LIMIT)


def _decoding_with(iterate: Callable[..., None]) -> kernel:
    @kernel
    def decode(
        columns: Columns,
        method: Method,
        iterations: int,
        ratios: Ratios,
        clip_level: float,
        nodes: VariableNodes,
        plan: Any,
    ) -> None:
        """Decode every slot. The ratios are [bit, part of the batch]."""
        parts = ratios.channel.shape[1]
        for codeword in range(len(ratios.channel) // len(columns.coded)):
            for part in range(parts):
                slot = codeword * parts + part if method.keeps_messages else 0
                _load(columns, method, ratios.channel, codeword, part, nodes, slot)
                iterate(plan, method, iterations, nodes.totals, slot)
                if method.keeps_messages:
                    _keep_messages(method, nodes, slot)
                _write_outputs(columns, method, ratios, clip_level, codeword, part, nodes.totals)

    return decode


_decode_by_lane = _decoding_with(iterate_by_lane)
_decode_to_fixed_point = _decoding_with(iterate_to_fixed_point)
_decode_by_circulant = _decoding_with(iterate_by_circulant)


def _variable_nodes(lanes: Lanes, matrix: Matrix, method: Method, slots: int) -> VariableNodes:
    length = matrix.checks.length
    kept_length = length if method.keeps_messages else 0
    sends_each_bit_once = np.array_equal(np.sort(matrix.columns.coded), np.arange(length))
    return VariableNodes(
        totals=lanes.real(length),
        initial_totals=lanes.real(kept_length),
        from_checks=lanes.real(slots * kept_length),
        is_channel_alone=sends_each_bit_once and not method.keeps_messages,
    )


def propagation_decoder(
    lanes: Lanes,
    matrix: Matrix,
    circulants: Circulants | None,
    method: Method,
    iterations: int,
    ratios: Ratios,
    clip_level: float,
) -> Stage:
    """Return the decoder's stage. `circulants` selects the layered sum-product kernel for them."""
    width = min(lanes.width, native_width(lanes.float_bits))
    if circulants:
        width = fitting_width(circulants.size, width)
    part_lanes = lanes.narrowed(width)
    in_parts = ratios.in_parts(part_lanes.width)
    slots = in_parts.slots(len(matrix.columns.coded)) if method.keeps_messages else 1
    nodes = _variable_nodes(part_lanes, matrix, method, slots)
    plan: Any
    if circulants:
        decode = _decode_by_circulant
        plan = plan_by_circulant(part_lanes, circulants, method, slots)
    else:
        decode = _decode_to_fixed_point if method.stops_at_fixed_point else _decode_by_lane
        plan = plan_by_lane(part_lanes, matrix.checks, method, slots)
    step = decode.bind(
        matrix.columns, method, np.int64(iterations), in_parts, clip_level, nodes, plan
    )
    if not method.keeps_messages:
        return Stage.repeating(step)

    def forget_messages() -> None:
        for array in (nodes.from_checks, plan.messages):
            array.fill(0 if method.min_sum else 1)

    return Stage.repeating(step, reset=forget_messages)

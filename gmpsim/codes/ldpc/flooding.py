"""The sum-product decoder of an LDPC code, with the flooding schedule, on LLRs.

It is the default of `type: ldpc`, whose counts depend on its rounding. `propagation` is the faster.
"""

import math
from typing import NamedTuple

import numpy as np

from gmpsim.codes.base import POSTERIOR_LIMIT, Ratios
from gmpsim.codes.ldpc.check_rules import almost_one
from gmpsim.codes.ldpc.checks import Checks
from gmpsim.simd import (
    Lane,
    Lanes,
    Rows,
    Step,
    anywhere,
    clipped,
    exp,
    fill,
    inline,
    kernel,
    log,
    zero,
)

_LARGEST_POSTERIOR_LLR = math.log(POSTERIOR_LIMIT)


class Work(NamedTuple):
    messages: Rows
    """[edge]: the LLR from its check to its bit."""
    channel: Rows
    totals: Rows
    """[bit]: the channel's LLR plus all messages."""
    following: Rows
    tanhs: Rows
    """[edge of one check, (own, product of the earlier ones)]."""


@inline
def update_check(bits: Rows, start: int, stop: int, work: Work) -> Lane:
    """Renew one check's messages, add them to `following`, and return how much they changed."""
    product = zero(work.totals) + 1
    for edge in range(start, stop):
        ratio = exp(clipped(work.totals[bits[edge]] - work.messages[edge], 40.0))
        own = (ratio - 1) / (ratio + 1)
        work.tanhs[edge - start, 0], work.tanhs[edge - start, 1] = own, product
        product *= own
    product, change = zero(work.totals) + 1, zero(work.totals)
    for edge in range(stop - 1, start - 1, -1):
        others = clipped(work.tanhs[edge - start, 1] * product, almost_one(product))
        product *= work.tanhs[edge - start, 0]
        message = log((1 + others) / (1 - others))
        change += (message - work.messages[edge]) * (message - work.messages[edge])
        work.messages[edge] = message
        work.following[bits[edge]] += message
    return change


@kernel
def decode_blocks(
    starts: Rows, bits: Rows, info: Rows, iterations: int, ratios: Ratios, limit: float, work: Work
) -> None:
    length, (evidence, extrinsic, posterior) = len(work.totals), ratios
    for block in range(len(evidence) // length):
        fill(work.messages, 0.0)
        for i in range(length):
            ratio = evidence[block * length + i]
            work.channel[i] = work.totals[i] = work.following[i] = log(ratio)
        for _ in range(iterations):
            change = zero(evidence)
            for check in range(len(starts) - 1):
                change += update_check(bits, starts[check], starts[check + 1], work)
            for i in range(length):
                work.totals[i], work.following[i] = work.following[i], work.channel[i]
            if not anywhere(change > 0):  # an exact fixed point: going on would alter no frame
                break
        for i in range(length):
            extrinsic[block * length + i] = exp(clipped(work.totals[i] - work.channel[i], limit))
        for i in range(len(info)):
            posterior[block * len(info) + i] = exp(
                clipped(work.totals[info[i]], _LARGEST_POSTERIOR_LLR)
            )


def flooding_decoder(
    lanes: Lanes, checks: Checks, info: Rows, iterations: int, ratios: Ratios, largest: float
) -> Step:
    by_bit = (lanes.real(checks.length) for _ in range(3))
    work = Work._make(
        [lanes.real(len(checks.bits)), *by_bit, lanes.real(int(np.diff(checks.starts).max()), 2)]
    )
    return decode_blocks.bind(
        checks.starts, checks.bits, info, np.int64(iterations), ratios, math.log(largest), work
    )

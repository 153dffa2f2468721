"""Iterating on any parity-check matrix, with one frame in each lane.

A lane is frozen once its checks are met, so its result does not depend on its neighbours.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.codes.ldpc.check_rules import almost_one, change_beyond_rounding, half_tanh, renewed
from gmpsim.codes.ldpc.checks import Checks
from gmpsim.codes.ldpc.method import LARGEST_MIN_SUM, Method, neutral
from gmpsim.simd import Lane, Lanes, Rows, anywhere, inline, kernel, maximum, minimum, where, zero

_LONGEST_RUN = 6


class ByLane(NamedTuple):
    starts: Rows
    bits: Rows
    runs: Rows
    """Where each run of checks starts. They share no bit, so none waits for another."""
    messages: Rows
    """[edge], for one slot after another."""
    earlier: Rows
    """For flooding: the totals as the iteration began."""
    said: Rows
    """[edge of one run]: what its bit says without its check."""
    products: Rows
    signs: Rows


@kernel
def _mark_runs(starts: Rows, bits: Rows, run_of_bit: Rows, is_first: Rows) -> None:
    run = 0
    for check in range(len(is_first)):
        is_first[check] = check - run == _LONGEST_RUN
        for edge in range(starts[check], starts[check + 1]):
            is_first[check] |= run_of_bit[bits[edge]] == run
        run = check if is_first[check] else run
        for edge in range(starts[check], starts[check + 1]):
            run_of_bit[bits[edge]] = run


def plan_by_lane(lanes: Lanes, checks: Checks, method: Method, slots: int) -> ByLane:
    is_first = np.zeros(len(checks.starts) - 1, np.int64)
    if not lanes.dry:
        _mark_runs(checks.starts, checks.bits, np.full(checks.length, -1), is_first)
    return ByLane(
        checks.starts,
        checks.bits,
        np.r_[0, np.flatnonzero(is_first), len(is_first)].astype(np.int32),
        lanes.real(slots * len(checks.bits)),
        lanes.real(checks.length if method.flooding else 0),
        lanes.real(_LONGEST_RUN * int(np.diff(checks.starts).max())),
        lanes.real(_LONGEST_RUN),
        lanes.zeros("bit", checks.length),
    )


@inline
def _sum_product(p: ByLane, run: int, source: Rows, totals: Rows, first: int, active: Lane) -> Lane:
    movement = zero(totals)
    begin, end = p.runs[run], p.runs[run + 1]
    base = p.starts[begin]
    for check in range(begin, end):
        product = zero(totals) + almost_one(zero(totals))
        for edge in range(p.starts[check], p.starts[check + 1]):
            tanh = p.said[edge - base] = half_tanh(source[p.bits[edge]], p.messages[first + edge])
            product *= tanh
        p.products[check - begin] = product
    for check in range(begin, end):
        product = p.products[check - begin]
        for edge in range(p.starts[check], p.starts[check + 1]):
            bit, own = p.bits[edge], first + edge
            old = p.messages[own]
            totals[bit], new = renewed(totals[bit], old, p.said[edge - base], product, active)
            p.messages[own] = new
            movement = maximum(movement, change_beyond_rounding(old, new))
    return movement


@inline
def _min_sum(
    p: ByLane, method: Method, check: int, source: Rows, totals: Rows, first: int, active: Lane
) -> None:
    """On LLRs: the product of the others' signs, times the least of their sizes."""
    start, stop = p.starts[check], p.starts[check + 1]
    least = second = zero(totals) + LARGEST_MIN_SUM
    negative = zero(p.signs)
    for edge in range(start, stop):
        llr = p.said[edge - start] = source[p.bits[edge]] - p.messages[first + edge]
        size = maximum(llr, -llr)
        least, second = minimum(least, size), minimum(second, maximum(least, size))
        negative ^= llr < 0
    usual = maximum(least - method.offset, 0) * method.scale
    special = maximum(second - method.offset, 0) * method.scale
    for edge in range(start, stop):
        llr, old = p.said[edge - start], p.messages[first + edge]
        size = where(maximum(llr, -llr) > least, usual, special)
        message = where(active, where(negative ^ (llr < 0), -size, size), old)
        totals[p.bits[edge]] += message - old
        p.messages[first + edge] = message


@inline
def _still_failing(p: ByLane, method: Method, totals: Rows, active: Lane) -> Lane:
    """The active lanes whose decisions break a check."""
    for i in range(len(totals)):
        p.signs[i] = totals[i] < neutral(method)
    passing = active
    for check in range(len(p.starts) - 1):
        parity = zero(p.signs)
        for edge in range(p.starts[check], p.starts[check + 1]):
            parity ^= p.signs[p.bits[edge]]
        passing ^= passing & parity
        if not anywhere(passing):
            break
    return active ^ passing


@inline
def iterate_by_lane(p: ByLane, method: Method, iterations: int, totals: Rows, slot: int) -> None:
    first, active = slot * len(p.bits), zero(p.signs) ^ True
    source = p.earlier if method.flooding else totals
    for edge in range(0 if method.keeps else len(p.bits)):
        p.messages[edge] = neutral(method)
    for iteration in range(iterations):
        for i in range(len(p.earlier)):
            p.earlier[i] = totals[i]
        if method.min_sum:
            for check in range(len(p.starts) - 1):
                _min_sum(p, method, check, source, totals, first, active)
        else:
            movement = zero(totals)
            for run in range(len(p.runs) - 1):
                movement = maximum(movement, _sum_product(p, run, source, totals, first, active))
            if method.stops_at_fixed_point:
                active &= movement > 0
                if not anywhere(active):
                    break
        if method.stops and iteration + 1 < iterations:
            active = _still_failing(p, method, totals, active)
            if not anywhere(active):
                break

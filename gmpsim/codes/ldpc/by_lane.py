"""Belief propagation on any parity-check matrix, with one frame in each lane.

A lane is frozen once its codeword has ended, so its result does not depend on its neighbours.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.codes.ldpc.check_rules import (
    almost_one,
    change_beyond_rounding,
    check_node_update,
    variable_to_check,
)
from gmpsim.codes.ldpc.checks import Checks
from gmpsim.codes.ldpc.method import MIN_SUM_CLIP_LEVEL, Method, neutral
from gmpsim.simd import (
    Lane,
    Lanes,
    Rows,
    anywhere,
    fill,
    inline,
    kernel,
    maximum,
    minimum,
    where,
    zero,
)

_MAX_GROUP_CHECKS = 6


class ByLane(NamedTuple):
    """The matrix, as in `Checks`, and the decoder's arrays."""

    starts: Rows
    bits: Rows
    groups: Rows
    """The first check of each group. Its checks share no bit, so the CPU can overlap them."""
    messages: Rows
    """[edge]: the check-to-variable messages, for one slot after another."""
    previous_totals: Rows
    """[bit], for flooding: the totals as the iteration began."""
    to_check: Rows
    """[edge of one group]: the variable-to-check messages."""
    products: Rows
    """[check of one group]: the product of its tanh values."""
    decisions: Rows
    """[bit]: the hard decisions."""


@kernel
def _mark_groups(starts: Rows, bits: Rows, group_of_bit: Rows, is_first: Rows) -> None:
    """Start a new group at each check that shares a bit with the current one, or overfills it."""
    group = 0  # named by its first check
    for check in range(len(is_first)):
        is_first[check] = check - group == _MAX_GROUP_CHECKS
        for edge in range(starts[check], starts[check + 1]):
            if group_of_bit[bits[edge]] == group:
                is_first[check] = 1
        if is_first[check]:
            group = check
        for edge in range(starts[check], starts[check + 1]):
            group_of_bit[bits[edge]] = group


def plan_by_lane(lanes: Lanes, checks: Checks, method: Method, slots: int) -> ByLane:
    is_first = np.zeros(len(checks.starts) - 1, np.int64)
    if not lanes.dry:
        _mark_groups(checks.starts, checks.bits, np.full(checks.length, -1), is_first)
    max_row_weight = int(np.diff(checks.starts).max())
    return ByLane(
        starts=checks.starts,
        bits=checks.bits,
        groups=np.r_[0, np.flatnonzero(is_first), len(is_first)].astype(np.int32),
        messages=lanes.real(slots * len(checks.bits)),
        previous_totals=lanes.real(checks.length if method.flooding else 0),
        to_check=lanes.real(_MAX_GROUP_CHECKS * max_row_weight),
        products=lanes.real(_MAX_GROUP_CHECKS),
        decisions=lanes.zeros("bit", checks.length),
    )


@inline
def _sum_product(
    plan: ByLane, group: int, source: Rows, totals: Rows, first_message: int, active: Lane
) -> Lane:
    """Update one group of checks from the totals in `source`, and apply that to `totals`.

    The result is positive in the lanes where a message changed by more than rounding.
    """
    first_check, stop_check = plan.groups[group], plan.groups[group + 1]
    first_edge = plan.starts[first_check]
    for check in range(first_check, stop_check):
        product = zero(totals) + almost_one(zero(totals))
        for edge in range(plan.starts[check], plan.starts[check + 1]):
            tanh = variable_to_check(source[plan.bits[edge]], plan.messages[first_message + edge])
            plan.to_check[edge - first_edge] = tanh
            product *= tanh
        plan.products[check - first_check] = product

    change = zero(totals)
    for check in range(first_check, stop_check):
        product = plan.products[check - first_check]
        for edge in range(plan.starts[check], plan.starts[check + 1]):
            bit = plan.bits[edge]
            tanh = plan.to_check[edge - first_edge]
            old = plan.messages[first_message + edge]
            totals[bit], new = check_node_update(totals[bit], old, tanh, product, active)
            plan.messages[first_message + edge] = new
            change = maximum(change, change_beyond_rounding(old, new))
    return change


@inline
def _min_sum(
    plan: ByLane,
    method: Method,
    check: int,
    source: Rows,
    totals: Rows,
    first_message: int,
    active: Lane,
) -> None:
    """Update one check: each LLR is the other edges' sign product times their least magnitude."""
    start, stop = plan.starts[check], plan.starts[check + 1]
    least = second_least = zero(totals) + MIN_SUM_CLIP_LEVEL
    is_negative = zero(plan.decisions)
    for edge in range(start, stop):
        llr = source[plan.bits[edge]] - plan.messages[first_message + edge]
        plan.to_check[edge - start] = llr
        magnitude = maximum(llr, -llr)
        second_least = minimum(second_least, maximum(least, magnitude))
        least = minimum(least, magnitude)
        is_negative ^= llr < 0

    for_least_edge = maximum(second_least - method.offset, 0) * method.scale
    for_other_edges = maximum(least - method.offset, 0) * method.scale
    for edge in range(start, stop):
        llr = plan.to_check[edge - start]
        old = plan.messages[first_message + edge]
        magnitude = where(maximum(llr, -llr) > least, for_other_edges, for_least_edge)
        signed = where(is_negative ^ (llr < 0), -magnitude, magnitude)
        new = where(active, signed, old)
        totals[plan.bits[edge]] += new - old
        plan.messages[first_message + edge] = new


@inline
def _fails_a_check(plan: ByLane, method: Method, totals: Rows, active: Lane) -> Lane:
    """Return the active lanes whose hard decisions have a nonzero syndrome."""
    for bit in range(len(totals)):
        plan.decisions[bit] = totals[bit] < neutral(method)
    passing = active
    for check in range(len(plan.starts) - 1):
        parity = zero(plan.decisions)
        for edge in range(plan.starts[check], plan.starts[check + 1]):
            parity ^= plan.decisions[plan.bits[edge]]
        passing ^= passing & parity
        if not anywhere(passing):
            break
    return active ^ passing


@inline
def iterate_by_lane(plan: ByLane, method: Method, iterations: int, totals: Rows, slot: int) -> None:
    """Run the iterations on one slot's totals, in place."""
    first_message = slot * len(plan.bits)
    source = plan.previous_totals if method.flooding else totals
    if not method.keeps_messages:
        fill(plan.messages, neutral(method))
    active = zero(plan.decisions) ^ True  # every lane
    for iteration in range(iterations):
        if method.flooding:
            for bit in range(len(totals)):
                plan.previous_totals[bit] = totals[bit]
        if method.min_sum:
            for check in range(len(plan.starts) - 1):
                _min_sum(plan, method, check, source, totals, first_message, active)
        else:
            for group in range(len(plan.groups) - 1):
                _sum_product(plan, group, source, totals, first_message, active)
        if method.early_termination and iteration + 1 < iterations:
            active = _fails_a_check(plan, method, totals, active)
            if not anywhere(active):
                break


@inline
def iterate_to_fixed_point(
    plan: ByLane, method: Method, iterations: int, totals: Rows, slot: int
) -> None:
    """Run flooding sum-product from neutral messages, until they change only by rounding.

    As a branch of `iterate_by_lane`, measuring the change would slow every other decoder by 10 to
    20%. There the compiler drops it, because the result is unused.
    """
    fill(plan.messages, 1.0)
    active = zero(plan.decisions) ^ True  # every lane
    for _ in range(iterations):
        for bit in range(len(totals)):
            plan.previous_totals[bit] = totals[bit]
        change = zero(totals)
        for group in range(len(plan.groups) - 1):
            in_group = _sum_product(plan, group, plan.previous_totals, totals, 0, active)
            change = maximum(change, in_group)
        active &= change > 0
        if not anywhere(active):
            break

"""An encoder for any parity-check matrix, dependent checks included, after Richardson and Urbanke.

The matrix is brought to approximate triangular form by peeling: a check with one unknown bit solves
for that bit, and when there is no such check, the leftmost unknown bit is declared free. The few
checks that solve for nothing are the gap. They fix as many of the free bits, the gap bits, which
are taken from the right. The other free bits carry information, so they come first where the matrix
allows it. Only the gap needs a dense matrix.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.codes.ldpc import binary
from gmpsim.codes.ldpc.checks import Checks, Indices
from gmpsim.errors import InputError
from gmpsim.simd import Lane, LaneArray, Lanes, Rows, Step, inline, kernel, local, zero

MAX_DENSE_ENTRIES = 2**30
_SPARE_COLUMNS = 256
"""The search for gap bits begins with this many more columns than the gap has checks."""
_SLAB_WORDS = 8
"""Sums of checks are rewritten 64 times this many at a time, to bound the memory."""
_FREE, _UNKNOWN = -1, -2
"""In place of the check that solves for a bit."""


class EncodingPlan(NamedTuple):
    """The steps that turn information bits into a codeword. Bits are named by their columns."""

    info: Rows
    """The information bits."""
    solved_bits: Rows
    """In this order, each is the sum of the other bits of its check in `solving_checks`."""
    solving_checks: Rows
    gap_checks: Rows
    """The checks that solve for no bit."""
    gap_bits: Rows
    """The bits that are set so as to satisfy those checks."""
    gap_inverse: Rows
    """[group of 8 gap checks, gap bit], flat: a mask of the syndrome bits that flip the gap bit."""


class _Peeling(NamedTuple):
    """Work arrays, each with one entry for every check."""

    unknown_count: Rows
    unknown_xor: Rows
    """The exclusive or of its unknown bits' columns. If one is left, this is its column."""
    stack: Rows
    """The checks that have come down to one unknown bit."""


@kernel
def _peel(
    starts: Rows,
    bits: Rows,
    column_starts: Rows,
    checks: Rows,
    work: _Peeling,
    order: Rows,
    solver: Rows,
) -> None:
    """Fill `order` with the bits as they become known, and `solver` with the check of each.

    The checks of bit b are `checks[column_starts[b] : column_starts[b + 1]]`.
    """
    unknown_count, unknown_xor, stack = work
    stack_size = 0
    for check in range(len(stack)):
        unknown_count[check] = starts[check + 1] - starts[check]
        for edge in range(starts[check], starts[check + 1]):
            unknown_xor[check] ^= bits[edge]
        if unknown_count[check] == 1:
            stack[stack_size] = check
            stack_size += 1

    known = leftmost_unknown = 0
    while known < len(order):
        if stack_size:
            stack_size -= 1
            check = stack[stack_size]
            if unknown_count[check] == 0:
                continue
            bit = unknown_xor[check]
        else:
            while solver[leftmost_unknown] != _UNKNOWN:
                leftmost_unknown += 1
            bit = leftmost_unknown
            check = _FREE
        order[known] = bit
        solver[bit] = check
        known += 1
        for edge in range(column_starts[bit], column_starts[bit + 1]):
            neighbour = checks[edge]
            unknown_count[neighbour] -= 1
            unknown_xor[neighbour] ^= bit
            if unknown_count[neighbour] == 1:
                stack[stack_size] = neighbour
                stack_size += 1


@kernel
def _substitute(starts: Rows, bits: Rows, plan: EncodingPlan, sums: Rows, terms: Rows) -> None:
    """Rewrite sums of gap checks in the free bits, by back-substitution.

    `sums` is [gap check, sum] and `terms` is [bit, sum], both packed along the sums.
    """
    for index in range(len(plan.gap_checks)):
        check = plan.gap_checks[index]
        for edge in range(starts[check], starts[check + 1]):
            for word in range(terms.shape[1]):
                terms[bits[edge], word] ^= sums[index, word]
    for index in range(len(plan.solved_bits) - 1, -1, -1):
        solved, check = plan.solved_bits[index], plan.solving_checks[index]
        for edge in range(starts[check], starts[check + 1]):
            if bits[edge] != solved:
                for word in range(terms.shape[1]):
                    terms[bits[edge], word] ^= terms[solved, word]


def _check_dense_size(entries: int) -> None:
    if entries > MAX_DENSE_ENTRIES:
        raise InputError(f"its encoder needs a dense matrix of over {MAX_DENSE_ENTRIES:,} entries")


def _in_free_bits(
    checks: Checks, plan: EncodingPlan, sums: binary.Packed, columns: Indices
) -> binary.Packed:
    """Return [sum, column]: which of these free bits each of the sums [sum, gap check] covers."""
    _check_dense_size(len(sums) * len(columns))
    slabs = []
    for start in range(0, len(sums), 64 * _SLAB_WORDS):
        slab = sums[start : start + 64 * _SLAB_WORDS]
        by_check = binary.transposed(slab, len(plan.gap_checks), _SLAB_WORDS)
        terms = np.zeros((checks.length, _SLAB_WORDS), np.uint64)
        _substitute(checks.starts, checks.bits, plan, by_check, terms)
        slabs.append(binary.transposed(terms[columns], len(slab)))
    return np.concatenate(slabs)


def _solve_gap(checks: Checks, plan: EncodingPlan, free: Indices) -> tuple[Indices, binary.Packed]:
    """Return the gap bits, as far right as can be, and the sum of gap checks that sets each."""
    gap = len(plan.gap_checks)
    _check_dense_size(gap**2)
    identity = binary.identity(gap)

    def eliminate(columns: Indices) -> tuple[Indices, binary.Packed, binary.Packed]:
        """Return the pivot columns, their sums, and the sums that cover none of these columns."""
        augmented = np.hstack([_in_free_bits(checks, plan, identity, columns), identity])
        pivots = binary.reduce(augmented, len(columns))
        sums = augmented[:, -identity.shape[1] :]
        return columns[pivots], sums[: len(pivots)], sums[len(pivots) :]

    rightmost, rest = np.split(free[::-1], [gap + _SPARE_COLUMNS])
    gap_bits, sums, unsolved = eliminate(rightmost)
    if len(unsolved) and len(rest):
        more_pivots = binary.reduce(_in_free_bits(checks, plan, unsolved, rest), len(rest))
        if len(more_pivots):
            gap_bits, sums, _ = eliminate(np.r_[gap_bits, rest[more_pivots]])
    return gap_bits, sums


def plan_encoding(checks: Checks) -> EncodingPlan:
    """Find the encoder of a matrix. Its `info` is empty if the checks leave no bit free."""
    check_count = len(checks.starts) - 1
    by_column = np.argsort(checks.bits, kind="stable")
    column_starts = np.searchsorted(checks.bits[by_column], np.arange(checks.length + 1))
    order = np.empty(checks.length, np.int64)
    solver = np.full(checks.length, _UNKNOWN)
    work = _Peeling(*np.zeros((3, check_count), np.int64))
    _peel(checks.starts, checks.bits, column_starts, checks.rows[by_column], work, order, solver)

    free = np.flatnonzero(solver == _FREE)
    solved = order[solver[order] != _FREE]
    gap_checks = np.setdiff1d(np.arange(check_count), solver)
    plan = EncodingPlan(
        info=free.astype(np.uint32),
        solved_bits=solved.astype(np.uint32),
        solving_checks=solver[solved].astype(np.uint32),
        gap_checks=np.zeros(0, np.uint32),
        gap_bits=np.zeros(0, np.uint32),
        gap_inverse=np.zeros(0, np.uint8),
    )
    if not len(gap_checks) or not len(free):
        return plan

    plan = plan._replace(gap_checks=gap_checks.astype(np.uint32))
    gap_bits, sums = _solve_gap(checks, plan, free)
    groups = -(-len(gap_checks) // 8)
    gap_inverse: NDArray[np.uint8] = sums.view(np.uint8)[:, :groups].T.flatten()
    return plan._replace(
        info=np.setdiff1d(free, gap_bits).astype(np.uint32),
        gap_bits=gap_bits.astype(np.uint32),
        gap_inverse=gap_inverse,
    )


@inline
def _parity(starts: Rows, bits: Rows, check: int, coded: Rows, first: int) -> Lane:
    """Return one syndrome bit of the codeword that starts at `coded[first]`."""
    parity = zero(coded)
    for edge in range(starts[check], starts[check + 1]):
        parity ^= coded[first + bits[edge]]
    return parity


@inline
def _set_solved_bits(starts: Rows, bits: Rows, plan: EncodingPlan, coded: Rows, first: int) -> None:
    """Flip each solved bit whose check fails, so that its earlier value does not matter."""
    for index in range(len(plan.solved_bits)):
        fails = _parity(starts, bits, plan.solving_checks[index], coded, first)
        coded[first + plan.solved_bits[index]] ^= fails


@inline
def _set_gap_bits(
    starts: Rows, bits: Rows, plan: EncodingPlan, coded: Rows, first: int, syndrome: Rows
) -> None:
    """Multiply the gap's syndrome by `gap_inverse`, 8 checks at a time from a table of sums."""
    gap = len(plan.gap_checks)
    for index in range(gap):
        syndrome[index] = _parity(starts, bits, plan.gap_checks[index], coded, first)
    sums = local(coded, 256)
    sums[0] = zero(coded)
    for group in range((gap + 7) // 8):
        for member in range(min(8, gap - 8 * group)):
            for mask in range(1 << member):
                sums[(1 << member) + mask] = sums[mask] ^ syndrome[8 * group + member]
        for index in range(len(plan.gap_bits)):
            chosen = plan.gap_inverse[group * len(plan.gap_bits) + index]
            coded[first + plan.gap_bits[index]] ^= sums[chosen]


@kernel
def _encode(
    starts: Rows, bits: Rows, plan: EncodingPlan, info: Rows, coded: Rows, syndrome: Rows
) -> None:
    codewords = len(info) // len(plan.info)
    for codeword in range(codewords):
        first = codeword * (len(coded) // codewords)
        for i in range(len(plan.info)):
            coded[first + plan.info[i]] = info[codeword * len(plan.info) + i]
        _set_solved_bits(starts, bits, plan, coded, first)
        if len(plan.gap_bits):
            _set_gap_bits(starts, bits, plan, coded, first, syndrome)
            _set_solved_bits(starts, bits, plan, coded, first)


def block_encoder(
    lanes: Lanes, checks: Checks, plan: EncodingPlan, info: LaneArray, coded: LaneArray
) -> Step:
    """Return the step that writes every column of each codeword of a frame to `coded`."""
    syndrome = lanes.zeros("bit", len(plan.gap_checks))
    return _encode.bind(checks.starts, checks.bits, plan, info, coded, syndrome)

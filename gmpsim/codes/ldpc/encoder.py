"""An encoder for any parity-check matrix, dependent checks included, after Richardson and Urbanke.

Bits are declared free from the left, and a check with one unknown bit solves it. The few checks
that solved nothing, the gap, bind as many of the free bits, taken from the right. So the
information bits come first where the matrix allows it. Only the gap is dense.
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
_SLAB_WORDS = 8


class Recipe(NamedTuple):
    info: Rows
    """The places of the information bits."""
    targets: Rows
    """In turn, each is the sum of the other bits of its check in `solvers`."""
    solvers: Rows
    gap: Rows
    """The checks that solve nothing."""
    bound: Rows
    """The bits that are set so as to meet those checks."""
    mixing: Rows
    """[8 checks of the gap, bound bit], flat: which of their sums the bit is the sum of."""


@kernel
def _peel(
    starts: Rows, bits: Rows, first: Rows, checks: Rows, work: Rows, order: Rows, solver: Rows
) -> None:
    """Fill `order` with the bits as they become known, and `solver` with their checks; −1 is free.

    `checks[first[b] : first[b + 1]]` are those of bit b. `work` is [check, (count of its unknown
    bits, their exclusive or, a place on the stack of checks with one)].
    """
    ready = guess = done = 0
    for check in range(len(work)):
        work[check, 0] = starts[check + 1] - starts[check]
        for edge in range(starts[check], starts[check + 1]):
            work[check, 1] ^= bits[edge]
        work[ready, 2] = check
        ready += work[check, 0] == 1
    while done < len(order):
        if ready:
            ready -= 1
            check = work[ready, 2]
            if work[check, 0] == 0:
                continue
            bit = work[check, 1]
        else:
            while solver[guess] >= -1:
                guess += 1
            bit, check = guess, -1
        order[done], solver[bit] = bit, check
        done += 1
        for edge in range(first[bit], first[bit + 1]):
            work[checks[edge], 0] -= 1
            work[checks[edge], 1] ^= bit
            if work[checks[edge], 0] == 1:
                work[ready, 2] = checks[edge]
                ready += 1


@kernel
def _substitute(starts: Rows, bits: Rows, recipe: Recipe, shares: Rows, member: Rows) -> None:
    """Rewrite sums of the gap's checks in the free bits. Each sum is one bit of a row's words."""
    for index in range(len(recipe.gap)):
        for edge in range(starts[recipe.gap[index]], starts[recipe.gap[index] + 1]):
            for word in range(member.shape[1]):
                member[bits[edge], word] ^= shares[index, word]
    for index in range(len(recipe.targets) - 1, -1, -1):
        target, check = recipe.targets[index], recipe.solvers[index]
        for edge in range(starts[check], starts[check + 1]):
            if bits[edge] != target:
                for word in range(member.shape[1]):
                    member[bits[edge], word] ^= member[target, word]


def _in_free_bits(
    checks: Checks, recipe: Recipe, sums: binary.Packed, columns: Indices
) -> binary.Packed:
    """[sum, column], for the sums [sum, check of the gap]. It works a slab of sums at a time."""
    if len(sums) * len(columns) > MAX_DENSE_ENTRIES:
        raise InputError(f"its encoder needs a dense matrix of over {MAX_DENSE_ENTRIES:,} entries")
    slabs = []
    for start in range(0, len(sums), 64 * _SLAB_WORDS):
        own = sums[start : start + 64 * _SLAB_WORDS]
        shares = binary.transposed(own, len(recipe.gap), _SLAB_WORDS)
        member = np.zeros((checks.length, _SLAB_WORDS), np.uint64)
        _substitute(checks.starts, checks.bits, recipe, shares, member)
        slabs.append(binary.transposed(member[columns], len(own)))
    return np.concatenate(slabs)


def _bind(checks: Checks, recipe: Recipe, free: Indices) -> tuple[Indices, binary.Packed]:
    """The rightmost free bits that can meet the gap's checks, and the sums that they must equal."""
    if len(recipe.gap) ** 2 > MAX_DENSE_ENTRIES:
        raise InputError(f"its encoder needs a dense matrix of over {MAX_DENSE_ENTRIES:,} entries")
    each = binary.identity(len(recipe.gap))

    def solve(columns: Indices) -> tuple[Indices, binary.Packed, binary.Packed]:
        matrix = np.hstack([_in_free_bits(checks, recipe, each, columns), each])
        pivots = binary.reduce(matrix, len(columns))
        sums = matrix[:, -each.shape[1] :]
        return columns[pivots], sums[: len(pivots)], sums[len(pivots) :]

    window, rest = np.split(free[::-1], [len(recipe.gap) + _SPARE_COLUMNS])
    bound, sums, unmet = solve(window)
    if len(unmet) and len(rest):
        further = binary.reduce(_in_free_bits(checks, recipe, unmet, rest), len(rest))
        if len(further):
            bound, sums, _ = solve(np.r_[bound, rest[further]])
    return bound, sums


def make_recipe(checks: Checks) -> Recipe:
    """Its `info` is empty if the checks leave no bit free."""
    count, by_bit = len(checks.starts) - 1, np.argsort(checks.bits, kind="stable")
    first = np.searchsorted(checks.bits[by_bit], np.arange(checks.length + 1))
    order, solver = np.empty(checks.length, np.int64), np.full(checks.length, -2)
    work = np.zeros((count, 3), np.int64)
    _peel(checks.starts, checks.bits, first, checks.rows[by_bit], work, order, solver)
    free, targets = np.flatnonzero(solver < 0), order[solver[order] >= 0]
    gap = np.setdiff1d(np.arange(count), solver)
    places = [array.astype(np.uint32) for array in (free, targets, solver[targets], gap, gap[:0])]
    recipe = Recipe._make([*places, np.zeros(0, np.uint8)])
    if not len(gap) or not len(free):
        return recipe._replace(gap=recipe.bound)
    bound, sums = _bind(checks, recipe, free)
    mixing: NDArray[np.uint8] = sums.view(np.uint8)[:, : -(-len(gap) // 8)].T.flatten()
    info = np.setdiff1d(free, bound).astype(np.uint32)
    return recipe._replace(info=info, bound=bound.astype(np.uint32), mixing=mixing)


@inline
def _sum_check(starts: Rows, bits: Rows, check: int, coded: Rows, first: int) -> Lane:
    total = zero(coded)
    for edge in range(starts[check], starts[check + 1]):
        total ^= coded[first + bits[edge]]
    return total


@inline
def _solve_in_turn(starts: Rows, bits: Rows, recipe: Recipe, coded: Rows, first: int) -> None:
    """Each target flips where its check fails, whatever it held."""
    for index in range(len(recipe.targets)):
        failing = _sum_check(starts, bits, recipe.solvers[index], coded, first)
        coded[first + recipe.targets[index]] ^= failing


@inline
def _meet_gap(
    starts: Rows, bits: Rows, recipe: Recipe, coded: Rows, first: int, sums: Rows
) -> None:
    """Flip bound bits to meet the gap's checks, 8 checks at a time from a table of their sums."""
    for index in range(len(recipe.gap)):
        sums[index] = _sum_check(starts, bits, recipe.gap[index], coded, first)
    table = local(coded, 256)
    table[0] = zero(coded)
    for group in range((len(recipe.gap) + 7) // 8):
        for place in range(min(8, len(recipe.gap) - 8 * group)):
            for entry in range(1 << place):
                table[(1 << place) + entry] = table[entry] ^ sums[8 * group + place]
        for index in range(len(recipe.bound)):
            coded[first + recipe.bound[index]] ^= table[
                recipe.mixing[group * len(recipe.bound) + index]
            ]


@kernel
def _encode_blocks(
    starts: Rows, bits: Rows, recipe: Recipe, info: Rows, coded: Rows, sums: Rows
) -> None:
    blocks = len(info) // len(recipe.info)
    for block in range(blocks):
        first = block * (len(coded) // blocks)
        for i in range(len(recipe.info)):
            coded[first + recipe.info[i]] = info[block * len(recipe.info) + i]
        _solve_in_turn(starts, bits, recipe, coded, first)
        if len(recipe.bound):
            _meet_gap(starts, bits, recipe, coded, first, sums)
            _solve_in_turn(starts, bits, recipe, coded, first)


def block_encoder(
    lanes: Lanes, checks: Checks, recipe: Recipe, info: LaneArray, coded: LaneArray
) -> Step:
    sums = lanes.zeros("bit", len(recipe.gap))
    return _encode_blocks.bind(checks.starts, checks.bits, recipe, info, coded, sums)

"""An encoder for any parity-check matrix, dependent checks included.

Bits are declared free from the left, and a check with one unknown bit solves it, as in Richardson
and Urbanke's method. The few checks that solved nothing bind some of the free bits, by dense
elimination from the right. So the information bits come first where the matrix allows it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.codes.alist import Checks
from gmpsim.errors import InputError
from gmpsim.simd import Rows, kernel, zero

MAX_DENSE_ENTRIES = 2**28
Equation = tuple[int, list[int] | NDArray[np.int64]]


class Recipe(NamedTuple):
    """In turn, bit `targets[e]` is the sum of the bits `sources[starts[e] : starts[e + 1]]`."""

    info: Rows
    """The places of the information bits."""
    targets: Rows
    starts: Rows
    sources: Rows


def _peel(length: int, rows: list[list[int]]) -> tuple[list[int], list[Equation], list[list[int]]]:
    """The free bits, the equations of the solved ones, and the checks left over."""
    checks_of: list[list[int]] = [[] for _ in range(length)]
    for check, row in enumerate(rows):
        for bit in row:
            checks_of[bit].append(check)
    unknown, unused = [set(row) for row in rows], dict(enumerate(rows))
    ready = [check for check, row in enumerate(rows) if len(row) == 1]
    known, guess = [False] * length, 0
    free: list[int] = []
    solved: list[Equation] = []
    while len(free) + len(solved) < length:
        if not ready:
            bit = guess = known.index(False, guess)
            free.append(bit)
        elif unknown[check := ready.pop()]:
            (bit,) = unknown[check]
            solved.append((bit, [other for other in unused.pop(check) if other != bit]))
        else:
            continue
        known[bit] = True
        for check in checks_of[bit]:
            unknown[check].remove(bit)
            if len(unknown[check]) == 1:
                ready.append(check)
    return free, solved, list(unused.values())


def _constraints(
    length: int, free: list[int], solved: list[Equation], left: list[list[int]]
) -> NDArray[np.uint8]:
    """The leftover checks in terms of the free bits, each packed into bytes."""
    if len(left) * len(free) > MAX_DENSE_ENTRIES:
        raise InputError(f"its encoder needs a dense matrix of over {MAX_DENSE_ENTRIES:,} entries")
    member_of = np.zeros((length, -(-len(left) // 8)), np.uint8)
    for index, row in enumerate(left):
        member_of[row, index // 8] ^= np.uint8(128 >> index % 8)
    for bit, sources in reversed(solved):
        member_of[sources] ^= member_of[bit]
    return np.ascontiguousarray(np.packbits(np.unpackbits(member_of[free], axis=1).T, axis=1))


def _eliminate(matrix: NDArray[np.uint8], columns: int) -> dict[int, int]:
    """Reduce a packed matrix in place. Returns the row of each pivot column."""
    pivots, spare = {}, np.asarray(matrix.any(axis=1))
    for column in reversed(range(columns)):
        if not spare.any():
            break
        has_one = matrix[:, column // 8] & (128 >> column % 8) > 0
        if (has_one & spare).any():
            row = pivots[column] = int((has_one & spare).argmax())
            has_one[row] = spare[row] = False
            matrix[has_one] ^= matrix[row]
    return pivots


def make_recipe(checks: Checks) -> Recipe:
    rows = [row.tolist() for row in np.split(checks.bits, checks.starts[1:-1])]
    free, solved, left = _peel(checks.length, rows)
    matrix = _constraints(checks.length, free, solved, left)
    pivots, places = _eliminate(matrix, len(free)), np.array(free)
    equations: list[Equation] = []
    for column, row in pivots.items():
        ones = np.flatnonzero(np.unpackbits(matrix[row]))
        equations.append((free[column], places[ones[ones != column]]))
    equations += solved
    info = [bit for column, bit in enumerate(free) if column not in pivots]
    if not info:
        raise InputError("its checks leave no information bit")
    targets, sources = zip(*equations, strict=True)
    arrays = (info, targets, np.cumsum([0, *map(len, sources)]), np.concatenate(sources))
    return Recipe(*(np.array(array, np.uint32) for array in arrays))


@kernel
def encode_blocks(recipe: Recipe, info: Rows, coded: Rows) -> None:
    for block in range(len(info) // len(recipe.info)):
        first = block * (len(recipe.info) + len(recipe.targets))
        for i in range(len(recipe.info)):
            coded[first + recipe.info[i]] = info[block * len(recipe.info) + i]
        for equation in range(len(recipe.targets)):
            total = zero(coded)
            for source in range(recipe.starts[equation], recipe.starts[equation + 1]):
                total ^= coded[first + recipe.sources[source]]
            coded[first + recipe.targets[equation]] = total

"""A random regular parity-check matrix."""

import numpy as np
from numpy.typing import NDArray

from gmpsim.codes.ldpc.checks import Checks
from gmpsim.errors import OptionError
from gmpsim.simd import Purpose, permutation

_ROUNDS = 300


def _faults(rows: NDArray[np.int64], with_cycles: bool) -> NDArray[np.int64]:
    """Edges that repeat another, or close a cycle of length 4. `rows` is [bit, edge]."""
    first, second = np.triu_indices(rows.shape[1], 1)
    low = np.minimum(rows[:, first], rows[:, second])
    high = np.maximum(rows[:, first], rows[:, second])
    seen_before = np.full(low.size, with_cycles)
    seen_before[np.unique(low * rows.size + high, return_index=True)[1]] = False
    bit, pair = np.nonzero((low == high) | seen_before.reshape(low.shape))
    return np.unique(bit * rows.shape[1] + second[pair])


def regular_checks(length: int, column_weight: int, row_weight: int, seed: int) -> Checks:
    """Draw the edges at random, then swap them until no 4-cycle is left, if the size allows."""
    edges = length * column_weight
    rows = permutation(seed, Purpose.CODE, edges) // row_weight
    for attempt in range(1, 2 * _ROUNDS):
        faults = _faults(rows.reshape(length, column_weight), with_cycles=attempt <= _ROUNDS)
        if not len(faults):
            return Checks.of(length, rows, np.arange(edges) // column_weight)
        shuffled = permutation(seed, Purpose.CODE, edges, attempt)
        partners = shuffled[~np.isin(shuffled, faults)][: len(faults)]
        faults = faults[: len(partners)]
        rows[faults], rows[partners] = rows[partners], rows[faults]
    raise OptionError("length", "is too short for these weights")

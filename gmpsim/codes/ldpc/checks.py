"""A sparse parity-check matrix."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import InputError

MAX_LENGTH = 2**17
MAX_EDGES = 2**21
Indices = NDArray[np.int64]


def check_matrix_size(checks: int, length: int, ones: int) -> None:
    if max(length, checks) > MAX_LENGTH or not 0 < ones <= MAX_EDGES:
        limits = f"up to {MAX_LENGTH:,} bits or checks, and 1 to {MAX_EDGES:,} ones"
        found = f"{length:,} bits, {checks:,} checks and {ones:,} ones"
        raise InputError(f"it declares {found}; a code has {limits}")


class Checks(NamedTuple):
    """By rows: check c covers `bits[starts[c] : starts[c + 1]]`."""

    length: int
    starts: NDArray[np.int32]
    bits: NDArray[np.uint32]

    @classmethod
    def of(cls, length: int, rows: Indices, columns: Indices) -> "Checks":
        """From the row and column of each 1. Empty rows are dropped."""
        order = np.lexsort((columns, rows))
        starts = np.r_[0, np.unique(rows, return_counts=True)[1].cumsum()]
        return cls(length, starts.astype(np.int32), columns[order].astype(np.uint32))

    @property
    def rows(self) -> Indices:
        """The check of each entry of `bits`."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def unrecoverable(self, erased: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Return the largest stopping set among the erased bits, as a mask.

        Every check of such a bit covers another one, so belief propagation never recovers it.
        """
        unknown = erased.copy()
        rows = self.rows
        while True:
            is_unknown_edge = unknown[self.bits]
            unknowns_of_check = np.bincount(rows, is_unknown_edge)
            is_solved_edge = is_unknown_edge & (unknowns_of_check[rows] == 1)
            if not is_solved_edge.any():
                return unknown
            unknown[self.bits[is_solved_edge]] = False

    def without(self, columns: Indices) -> "Checks":
        """Return the matrix of the shortened code, in which these bits are known to be 0."""
        stays = np.isin(np.arange(self.length), columns, invert=True)
        new_column = stays.cumsum() - 1
        edges = stays[self.bits]
        return Checks.of(int(stays.sum()), self.rows[edges], new_column[self.bits[edges]])


def lifted(rows: Indices, columns: Indices, shifts: Indices, size: int) -> tuple[Indices, Indices]:
    """Return the rows and columns of the 1s of a quasi-cyclic matrix.

    Each block is the identity matrix, shifted cyclically to the right.
    """
    within = np.arange(size)
    shifted = (within + shifts[:, None]) % size
    return (rows[:, None] * size + within).ravel(), (columns[:, None] * size + shifted).ravel()

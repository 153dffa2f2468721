"""The solver's arrays, and the elementary operations on them.

The unknowns are ordered by source, transmit antenna and basis function. The unknowns of one source
and antenna form a block, so block = source · tx + antenna and unknown = block · size + function.
Matrix rows are stored block by block, since one block fits into the registers.
"""

from typing import NamedTuple

from gmpsim.estimators.model import Model
from gmpsim.simd import Lane, Lanes, Rows, inline, muladd, unrolled, zero


class Work(NamedTuple):
    """The intermediate results of one window, and the excess residual power of every window."""

    augmented: Rows
    """[unknown, block, function]: the upper triangle of [I + AᴴA | b], and later [U | z].

    The right-hand sides, one for each receive antenna, fill the blocks after those of the matrix.
    """
    inverse_factor: Rows
    """[unknown, block, function]: the lower triangular matrix X = U⁻ᴴ."""
    multipliers: Rows
    """[unknown]: −conj(U[k, row]) for each k above the row that is being eliminated."""
    gram_times_basis: Rows
    """[knot, function]: the product T B for one pair of blocks."""
    posterior_mean: Rows
    """[block, rx, function]: ŵ."""
    pooled_covariance: Rows
    """[group, group, function, function]: C, summed over the taps and the transmit antennas."""
    excess_residual: Rows
    """[window]: the residual power that the noise and the symbols' variances do not explain."""

    @classmethod
    def empty(cls, lanes: Lanes, model: Model, rx: int, tx: int) -> "Work":
        knots, groups, size = model.basis.shape
        blocks = len(model.mixing) * tx
        unknowns = blocks * size
        right_hand_blocks = (rx + size - 1) // size
        return cls(
            augmented=lanes.complex(unknowns, blocks + right_hand_blocks, size),
            inverse_factor=lanes.complex(unknowns, blocks, size),
            multipliers=lanes.complex(unknowns),
            gram_times_basis=lanes.complex(knots, size),
            posterior_mean=lanes.complex(blocks, rx, size),
            pooled_covariance=lanes.complex(groups, groups, size, size),
            excess_residual=lanes.real(len(model.windows)),
        )


@inline
def right_hand_side(work: Work, row: int, r: int) -> Lane:
    """Return one entry of b for the receive antenna r, or of z after the factorization."""
    blocks, _, size = work.posterior_mean.shape
    return work.augmented[row, blocks + r // size, r % size]


@inline
def set_right_hand_side(work: Work, row: int, r: int, value: Lane) -> None:
    blocks, _, size = work.posterior_mean.shape
    work.augmented[row, blocks + r // size, r % size] = value


@inline
def clear(vector: Rows) -> None:
    for p in unrolled(vector.shape[0]):
        vector[p] = zero(vector)


@inline
def add_scaled(total: Rows, factor: Lane, vector: Rows) -> None:
    """Add factor · vector to the total."""
    for p in unrolled(total.shape[0]):
        total[p] = muladd(factor, vector[p], total[p])

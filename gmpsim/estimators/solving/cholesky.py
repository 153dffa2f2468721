"""The blocked Cholesky factorization M = UᴴU of M = I + AᴴA, with the inverse factor X = U⁻ᴴ.

Row i of both follows from the rows k < i:

    U[i, i] = √(M[i, i] − Σₖ |U[k, i]|²)
    U[i, :] = (M[i, :] − Σₖ conj(U[k, i]) U[k, :]) / U[i, i]
    X[i, :] = (I[i, :] − Σₖ conj(U[k, i]) X[k, :]) / U[i, i]

The right-hand sides b are further columns of M, so the second line is also the forward
substitution z = U⁻ᴴ b.
"""

from gmpsim.estimators.solving.work import Work, add_scaled, clear
from gmpsim.simd import Lane, conj, copy, dot, inline, local, maximum, sqrt, unrolled


@inline
def load_multipliers(work: Work, row: int, least_pivot: float) -> Lane:
    """Store −conj(U[k, row]) for every k < row, and return the pivot U[row, row]²."""
    matrix = work.augmented
    diagonal_block, q = divmod(row, matrix.shape[2])
    pivot = matrix[row, diagonal_block, q].real
    for k in range(row):
        multiplier = -conj(matrix[k, diagonal_block, q])
        work.multipliers[k] = multiplier
        pivot -= dot(multiplier, multiplier)
    return maximum(pivot, least_pivot)


@inline
def write_factor_row(work: Work, row: int, inverse_diagonal: Lane) -> None:
    """Replace one row of [M | b] by that of [U | z]."""
    matrix = work.augmented
    size = matrix.shape[2]
    total = local(matrix, size)
    for block in range(row // size, matrix.shape[1]):
        copy(total, matrix[row, block])
        for k in range(row):
            add_scaled(total, work.multipliers[k], matrix[k, block])
        for p in unrolled(size):
            matrix[row, block, p] = total[p] * inverse_diagonal


@inline
def write_inverse_row(work: Work, row: int, inverse_diagonal: Lane) -> None:
    """Write one row of X. It is lower triangular, so a block's sum starts at its diagonal."""
    inverse = work.inverse_factor
    size = inverse.shape[2]
    diagonal_block, q = divmod(row, size)
    total = local(inverse, size)
    for block in range(diagonal_block + 1):
        clear(total)
        for k in range(block * size, row):
            add_scaled(total, work.multipliers[k], inverse[k, block])
        for p in unrolled(size):
            inverse[row, block, p] = total[p] * inverse_diagonal
    inverse[row, diagonal_block, q] = inverse_diagonal


@inline
def factorize(work: Work, least_pivot: float) -> None:
    """Turn `work.augmented` from [M | b] into [U | z], and fill `work.inverse_factor` with X.

    Only rounding could bring a pivot below `least_pivot`.
    """
    for row in range(len(work.augmented)):
        pivot = load_multipliers(work, row, least_pivot)
        inverse_diagonal = 1 / sqrt(pivot)
        write_factor_row(work, row, inverse_diagonal)
        write_inverse_row(work, row, inverse_diagonal)

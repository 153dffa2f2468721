"""Building the normal equations (I + AᴴA) ŵ = Aᴴy of one window.

Taps are interpolated linearly between the knots, so an observation involves two adjacent knots.
The Gram matrix T of the knots' values is therefore tridiagonal for each pair of blocks i and j.
With the basis B, of shape [knot, function], of each block:

    (AᴴA)ᵢⱼ = Bᵢᴴ Tᵢⱼ Bⱼ        (Aᴴy)ᵢ = Bᵢᴴ Tᵢᵧ 1

Tᵢᵧ has the observations in the place of block j. Its row sums are the correlations with y, because
the two interpolation weights of an observation add up to 1.

The entries of T come from `sums[interval, pair]`. Its three values are weighted by the square of
the first knot's interpolation weight, by the product of both weights, and by the second's square.
The pairs are each block i with every block j ≥ i, and then with every receive antenna.
"""

from typing import NamedTuple

from gmpsim.estimators.model import Model
from gmpsim.estimators.solving.work import Work, add_scaled, clear, set_right_hand_side
from gmpsim.simd import Lane, Rows, conj, copy, inline, local, muladd, unrolled, zero


class Stretch(NamedTuple):
    """The consecutive knots whose observations are fitted: a window, or a part of one."""

    first_knot: int
    knots: int
    first_row: int
    """Of the basis."""


@inline
def tridiagonal_row(
    sums: Rows, first_knot: int, knot: int, knots: int, pair: int
) -> tuple[Lane, Lane, Lane]:
    """Return T[knot, knot − 1], T[knot, knot] and T[knot, knot + 1], counted within the window."""
    lower = diagonal = upper = zero(sums)
    if knot > 0:
        lower = sums[first_knot + knot - 1, pair, 1]
        diagonal = sums[first_knot + knot - 1, pair, 2]
    if knot < knots - 1:
        upper = sums[first_knot + knot, pair, 1]
        diagonal = diagonal + sums[first_knot + knot, pair, 0]
    return lower, diagonal, upper


@inline
def multiply_gram_by_basis(
    basis: Rows, group: int, sums: Rows, stretch: Stretch, pair: int, product: Rows
) -> None:
    """Write T B, of shape [knot, function], for the basis of one group."""
    first_knot, knots, first_row = stretch
    size = product.shape[1]
    total = local(sums, size)
    for knot in range(knots):
        lower, diagonal, upper = tridiagonal_row(sums, first_knot, knot, knots, pair)
        clear(total)
        add_scaled(total, lower, basis[first_row + max(knot - 1, 0), group])
        add_scaled(total, diagonal, basis[first_row + knot, group])
        add_scaled(total, upper, basis[first_row + min(knot + 1, knots - 1), group])
        copy(product[knot], total)


@inline
def write_matrix_block(
    basis: Rows, group: int, stretch: Stretch, i: int, j: int, is_symmetric: bool, work: Work
) -> None:
    """Write block (i, j) of I + AᴴA, from T Bⱼ and the basis of block i's group."""
    product = work.gram_times_basis
    _, knots, first_row = stretch
    size = product.shape[1]
    total = local(product, size)
    for q in unrolled(size):
        first_column = q if is_symmetric else 0
        clear(total)
        for knot in range(knots):
            basis_value = basis[first_row + knot, group, q].conjugate()
            for p in range(first_column, size):
                total[p] = muladd(product[knot, p], basis_value, total[p])
        for p in range(first_column, size):
            work.augmented[i * size + q, j, p] = total[p]
            if is_symmetric:
                work.augmented[i * size + p, j, q] = total[p]
        if i == j:
            work.augmented[i * size + q, j, q] += 1


@inline
def write_right_hand_block(
    basis: Rows, group: int, sums: Rows, stretch: Stretch, pair: int, i: int, r: int, work: Work
) -> None:
    """Write block i of b = Aᴴy for the receive antenna r."""
    first_knot, knots, first_row = stretch
    size = basis.shape[2]
    conjugate = local(sums, size)
    clear(conjugate)
    for knot in range(knots):
        lower, diagonal, upper = tridiagonal_row(sums, first_knot, knot, knots, pair)
        correlation = lower + diagonal + upper
        add_scaled(conjugate, conj(correlation), basis[first_row + knot, group])
    for q in unrolled(size):
        set_right_hand_side(work, i * size + q, r, conj(conjugate[q]))


@inline
def build_normal_equations(
    model: Model, basis: Rows, sums: Rows, stretch: Stretch, is_symmetric: bool, work: Work
) -> None:
    """Fill `work.augmented` with [I + AᴴA | b], from the observations of this stretch."""
    blocks, rx, _ = work.posterior_mean.shape
    tx = blocks // len(model.mixing)
    pair = 0
    for i in range(blocks):
        row_group = model.group[i // tx]
        for j in range(i, blocks):
            column_group = model.group[j // tx]
            product = work.gram_times_basis
            multiply_gram_by_basis(basis, column_group, sums, stretch, pair, product)
            write_matrix_block(basis, row_group, stretch, i, j, is_symmetric, work)
            pair += 1
        for r in range(rx):
            write_right_hand_block(basis, row_group, sums, stretch, pair, i, r, work)
            pair += 1

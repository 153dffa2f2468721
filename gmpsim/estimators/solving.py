"""From the sums of one window after another to the taps at the knots, and their errors.

The unknowns are the weights of each source, antenna and basis function, in that order. Their
posterior precision is I + N = UᴴU, and X = U⁻ᴴ gives their covariance XᴴX and their mean XᴴX b.
Rows are cut into blocks of one basis's size, which stay in registers.
"""

from typing import NamedTuple

from gmpsim.estimators.belief import Belief
from gmpsim.estimators.model import Model
from gmpsim.simd import (
    Lane,
    Lanes,
    Rows,
    conj,
    copy,
    dot,
    inline,
    kernel,
    local,
    maximum,
    muladd,
    sqrt,
    tiny,
    unrolled,
    zero,
)

_BLAME = 0.5
"""The share of an unexpected residual that is put down to the taps, and not to the symbols."""


class Work(NamedTuple):
    upper: Rows
    """[unknown, block, function]: I + N, then U. The last blocks hold each b, then X b."""
    inverse: Rows
    """X, likewise."""
    column: Rows
    product: Rows
    """[knot, function]: one pair's sums times a basis."""
    weights: Rows
    """[block, rx, function]: the means."""
    spread: Rows
    """[group, group, function, function]: the covariance, summed as the taps' errors are."""
    surprises: Rows
    """[window]: the residual's power beyond what the noise and the symbols' variances explain."""

    @classmethod
    def empty(cls, lanes: Lanes, model: Model, rx: int, tx: int) -> "Work":
        (knots, groups, size), blocks = model.basis.shape, len(model.mixing) * tx
        return cls(
            lanes.complex(blocks * size, blocks + -(-rx // size), size),
            lanes.complex(blocks * size, blocks, size),
            lanes.complex(blocks * size),
            lanes.complex(knots, size),
            lanes.complex(blocks, rx, size),
            lanes.complex(groups, groups, size, size),
            lanes.real(len(model.windows)),
        )


@inline
def clear(row: Rows) -> None:
    for p in unrolled(row.shape[0]):
        row[p] = zero(row)


@inline
def add_scaled(total: Rows, factor: Lane, row: Rows) -> None:
    for p in unrolled(total.shape[0]):
        total[p] = muladd(factor, row[p], total[p])


@inline
def sums_at(sums: Rows, first: int, knot: int, knots: int, pair: int) -> tuple[Lane, Lane, Lane]:
    """What couples a knot of the window to the one before, to itself and to the next."""
    before = own = after = zero(sums)
    if knot > 0:
        before, own = sums[first + knot - 1, pair, 1], sums[first + knot - 1, pair, 2]
    if knot < knots - 1:
        after, own = sums[first + knot, pair, 1], own + sums[first + knot, pair, 0]
    return before, own, after


@inline
def fill_block(
    model: Model, sums: Rows, first: int, pair: int, i: int, j: int, is_symmetric: bool, work: Work
) -> None:
    basis, (knots, size) = model.basis, work.product.shape
    tx = len(work.weights) // len(model.mixing)
    left, right, total = model.group[i // tx], model.group[j // tx], local(sums, size)
    for knot in range(knots):
        before, own, after = sums_at(sums, first, knot, knots, pair)
        clear(total)
        add_scaled(total, before, basis[max(knot - 1, 0), right])
        add_scaled(total, own, basis[knot, right])
        add_scaled(total, after, basis[min(knot + 1, knots - 1), right])
        copy(work.product[knot], total)
    for q in unrolled(size):
        least = q if is_symmetric else 0
        clear(total)
        for knot in range(knots):
            weight = basis[knot, left, q].conjugate()
            for p in range(least, size):
                total[p] = muladd(work.product[knot, p], weight, total[p])
        for p in range(least, size):
            work.upper[i * size + q, j, p] = total[p]
            if is_symmetric:
                work.upper[i * size + p, j, q] = total[p]
        if i == j:
            work.upper[i * size + q, j, q] += 1


@inline
def fill_side(model: Model, sums: Rows, first: int, pair: int, i: int, r: int, work: Work) -> None:
    (knots, size), blocks = work.product.shape, len(work.weights)
    group, total = model.group[i // (blocks // len(model.mixing))], local(sums, size)
    clear(total)
    for knot in range(knots):
        before, own, after = sums_at(sums, first, knot, knots, pair)
        add_scaled(total, conj(before + own + after), model.basis[knot, group])
    for q in unrolled(size):
        work.upper[i * size + q, blocks + r // size, r % size] = conj(total[q])


@inline
def factor(work: Work) -> None:
    upper, inverse, column = work.upper, work.inverse, work.column
    size = upper.shape[2]
    total = local(upper, size)
    for row in range(len(upper)):
        own, q = divmod(row, size)
        pivot = upper[row, own, q].real
        for k in range(row):
            column[k] = -conj(upper[k, own, q])
            pivot -= dot(column[k], column[k])
        scale = 1 / sqrt(maximum(pivot, 1))  # only rounding could bring it below the prior's
        for block in range(own, upper.shape[1]):
            copy(total, upper[row, block])
            for k in range(row):
                add_scaled(total, column[k], upper[k, block])
            for p in unrolled(size):
                upper[row, block, p] = total[p] * scale
        for block in range(own + 1):
            clear(total)
            for k in range(block * size, row):
                add_scaled(total, column[k], inverse[k, block])
            for p in unrolled(size):
                inverse[row, block, p] = total[p] * scale
        inverse[row, own, q] = scale


@inline
def find_moments(model: Model, work: Work) -> None:
    inverse, spread, (blocks, rx, size) = work.inverse, work.spread, work.weights.shape
    tx, total = blocks // len(model.mixing), local(inverse, size)
    for block in range(blocks):
        for r in range(rx):
            clear(total)
            for row in range(block * size, len(inverse)):
                side = work.upper[row, blocks + r // size, r % size]
                add_scaled(total, conj(side), inverse[row, block])
            for q in unrolled(size):
                work.weights[block, r, q] = conj(total[q])
    for left in range(len(spread)):
        for right in range(len(spread)):
            for q in range(size):
                clear(spread[left, right, q])
    for pair in range(len(model.pairs)):
        i, j = model.pairs[pair, 0], model.pairs[pair, 1]
        for q in range(size):
            clear(total)
            for t in range(tx):
                for row in range((max(i, j) * tx + t) * size, len(inverse)):
                    add_scaled(total, conj(inverse[row, i * tx + t, q]), inverse[row, j * tx + t])
            add_scaled(spread[model.group[i], model.group[j], q], model.overlaps[pair], total)


@inline
def find_surprise(totals: Rows, first: int, work: Work) -> Lane:
    """The scaled residual's energy is the samples', less |X b|² and the means' own."""
    (blocks, rx, size), energy = work.weights.shape, zero(totals)
    weight, count = tiny(energy), zero(totals)
    for knot in range(first, first + len(work.product) - 1):
        energy, weight = energy + totals[knot, 0], weight + totals[knot, 1]
        count += totals[knot, 2]
    for r in range(rx):
        for row in range(len(work.upper)):
            side = work.upper[row, blocks + r // size, r % size]
            mean = work.weights[row // size, r, row % size]
            energy -= dot(side, side) + dot(mean, mean)
    return maximum(energy / rx - count, 0) / weight


@inline
def write_taps(model: Model, work: Work, basis: Rows, taps: Rows) -> None:
    """At one knot, whose basis values are [group, function]."""
    delays, rx, tx = taps.shape
    for delay in range(delays):
        for r in range(rx):
            clear(taps[delay, r])
    for source in range(len(model.mixing)):
        values = basis[model.group[source]]
        for r in range(rx):
            for t in range(tx):
                value = zero(taps)
                for q in unrolled(values.shape[0]):
                    value = muladd(work.weights[source * tx + t, r, q], values[q], value)
                for delay in range(model.reach[source, 0], model.reach[source, 1]):
                    taps[delay, r, t] = muladd(
                        value, model.mixing[source, delay], taps[delay, r, t]
                    )


@inline
def write_errors(spread: Rows, basis: Rows, following: Rows, errors: Rows) -> None:
    total, own, onward = local(spread, spread.shape[3]), zero(spread), zero(spread)
    for right in range(len(spread)):
        clear(total)
        for left in range(len(spread)):
            for q in range(len(total)):
                add_scaled(total, basis[left, q], spread[left, right, q])
        for p in unrolled(total.shape[0]):
            own = muladd(total[p], basis[right, p].conjugate(), own)
            onward = muladd(total[p], following[right, p].conjugate(), onward)
    errors[0], errors[1] = maximum(own.real, 0), onward.real


@inline
def write_powers(share: Rows, taps: Rows, error: Lane, powers: Rows) -> None:
    delays, rx, tx = taps.shape
    for delay in range(delays):
        for t in range(tx):
            total = zero(powers)
            for r in range(rx):
                total += dot(taps[delay, r, t], taps[delay, r, t])
            powers[delay, t] = muladd(total, 1 / rx, error * (share[delay] / tx))


@kernel
def solve(
    model: Model, sums: Rows, totals: Rows, is_symmetric: bool, work: Work, belief: Belief
) -> None:
    """With one real basis for all sources, each block of N is symmetric."""
    (blocks, rx, _), basis = work.weights.shape, model.basis
    for window in range(len(model.windows)):
        first, pair = model.windows[window, 0], 0
        for i in range(blocks):
            for j in range(i, blocks):
                fill_block(model, sums, first, pair + j - i, i, j, is_symmetric, work)
            for r in range(rx):
                fill_side(model, sums, first, pair + blocks - i + r, i, r, work)
            pair += blocks - i + rx
        factor(work)
        find_moments(model, work)
        work.surprises[window] = find_surprise(totals, first, work)
        for knot in range(model.windows[window, 1], model.windows[window, 2]):
            own, following = basis[knot - first], basis[min(knot - first + 1, len(basis) - 1)]
            write_taps(model, work, own, belief.taps[knot])
            write_errors(work.spread, own, following, belief.errors[knot])
            write_powers(
                model.share, belief.taps[knot], belief.errors[knot, 0], belief.powers[knot]
            )


@kernel
def add_surprise(windows: Rows, surprises: Rows, errors: Rows) -> None:
    """A failing decoder is overconfident. That shrinks the estimate while its stated error falls,
    so the equalizer grows overconfident too, and without this the loop runs away.
    """
    for window in range(len(windows)):
        for knot in range(windows[window, 1], windows[window, 2]):
            for column in range(2):
                errors[knot, column] += surprises[window] * _BLAME

"""Reducing the observations to a few weighted sums for each interval between knots."""

from typing import NamedTuple

from gmpsim.estimators.model import Model
from gmpsim.estimators.tap_posterior import SoftFrame, TapPosterior, interference_at
from gmpsim.simd import Rows, conj, dot, fill, inline, join, kernel, muladd, sqrt, unrolled, zero


class Run(NamedTuple):
    """For each observation of one run."""

    columns: Rows
    """[·, column]: what each source carries from each antenna, then what each antenna receives."""
    shares: Rows
    """[·, 3]: the first knot's share squared, the product of both, and the second's squared."""


@inline
def load_row(
    model: Model, frame: SoftFrame, posterior: TapPosterior, time: int, row: Rows, totals: Rows
) -> None:
    """Scaled so that its noise has the variance 1."""
    (_, delays), tx, rx = model.mixing.shape, frame.mean.shape[1], frame.received.shape[1]
    unknown = interference_at(model.grid, frame, posterior, time) + model.misfit * tx
    weight = 1 / (posterior.noise[0] + unknown)
    scale, energy = sqrt(weight), zero(totals)
    for source in range((len(row) - rx) // tx):
        for t in unrolled(tx):
            total = zero(row)
            for delay in range(model.reach[source, 0], model.reach[source, 1]):
                mean = frame.mean[time + delays - 1 - delay, t]
                total = muladd(mean, model.mixing[source, delay], total)
            row[source * tx + t] = total * scale
    for r in range(rx):
        sample = row[len(row) - rx + r] = frame.received[time, r] * scale
        energy += dot(sample, sample)
    totals[0], totals[1], totals[2] = totals[0] + energy, totals[1] + weight, totals[2] + 1


@inline
def add_products(run: Run, count: int, i: int, j: int, varies: bool, sums: Rows) -> None:
    a = b = c = zero(sums)
    if varies:
        for k in range(count):
            product = conj(run.columns[k, i]) * run.columns[k, j]
            a, b = muladd(product, run.shares[k, 0], a), muladd(product, run.shares[k, 1], b)
            c = muladd(product, run.shares[k, 2], c)
        sums[0], sums[1], sums[2] = sums[0] + a, sums[1] + b, sums[2] + c
        return
    for k in range(count):  # in two halves, so that no sum waits for its last term
        left, right = run.columns[k, i], run.columns[k, j]
        a, b = muladd(right, left.real, a), muladd(right, left.imag, b)
    sums[0] += join(a.real + b.imag, a.imag - b.real)


@kernel
def gather(
    model: Model,
    frame: SoftFrame,
    posterior: TapPosterior,
    varies: bool,
    run: Run,
    sums: Rows,
    totals: Rows,
) -> None:
    """sums[interval, pair, share] = Σ share · conj(column i) · column j, for i ≤ j.

    totals[interval] has the sums of the scaled samples' energies, of the weights, and of 1.
    """
    columns, grid = run.columns.shape[1], model.grid
    for knot in range(len(sums)):
        fill(totals[knot], 0.0)
        for pair in range(sums.shape[1]):
            fill(sums[knot, pair], 0.0)
    for index in range(len(model.runs)):
        start, count = model.runs[index, 0], model.runs[index, 1] - model.runs[index, 0]
        knot, pair = grid.interval[start], 0
        for k in range(count):
            load_row(model, frame, posterior, start + k, run.columns[k], totals[knot])
            along = grid.along[start + k]
            run.shares[k, 0], run.shares[k, 1] = (1 - along) ** 2, (1 - along) * along
            run.shares[k, 2] = along * along
        for i in range(columns - frame.received.shape[1]):
            for j in range(i, columns):
                add_products(run, count, i, j, varies, sums[knot, pair])
                pair += 1

"""Reducing the observations to a few weighted sums for each interval between knots."""

from typing import NamedTuple

from gmpsim.estimators.belief import Belief, Evidence, interference_at
from gmpsim.estimators.model import Model
from gmpsim.simd import Rows, conj, inline, kernel, muladd, unrolled, zero


class Run(NamedTuple):
    """For each observation of one run."""

    columns: Rows
    """[·, column]: what each source carries from each antenna, then what each antenna receives."""
    weights: Rows
    """[·, 3]: over its noise's variance, the first knot's share squared, the product of the two
    knots' shares, and the second's squared."""


@inline
def load_row(model: Model, evidence: Evidence, belief: Belief, time: int, run: Run, k: int) -> None:
    delays, tx = model.mixing.shape[1], evidence.mean.shape[1]
    unknown = interference_at(model.grid, evidence, belief, time) + model.floor * tx
    weight, along = 1 / (belief.noise[0] + unknown), model.grid.along[time]
    before, after = weight * (1 - along), weight * along
    run.weights[k, 0], run.weights[k, 1] = before * (1 - along), before * along
    run.weights[k, 2] = after * along
    for source in range(len(model.mixing)):
        for t in unrolled(tx):
            total = zero(run.columns)
            for delay in range(model.reach[source, 0], model.reach[source, 1]):
                mean = evidence.mean[time + delays - 1 - delay, t]
                total = muladd(mean, model.mixing[source, delay], total)
            run.columns[k, source * tx + t] = total
    for r in range(evidence.received.shape[1]):
        run.columns[k, len(model.mixing) * tx + r] = evidence.received[time, r]


@kernel
def gather(
    model: Model, evidence: Evidence, belief: Belief, moves: bool, run: Run, sums: Rows
) -> None:
    """sums[interval, pair, weight] = Σ weight · conj(column i) · column j, for i ≤ j."""
    columns = run.columns.shape[1]
    for knot in range(len(sums)):
        for pair in range(sums.shape[1]):
            sums[knot, pair, 0] = sums[knot, pair, 1] = sums[knot, pair, 2] = 0
    for index in range(len(model.runs)):
        start, count = model.runs[index, 0], model.runs[index, 1] - model.runs[index, 0]
        for k in range(count):
            load_row(model, evidence, belief, start + k, run, k)
        own, pair = sums[model.grid.interval[start]], 0
        for i in range(columns - evidence.received.shape[1]):
            for j in range(i, columns):
                a = b = c = zero(sums)
                for k in range(count):
                    product = conj(run.columns[k, i]) * run.columns[k, j]
                    a = muladd(product, run.weights[k, 0], a)
                    if moves:
                        b = muladd(product, run.weights[k, 1], b)
                        c = muladd(product, run.weights[k, 2], c)
                own[pair, 0] += a
                own[pair, 1] += b
                own[pair, 2] += c
                pair += 1

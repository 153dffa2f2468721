"""Weights over the levels of one axis, from bits' priors and from a Gaussian message."""

import numpy as np

from gmpsim.modem.constellations import Axis
from gmpsim.simd import (
    Lane,
    Rows,
    absolute,
    dot,
    exp,
    inline,
    limited,
    local,
    maximum,
    muladd,
    tiny,
    unrolled,
    where,
    zero,
)

VARIANCE_FLOOR = 1e-7
"""About the variance that the largest prior ratio leaves, and what single precision resolves."""


@inline
def bit_of(label: int, position: int, bit_indices: Rows) -> int:
    return label >> (len(bit_indices) - 1 - position) & 1


@inline
def weigh_by_priors(bit_indices: Rows, ratios: Rows, weights: Rows) -> None:
    """Set each level's weight to the product of the ratios of its 0 bits."""
    weights[len(weights) - 1] = 1
    for position in unrolled(bit_indices.shape[0]):
        ratio, known = ratios[bit_indices[len(bit_indices) - 1 - position]], 1 << position
        for label in range(len(weights) - known, len(weights)):
            weights[label - known] = weights[label] * ratio


@inline
def log_likelihood(level: complex, weighted: Lane, precision: Lane) -> Lane:
    energy = level.real * level.real + level.imag * level.imag
    return muladd(precision, -energy, dot(weighted, 2 * level))


@inline
def nearest_level(levels: Rows, weighted: Lane, precision: Lane) -> Lane:
    best = log_likelihood(levels[0], weighted, precision)
    nearest = precision * 0 + levels[0]
    for label in unrolled(levels.shape[0]):
        metric = log_likelihood(levels[label], weighted, precision)
        nearest = where(metric > best, levels[label], nearest)
        best = maximum(best, metric)
    return nearest


@inline
def weigh_by_message(
    levels: Rows, weighted: Lane, precision: Lane, limit: float, weights: Rows
) -> None:
    """Multiply each weight by the level's likelihood, scaled to lie between e^−limit and 1."""
    best = log_likelihood(levels[0], weighted, precision)
    for label in unrolled(levels.shape[0]):
        best = maximum(best, log_likelihood(levels[label], weighted, precision))
    for label in unrolled(levels.shape[0]):
        relative = log_likelihood(levels[label], weighted, precision) - best
        weights[label] *= exp(maximum(relative, -limit))


@inline
def weigh_on_ladder(
    rungs: Rows, step: float, weighted: Lane, precision: Lane, limit: float, weights: Rows
) -> None:
    """`weigh_by_message` for the levels rung · step, with half the exponentials.

    Those on the message's side of zero need one each. A mirror image is a power of `odds` less.
    """
    near, far = local(weights, rungs.shape[0]), local(weights, rungs.shape[0])
    half, pull = len(rungs) // 2, absolute(weighted) * (2 * step)
    if half == 1:
        near[0] = 1
    elif half == 2:
        outward = muladd(precision, -8 * step * step, 2 * pull)
        lesser = exp(-absolute(outward))
        near[0], near[1] = where(outward > 0, lesser, 1), where(outward > 0, 1, lesser)
    else:
        best = zero(weights) - np.inf
        for k in range(half):
            near[k] = muladd(precision, -(((2 * k + 1) * step) ** 2), pull * (2 * k + 1))
            best = maximum(best, near[k])
        for k in range(half):
            near[k] = exp(near[k] - best)
    odds = power = exp(-2 * pull)
    for k in range(half):
        far[k], power = near[k] * power, power * (odds * odds)
    for label in unrolled(rungs.shape[0]):
        k = abs(rungs[label]) // 2
        likelihood = (
            where(weighted < 0, far[k], near[k])
            if rungs[label] > 0
            else where(weighted < 0, near[k], far[k])
        )
        weights[label] *= likelihood if limit == np.inf else maximum(likelihood, np.exp(-limit))


@inline
def weigh_levels(axis: Axis, weighted: Lane, precision: Lane, limit: float, weights: Rows) -> None:
    """`weigh_by_message`, by whichever way is faster."""
    if axis.rungs[0]:
        step = axis.levels[0].real / axis.rungs[0]
        weigh_on_ladder(axis.rungs, step, weighted.real, precision, limit, weights)
    else:
        weigh_by_message(axis.levels, weighted, precision, limit, weights)


@inline
def write_extrinsic_ratios(
    bit_indices: Rows,
    weights: Rows,
    prior: Rows,
    has_priors: bool,
    clip_level: float,
    extrinsic: Rows,
) -> None:
    """Each bit's ratio under these weights, without its own prior if they include that."""
    for position in unrolled(bit_indices.shape[0]):
        zeros = ones = zero(weights)
        for label in unrolled(weights.shape[0]):
            if bit_of(label, position, bit_indices) == 0:
                zeros += weights[label]
            else:
                ones += weights[label]
        if has_priors:
            ones *= prior[bit_indices[position]]
        extrinsic[bit_indices[position]] = limited(
            (zeros + tiny(zeros)) / (ones + tiny(ones)), clip_level
        )


@inline
def moments(levels: Rows, weights: Rows) -> tuple[Lane, Lane]:
    """The mean and variance of the levels under these weights."""
    total = second = zero(weights)
    first = zero(weights) * levels[0]
    for label in unrolled(levels.shape[0]):
        level, weight = levels[label], weights[label]
        total += weight
        first = muladd(weight, level, first)
        second = muladd(weight, level.real * level.real + level.imag * level.imag, second)
    scale = 1 / total
    mean = first * scale
    return mean, maximum(second * scale - dot(mean, mean), VARIANCE_FLOOR)

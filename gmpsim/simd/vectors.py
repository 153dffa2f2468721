"""Whole rows of lane values at once."""

from gmpsim.simd.arithmetic import maximum
from gmpsim.simd.kernel import inline
from gmpsim.simd.maths import binary_scale, by_precision, tiny
from gmpsim.simd.rows import Rows, zero
from gmpsim.simd.unroll import unrolled

state_floor = by_precision(1e-15, 1e-130)
"""The least probability of a trellis state. Two of them and a branch weight still fit a float."""


@inline
def copy(target: Rows, source: Rows) -> None:
    for index in unrolled(target.shape[0]):
        target[index] = source[index]


@inline
def fill(target: Rows, value: float) -> None:
    for index in range(len(target)):
        target[index] = value


@inline
def rescale_above(weights: Rows, floor: float) -> None:
    """Bring the sum of some weights to between 1 and 2, and lift the smallest to a floor."""
    total = tiny(zero(weights))
    for index in unrolled(weights.shape[0]):
        total += weights[index]
    scale = binary_scale(total)
    for index in unrolled(weights.shape[0]):
        weights[index] = maximum(weights[index] * scale, floor)

"""Interpolation between evenly spaced samples."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Floats

_VALUES_AT_ONCE = 2**18


def spline_coefficients(samples: NDArray[Any]) -> NDArray[np.complex128]:
    """The not-a-knot cubic spline along the first axis, as the weights of even B-splines.

    There is one more at either end than there are samples.
    """
    from scipy.interpolate import CubicSpline

    columns = samples.reshape(len(samples), -1)
    knots = np.arange(len(samples))
    out = np.empty((len(samples) + 2, columns.shape[1]), complex)
    step = max(1, _VALUES_AT_ONCE // len(samples))
    for first in range(0, columns.shape[1], step):
        values = columns[:, first : first + step]
        block = out[:, first : first + step]
        curvatures = CubicSpline(knots, values)(knots, 2)
        block[1:-1] = values - curvatures / 6
        block[0] = curvatures[0] + 2 * block[1] - block[2]
        block[-1] = curvatures[-1] + 2 * block[-2] - block[-3]
    return out.reshape(-1, *samples.shape[1:])


def spline_weights(fraction: Floats) -> list[Floats]:
    """Return the weights of the four nearest B-splines, this fraction past a sample."""
    rest = 1 - fraction
    outer = [side * side * side / 6 for side in (rest, fraction)]
    return [
        outer[0],
        2 / 3 - fraction * fraction + 3 * outer[1],
        2 / 3 - rest * rest + 3 * outer[0],
        outer[1],
    ]


def lagrange_weights(fraction: Floats, stencil: int) -> list[Floats]:
    """Return the Lagrange weights of `stencil` samples, half of them on either side."""
    nodes = range(1 - stencil // 2, 1 + stencil // 2)
    gaps = {node: fraction - node for node in nodes}
    return [
        np.asarray(math.prod(gaps[other] for other in nodes if other != node))
        / math.prod(node - other for other in nodes if other != node)
        for node in nodes
    ]


def split_position(positions: Floats, samples: int) -> tuple[NDArray[np.int64], Floats]:
    """Return the sample before each position and the fraction past it. The ends extrapolate."""
    whole = np.clip(np.floor(positions), 0, samples - 2)
    return whole.astype(np.int64), positions - whole

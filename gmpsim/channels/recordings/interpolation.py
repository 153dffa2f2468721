"""Values between even samples."""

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

    columns, knots = samples.reshape(len(samples), -1), np.arange(len(samples))
    out = np.empty((len(samples) + 2, columns.shape[1]), complex)
    step = max(1, _VALUES_AT_ONCE // len(samples))
    for first in range(0, columns.shape[1], step):
        values, own = columns[:, first : first + step], out[:, first : first + step]
        bends = CubicSpline(knots, values)(knots, 2)
        own[1:-1] = values - bends / 6
        own[0], own[-1] = bends[0] + 2 * own[1] - own[2], bends[-1] + 2 * own[-2] - own[-3]
    return out.reshape(-1, *samples.shape[1:])


def spline_weights(part: Floats) -> list[Floats]:
    """Of the four coefficients about a place that lies this part of the way to the next sample."""
    rest = 1 - part
    outer = [side * side * side / 6 for side in (rest, part)]
    return [
        outer[0],
        2 / 3 - part * part + 3 * outer[1],
        2 / 3 - rest * rest + 3 * outer[0],
        outer[1],
    ]


def lagrange_weights(part: Floats, stencil: int) -> list[Floats]:
    """The same for the polynomial through `stencil` samples, half of them on either side."""
    nodes = range(1 - stencil // 2, 1 + stencil // 2)
    gaps = {node: part - node for node in nodes}
    return [
        np.asarray(math.prod(gaps[other] for other in nodes if other != node))
        / math.prod(node - other for other in nodes if other != node)
        for node in nodes
    ]


def split(places: Floats, samples: int) -> tuple[NDArray[np.int64], Floats]:
    """The sample before each place, and the part beyond it. The end pieces extend outwards."""
    whole = np.clip(np.floor(places), 0, samples - 2)
    return whole.astype(np.int64), places - whole

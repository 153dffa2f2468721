"""Uniform random numbers, made from the Gaussian ones that a frame's random streams give.

For z ~ CN(0, 1), exp(−|z|²) and arg(z)/2π + 1/2 are independent and uniform between 0 and 1. This
is the inverse of the Box-Muller transform.
"""

import numpy as np

from gmpsim.arrays import Complexes, Floats


def uniform(normal: Complexes) -> Floats:
    """Return one uniform number for each Gaussian one."""
    return np.asarray(np.exp(-(np.abs(normal) ** 2)))


def uniform_pair(normal: Complexes) -> tuple[Floats, Floats]:
    """Return two independent uniform numbers for each Gaussian one."""
    return uniform(normal), np.angle(normal) / (2 * np.pi) + 0.5

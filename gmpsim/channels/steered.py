"""A numpy generator whose draws follow from given Gaussian numbers.

Splitting reaches a rare fade by changing a frame's draws a little at a time. A channel plug-in
draws from a generator, so it gets one whose usual distributions are smooth functions of such draws.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from gmpsim.arrays import Floats


class SteeredGenerator(np.random.Generator):
    """Any other distribution, and any draw beyond the given ones, comes from the bit generator."""

    def __init__(self, bit_generator: np.random.BitGenerator, normals: Floats) -> None:
        """`normals` are independent, with variance 1."""
        super().__init__(bit_generator)
        self._normals = normals
        self.used = 0

    def _next(self, size: Any, *parameters: Any) -> Any:
        shape = np.broadcast_shapes(*map(np.shape, parameters)) if size is None else size
        count = math.prod(np.atleast_1d(shape).astype(int))
        values = self._normals[self.used : self.used + count]
        self.used += count
        return np.append(values, super().standard_normal(count - len(values))).reshape(shape)[()]

    def standard_normal(self, size: Any = None, dtype: Any = float, out: Any = None) -> Any:
        if out is not None:
            return super().standard_normal(size, dtype, out)
        return self._next(size).astype(dtype)

    def random(self, size: Any = None, dtype: Any = float, out: Any = None) -> Any:
        if out is not None or np.dtype(dtype) != float:
            return super().random(size, dtype, out)
        return self.uniform(size=size)

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return loc + np.multiply(scale, self._next(size, loc, scale))

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        share = np.minimum(special.ndtr(self._next(size, low, high)), 1 - 2**-53)
        return low + np.subtract(high, low) * share

    def exponential(self, scale: Any = 1.0, size: Any = None) -> Any:
        return np.multiply(scale, -special.log_ndtr(self._next(size, scale)))

    def rayleigh(self, scale: Any = 1.0, size: Any = None) -> Any:
        return np.multiply(scale, np.sqrt(-2 * special.log_ndtr(self._next(size, scale))))

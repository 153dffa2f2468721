"""What is kept of a set of frames: sums that add, from which rates and intervals follow."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Tally:
    """Each array has the iteration as its last axis.

    A frame with weight w and x bit errors adds w·x to the `bit_` moments, and w to the `frame_`
    moments if x > 0. Without importance sampling, w is 1.
    """

    frames: int
    bit_errors: Integers
    frame_errors: Integers
    bit_sum: Floats
    bit_squares: Floats
    bit_peak: Floats
    frame_sum: Floats
    frame_squares: Floats
    frame_peak: Floats
    information_loss: Floats
    """The sum of w·(1 − information content)."""

    @classmethod
    def of(cls, bit_errors: Integers, information: Floats, weights: Floats) -> "Tally":
        """Tally frames from arrays [frame, iteration], and their weights [frame]."""
        counts, loss = (np.ascontiguousarray(array.T) for array in (bit_errors, 1 - information))
        sums: list[Any] = [counts.sum(1), (counts > 0).sum(1)]
        for weighted in (counts * weights, (counts > 0) * weights):
            sums += [weighted.sum(1), np.square(weighted).sum(1), weighted.max(1, initial=0)]
        sums.append((loss * weights).sum(1))
        return cls(len(weights), *sums)

    @classmethod
    def empty(cls, iterations: int) -> "Tally":
        return cls.of(np.zeros((0, iterations), np.int64), np.zeros((0, iterations)), np.zeros(0))

    def __add__(self, other: "Tally") -> "Tally":
        merged = (
            (np.maximum if name.endswith("peak") else np.add)(
                getattr(self, name), getattr(other, name)
            )
            for name in ARRAYS
        )
        return Tally(self.frames + other.frames, *merged)


ARRAYS = tuple(field.name for field in fields(Tally))[1:]

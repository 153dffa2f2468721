"""The bits that fill a frame's resource grid, and where they lie on it.

A frame that does not fill its grid must be the same link as one that does. Random padding would
not do that, since no decoder ever learns it: it stays as interference, and raises the variances
that a detector pools. Known padding would be free pilots. So a padding bit is a scrambled copy of
a sent bit, and the detector gets that bit's prior for it. What the detector says of the copy is
dropped. The padding is then as uncertain as the data in every iteration, and adds nothing to it.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Booleans, Integers
from gmpsim.simd import LaneArray, Purpose, Rows, Step, kernel, permutation

_GOLDEN_SECTION = (math.sqrt(5) - 1) / 2


@kernel
def _copy_bits(sources: Rows, is_inverted: Rows, bits: Rows) -> None:
    first = len(bits) - len(sources)
    for i in range(len(sources)):
        bits[first + i] = bits[sources[i]] ^ (is_inverted[i] > 0)


@kernel
def _copy_ratios(sources: Rows, is_inverted: Rows, ratios: Rows) -> None:
    first = len(ratios) - len(sources)
    for i in range(len(sources)):
        if is_inverted[i]:
            ratios[first + i] = 1 / ratios[sources[i]]
        else:
            ratios[first + i] = ratios[sources[i]]


class RepeatedBits(NamedTuple):
    """Its steps work on arrays of the coded bits, followed by the padding."""

    sources: NDArray[np.uint32]
    """[padding bit]: the coded bit that it copies."""
    is_inverted: NDArray[np.uint8]

    @classmethod
    def of(cls, sent_order: Integers, count: int, seed: int) -> Self:
        """The copies start half a frame on, so that few lie beside their originals."""
        sent_bits = len(sent_order)
        sources = sent_order[(np.arange(count) + sent_bits // 2) % sent_bits]
        is_inverted = permutation(seed, Purpose.PADDING, count) % 2
        return cls(sources.astype(np.uint32), is_inverted.astype(np.uint8))

    def fill(self, bits: LaneArray) -> Step:
        return _copy_bits.bind(self.sources, self.is_inverted, bits)

    def share_priors(self, ratios: LaneArray) -> Step:
        return _copy_ratios.bind(self.sources, self.is_inverted, ratios)


def spread_evenly(used: int, size: int) -> Booleans:
    """[subcarrier]: which ones carry data, if only so many of a block do.

    The band is cut into equal parts, and each has one. Its position within the part follows the
    golden section, since a regular comb would meet the same fade again on a channel with one echo.
    """
    edges = np.arange(used + 1) * size // used
    fractions = (0.5 + np.arange(used) * _GOLDEN_SECTION) % 1
    is_used = np.zeros(size, bool)
    is_used[edges[:-1] + (fractions * np.diff(edges)).astype(int)] = True
    return is_used

"""Which symbols a waveform's transform mixes with each other."""

from typing import NamedTuple

import numpy as np

from gmpsim.simd import LaneArray, Rows, Step, kernel, zero


@kernel
def _average_sets(source: Rows, size: int, stride: int, factor: float, out: Rows) -> None:
    for first in range(0, len(source), size * stride):
        for start in range(first, first + stride):
            total = zero(source)
            for i in range(start, start + size * stride, stride):
                total += source[i]
            total *= factor / size
            for i in range(start, start + size * stride, stride):
                out[i] = total


class Mixing(NamedTuple):
    """Sets of `size` symbols, `stride` apart. Each is spread over the samples at its indices."""

    size: int = 1
    stride: int = 1

    def average(self, streams: int, source: LaneArray, out: LaneArray, factor: float = 1.0) -> Step:
        """The step that gives each of a flat [time, stream] the mean of its set, times a factor."""
        size, stride = np.int64(self.size), np.int64(self.stride * streams)
        return _average_sets.bind(source, size, stride, factor, out)

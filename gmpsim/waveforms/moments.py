"""What a waveform's transform makes of the symbols, and of their variances."""

import numpy as np

from gmpsim.baseband.copying import copy_all
from gmpsim.fourier import Fourier
from gmpsim.simd import LaneArray, Rows, Step, in_turn, kernel, zero
from gmpsim.waveforms.base import Blocked, Mixing


@kernel
def _pool(source: Rows, size: int, stride: int, factor: float, out: Rows) -> None:
    for first in range(0, len(source), size * stride):
        for start in range(first, first + stride):
            total = zero(source)
            for i in range(start, start + size * stride, stride):
                total += source[i]
            total *= factor / size
            for i in range(start, start + size * stride, stride):
                out[i] = total


def pool(mixing: Mixing, tx: int, source: LaneArray, out: LaneArray, factor: float = 1.0) -> Step:
    """Give each of a flat [time, tx] the mean of its set, times a factor."""
    sizes = map(np.int64, (mixing.size, mixing.stride * tx))
    return _pool.bind(source, *sizes, factor, out)


def as_complex(fourier: Fourier, source: LaneArray) -> tuple[LaneArray, Step]:
    if source.kind == "complex":
        return source, in_turn()
    return fourier.buffers[0], copy_all.bind(source, fourier.buffers[0])


def to_samples(
    waveform: Blocked, fourier: Fourier, symbols: LaneArray, tx: int
) -> tuple[LaneArray, Step]:
    """Without their prefixes. The symbols may be real."""
    symbols, widen = as_complex(fourier, symbols)
    samples, transform = waveform.transform(fourier, symbols, tx, to_samples=True)
    return samples, in_turn(widen, transform)

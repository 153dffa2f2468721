"""The unitary discrete Fourier transform in vector lanes, by Stockham's FFT.

Sizes whose factors are 2, 3 and 5 are the fastest. Any other prime p costs about p operations a
sample.
"""

import math

import numpy as np

from gmpsim.simd import (
    LaneArray,
    Lanes,
    Rows,
    Step,
    Table,
    in_turn,
    inline,
    join,
    kernel,
    local,
    muladd,
    unrolled,
    zero,
)

LARGEST_FACTOR = 127


def radices(size: int) -> list[int]:
    found: list[int] = []
    for radix in (4, 2, *range(3, math.isqrt(size) + 1, 2)):
        while size % radix == 0:
            found, size = [*found, radix], size // radix
    return found + [size] * (size > 1)


def fast_size(least: int) -> int:
    """The first from this one on whose factors are 2, 3 and 5."""
    return next(size for size in range(least, 2 * least + 1) if max(radices(size), default=1) <= 5)


@inline
def butterfly_of_four(x: Rows, y: Rows) -> None:
    even, odd, across, rest = x[0] + x[2], x[1] + x[3], x[0] - x[2], x[1] - x[3]
    turned = join(rest.imag, -rest.real)
    y[0], y[1], y[2], y[3] = even + odd, across + turned, even - odd, across - turned


@inline
def odd_butterfly(roots: Rows, x: Rows, y: Rows) -> None:
    """Inputs j and −j share a cosine, and outputs k and −k all their products."""
    radix, half = len(x), roots.shape[1]
    y[0] = x[0]
    for j in unrolled(half):
        x[1 + j], x[radix - 1 - j] = x[1 + j] + x[radix - 1 - j], x[1 + j] - x[radix - 1 - j]
        y[0] += x[1 + j]
    for k in unrolled(half):
        cosines, sines = x[0], zero(x)
        for j in unrolled(half):
            cosines = muladd(x[1 + j], roots[k, j].real, cosines)
            sines = muladd(x[radix - 1 - j], roots[k, j].imag, sines)
        turned = join(-sines.imag, sines.real)
        y[1 + k], y[radix - 1 - k] = cosines + turned, cosines - turned


@kernel
def _stage(roots: Rows, twiddles: Rows, order: Rows, stride: int, source: Rows, out: Rows) -> None:
    """Output k of each butterfly is weighted by twiddles[·, k], and goes to the place order[k]."""
    count, radix = twiddles.shape
    x, y, apart = local(out, radix), local(out, radix), count * stride
    for first in range(0, len(out), apart * radix):
        for p in range(count):
            weights = twiddles[p]
            for q in range(first, first + stride):
                for j in unrolled(radix):
                    x[j] = source[q + p * stride + j * apart]
                if radix == 2:
                    y[0], y[1] = x[0] + x[1], x[0] - x[1]
                elif radix == 4:
                    butterfly_of_four(x, y)
                else:
                    odd_butterfly(roots, x, y)
                place = q + p * radix * stride
                out[place] = y[0] * weights[0].real
                for k in unrolled(radix):
                    if k:
                        out[place + order[k] * stride] = y[k] * weights[k]


class Fourier:
    """Transforms complex arrays of one length, in two buffers that each transform overwrites."""

    def __init__(self, lanes: Lanes, length: int) -> None:
        self._lanes, self.buffers = lanes, (lanes.complex(length), lanes.complex(length))

    def transform(
        self, source: LaneArray, size: int, stride: int, *, inverse: bool = False
    ) -> tuple[LaneArray, Step]:
        """The result and its step, along the middle axis of a flat [·, size, stride].

        A source that is one of the buffers is lost.
        """
        steps, scale = [], size**-0.5
        for radix in radices(size):
            out = self.buffers[source is self.buffers[0]]
            order = np.arange(radix) * (-1 if inverse else 1) % radix
            turns = np.outer(np.arange(size // radix), order) / (size if inverse else -size)
            twiddles = self._lanes.plain(scale * np.exp(2j * np.pi * turns))
            half = np.arange(1, radix // 2 + 1)
            roots = Table(np.exp(-2j * np.pi * np.outer(half, half) / radix))
            steps.append(_stage.bind(roots, twiddles, order, np.int64(stride), source, out))
            source, size, stride, scale = out, size // radix, stride * radix, 1.0
        return source, in_turn(*steps)

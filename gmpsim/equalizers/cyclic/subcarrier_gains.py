"""The exact terms of each subcarrier in a block's LMMSE filter, when the subcarriers interfere.

With A = (I + G V)⁻¹ on the block's samples, and f the samples of a subcarrier, they are fᴴ A f and
fᴴ A G f. Both follow from z = U⁻ᴴ f, with the factors of `fast`, and the second with no
cancellation at small V. That is one forward substitution for each subcarrier, so a block costs the
square of its length.
"""

import numpy as np

from gmpsim.equalizers.cyclic.folded import Folding
from gmpsim.equalizers.effective import BlockChannel
from gmpsim.equalizers.elimination import Work, eliminate_symbol
from gmpsim.equalizers.matched import Matched
from gmpsim.simd import (
    LaneArray,
    Rows,
    Step,
    conj,
    dot,
    inline,
    kernel,
    local,
    maximum,
    muladd,
    unrolled,
    zero,
)

TOGETHER = 4
"""Subcarriers that share each load of the factors."""
_SUMS = 2 * TOGETHER


@inline
def substitute(
    work: Work, tones: Rows, samples: Rows, subcarrier: int, t: int, tx: int, z: Rows, sums: Rows
) -> None:
    """For some subcarriers of antenna t, `sums` gets v fᴴ A f, then v (1 − fᴴ A f). z holds g z."""
    band, size = work.factor.shape[1], len(tones)
    change = local(z, TOGETHER)
    for c in unrolled(TOGETHER):
        sums[c], sums[TOGETHER + c] = zero(sums), zero(sums)
    for position in range(size):
        for antenna in range(tx):
            row = band + position * tx + antenna
            for c in unrolled(TOGETHER):
                change[c] = zero(z)
            for back in range(band - 1, 0, -1):
                coupling = -conj(work.factor[row - back, back])
                for c in unrolled(TOGETHER):
                    change[c] = muladd(coupling, z[row - back, c], change[c])
            g, shrink, e = work.gain[row], work.shrink[row], work.factor[row, 0].real
            turn, variance = subcarrier * samples[position] % size, g / shrink
            for c in unrolled(TOGETHER):
                solved = change[c]
                if antenna == t:
                    solved += tones[turn]
                    growth = dot(change[c], solved + tones[turn])
                    sums[TOGETHER + c] += (g * e * dot(solved, solved) - growth) * variance
                else:
                    sums[TOGETHER + c] -= g * dot(solved, solved)
                sums[c], z[row, c] = muladd(g, dot(solved, solved), sums[c]), solved * g
                turn += samples[position] - (size if turn + samples[position] >= size else 0)


@kernel
def _find_gains(
    gram: Rows, variance: Rows, tones: Rows, samples: Rows, work: Work, z: Rows, a: Rows, b: Rows
) -> None:
    """`samples` has the sample at each index of the folded order."""
    size, tx, band = len(tones), a.shape[1], work.factor.shape[1]
    sums, nothing = local(a, _SUMS), zero(work.estimate)
    for first in range(0, len(a), size):
        for i in range(size * tx):
            v = variance[first, i % tx]
            eliminate_symbol(work, band + i, gram[first * tx + i], nothing, nothing, v)
        for t in range(tx):
            scale = 1 / variance[first, t]
            for subcarrier in range(0, size, TOGETHER):
                substitute(work, tones, samples, subcarrier, t, tx, z, sums)
                for c in range(min(TOGETHER, size - subcarrier)):
                    a[first + subcarrier + c, t] = sums[c] * scale
                    b[first + subcarrier + c, t] = maximum(sums[TOGETHER + c] * scale * scale, 0)


def subcarrier_gains(
    channel: BlockChannel, matched: Matched, variance: LaneArray, a: LaneArray, b: LaneArray
) -> Step:
    """The step that sets a = fᴴ A f and b = fᴴ A G f, from the samples' prior variances."""
    lanes, tx, size = channel.lanes, channel.shape.tx, channel.block
    rows = matched.gram.shape[1] + size * tx
    tones = lanes.plain(np.exp(2j * np.pi * np.arange(size) / size) / np.sqrt(size))
    samples = np.argsort(Folding.of(channel).order)
    work = Work.empty(lanes, matched, rows)
    z = lanes.complex(rows, TOGETHER)
    variance, a, b = (array.reshape(-1, tx) for array in (variance, a, b))
    return _find_gains.bind(matched.gram, variance, tones, samples, work, z, a, b)

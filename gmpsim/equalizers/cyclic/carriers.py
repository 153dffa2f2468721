"""Each carrier's own share of a block's LMMSE filter, when the carriers interfere.

With A = (I + G V)⁻¹ on the block's samples and a carrier's samples f, it is fᴴ A f, and fᴴ A G f.
Both follow from z = U⁻ᴴ f, with the factors of `fast`, and the second with no cancellation at small
V. That is one substitution for each carrier, so a block costs the square of its length.
"""

from gmpsim.equalizers.elimination import Work, eliminate_symbol
from gmpsim.simd import Rows, conj, dot, inline, kernel, local, maximum, muladd, unrolled, zero

TOGETHER = 4
"""Carriers that share each load of the factors."""
_SUMS = 2 * TOGETHER


@inline
def substitute(
    work: Work, tones: Rows, samples: Rows, carrier: int, t: int, tx: int, z: Rows, sums: Rows
) -> None:
    """For some carriers of antenna t. `sums` gets v fᴴ A f, then v (1 − fᴴ A f); z holds g z."""
    band, size = work.factor.shape[1], len(tones)
    change = local(z, TOGETHER)
    for c in unrolled(TOGETHER):
        sums[c], sums[TOGETHER + c] = zero(sums), zero(sums)
    for place in range(size):
        for antenna in range(tx):
            row = band + place * tx + antenna
            for c in unrolled(TOGETHER):
                change[c] = zero(z)
            for back in range(band - 1, 0, -1):
                coupling = -conj(work.factor[row - back, back])
                for c in unrolled(TOGETHER):
                    change[c] = muladd(coupling, z[row - back, c], change[c])
            g, shrink, e = work.gain[row], work.shrink[row], work.factor[row, 0].real
            turn, variance = carrier * samples[place] % size, g / shrink
            for c in unrolled(TOGETHER):
                own = change[c]
                if antenna == t:
                    own += tones[turn]
                    growth = dot(change[c], own + tones[turn])
                    sums[TOGETHER + c] += (g * e * dot(own, own) - growth) * variance
                else:
                    sums[TOGETHER + c] -= g * dot(own, own)
                sums[c], z[row, c] = muladd(g, dot(own, own), sums[c]), own * g
                turn += samples[place] - (size if turn + samples[place] >= size else 0)


@kernel
def weigh_carriers(
    gram: Rows, variance: Rows, tones: Rows, samples: Rows, work: Work, z: Rows, a: Rows, b: Rows
) -> None:
    """Set a = fᴴ A f and b = fᴴ A G f, as [(block, carrier), tx]. `samples` undoes the folding."""
    size, tx, band = len(tones), a.shape[1], work.factor.shape[1]
    sums, nothing = local(a, _SUMS), zero(work.estimate)
    for first in range(0, len(a), size):
        for i in range(size * tx):
            own = variance[first, i % tx]
            eliminate_symbol(work, band + i, gram[first * tx + i], nothing, nothing, own)
        for t in range(tx):
            scale = 1 / variance[first, t]
            for carrier in range(0, size, TOGETHER):
                substitute(work, tones, samples, carrier, t, tx, z, sums)
                for c in range(min(TOGETHER, size - carrier)):
                    a[first + carrier + c, t] = sums[c] * scale
                    b[first + carrier + c, t] = maximum(sums[TOGETHER + c] * scale * scale, 0)

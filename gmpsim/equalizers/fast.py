"""The LMMSE equalizer as Gaussian message passing with no matrix inversion.

It gives the extrinsic messages of Sen and Yılmaz (2017), Proposition 2, in a form that is exact
at zero prior variance. With U the upper band of the Gram matrix, r the matched filter's output,
(m, v) symbol i's prior, and a, b the later symbols in its band:

    forward   e = U[i,i]   c = 1/(1 + v e)   g = v c   t = (v r[i] + m) c
              U[a,b] −= conj(U[i,a]) g U[i,b]        r[a] −= conj(U[i,a]) t
    backward  z[a] = Σ_b U[i,b] Z[b,a]   q = Σ_a z[a] conj(U[i,a])   s = Σ_a U[i,a] x[a]
              Z[i,a] = −g z[a]   Z[i,i] = g + g² q   x[i] = t − g s
              w = (e − q c)/(1 + g q)   ξ = x[i] w + (r[i] − s − m e) c

Z is the posterior covariance and x the posterior mean. They overwrite U and t.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.equalizers.matched import FrontEnd, Matched
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import (
    Lane,
    Lanes,
    Rows,
    Step,
    conj,
    copy,
    dot,
    inline,
    kernel,
    local,
    muladd,
    there_and_back,
    unrolled,
    zero,
)

_WIDE_BAND, _WIDE_FRAME_BYTES = 12, 2**28
"""A wider band takes longer to work out again than to fetch, even from main memory."""


class Work(NamedTuple):
    """Rows for one band before a segment, the segment, one band after it, then checkpoints."""

    factor: Rows
    """[row, a]: U[i, i + a], then Z[i, i + a]."""
    gain: Rows
    """g."""
    shrink: Rows
    """c."""
    residual: Rows
    """r."""
    estimate: Rows
    """t, then x."""

    @classmethod
    def empty(cls, lanes: Lanes, matched: Matched, rows: int) -> "Work":
        gram, output = matched
        factor = lanes.zeros(gram.kind, rows, gram.shape[1])
        vectors = (lanes.zeros(kind, rows) for kind in ("real", "real", output.kind, output.kind))
        return cls(factor, *vectors)


@inline
def eliminate_symbol(work: Work, row: int, gram: Rows, r: Lane, m: Lane, v: Lane) -> None:
    """Take in what the earlier symbols have left for this one, and absorb its prior."""
    band = work.factor.shape[1]
    u = local(work.factor, band)
    copy(u, gram)
    for step in unrolled(band):
        back = band - step  # the nearest symbol comes last: its result is the one still in flight
        if back < band:
            earlier = work.factor[row - back]
            coupling = -conj(earlier[back])
            r = muladd(coupling, work.estimate[row - back], r)
            coupling *= work.gain[row - back]
            for a in range(step):
                u[a] = muladd(coupling, earlier[back + a], u[a])
    c = 1 / muladd(v, u[0].real, 1)
    u[0] = u[0].real
    copy(work.factor[row], u)
    work.gain[row], work.shrink[row], work.residual[row] = v * c, c, r
    work.estimate[row] = muladd(v, r, m) * c


@inline
def couple_to_later(work: Work, row: int, z: Rows) -> tuple[Lane, Lane]:
    """Fill z, and return q and s. Z is Hermitian, so each of its entries is used twice."""
    band = work.factor.shape[1]
    u = work.factor[row]
    for a in unrolled(band):
        z[a] = zero(z)
    q, s = zero(work.gain), zero(work.estimate)
    for step in unrolled(band):
        a = band - step
        if a < band:
            covariance = work.factor[row + a]
            own = u[a] * covariance[0].real
            for b in range(1, step):
                z[a + b] = muladd(u[a], covariance[b], z[a + b])
                own = muladd(u[a + b], conj(covariance[b]), own)
            z[a] = own
            s = muladd(u[a], work.estimate[row + a], s)
    for a in unrolled(band):
        if a > 0:
            q += dot(u[a], z[a])
    return q, s


@inline
def marginalize_symbol(work: Work, row: int, m: Lane) -> tuple[Lane, Lane]:
    """Find this symbol's posterior from those of the later ones; return its extrinsic ξ and w."""
    z = local(work.factor, work.factor.shape[1])
    q, s = couple_to_later(work, row, z)
    e, g, c = work.factor[row, 0].real, work.gain[row], work.shrink[row]
    for a in unrolled(z.shape[0]):
        work.factor[row, a] = z[a] * -g
    widening = muladd(g, q, 1)
    work.factor[row, 0] = g * widening
    x = work.estimate[row] = muladd(-g, s, work.estimate[row])
    w = muladd(-q, c, e) / widening
    return muladd(x, w, muladd(m, -e, work.residual[row] - s) * c), w


@inline
def move_band(work: Work, target: int, source: int) -> None:
    for row in range(work.factor.shape[1]):
        copy(work.factor[target + row], work.factor[source + row])
        work.gain[target + row] = work.gain[source + row]
        work.estimate[target + row] = work.estimate[source + row]


@kernel
def equalize(matched: Matched, prior: Gaussian, out: Message, work: Work, size: int) -> None:
    symbols, band = len(matched.output), work.factor.shape[1]
    segments = (symbols + size - 1) // size
    silence = size + 2 * band  # the first checkpoint, which stays zero
    for turn in range(2 * segments - 1):
        segment, back = there_and_back(turn, segments)
        start = segment * size
        count = min(size, symbols - start)
        move_band(work, band + count, band if turn >= segments else silence)
        move_band(work, 0, silence + segment * band)
        phase = start % len(matched.gram)
        for i in range(start, start + count):
            gram, r = matched.gram[phase], matched.output[i]
            eliminate_symbol(work, band + i - start, gram, r, prior.mean[i], prior.variance[i])
            phase = phase + 1 if phase + 1 < len(matched.gram) else 0
        if not back:
            move_band(work, silence + (segment + 1) * band, count)
            continue
        for i in range(start + count - 1, start - 1, -1):
            out.weighted[i], out.precision[i] = marginalize_symbol(
                work, band + i - start, prior.mean[i]
            )


def fast_equalizer(front: FrontEnd, prior: Gaussian, out: Message) -> Step:
    return banded_equalizer(front.lanes, front.matched, prior, out)


def banded_equalizer(lanes: Lanes, matched: Matched, prior: Gaussian, out: Message) -> Step:
    symbols, band, kind = len(matched.output), matched.gram.shape[1], matched.gram.kind
    size = lanes.segment_length(kind, band + 3, symbols, band)
    if band > _WIDE_BAND and symbols * band * lanes.width * lanes.bits // 4 <= _WIDE_FRAME_BYTES:
        size = symbols
    work = Work.empty(lanes, matched, size + (2 + -(-symbols // size)) * band)
    return equalize.bind(matched, prior, out, work, np.int64(size))

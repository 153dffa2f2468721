"""The LMMSE equalizer as Gaussian message passing with no matrix inversion.

It gives the extrinsic messages of Sen and Yılmaz (2017), Proposition 2, in a form that is exact
at zero prior variance. With U the upper band of the Gram matrix, r the matched filter's output,
(m, v) symbol i's prior, and a, b the later symbols in its band:

    forward   e = U[i,i]   c = 1/(1 + v e)   g = v c   t = (v r[i] + m) c
              U[a,b] −= conj(U[i,a]) g U[i,b]        r[a] −= conj(U[i,a]) t
    backward  z[a] = Σ_b U[i,b] Z[b,a]   q = Σ_a z[a] conj(U[i,a])   s = Σ_a U[i,a] x[a]
              Z[i,a] = −g z[a]   Z[i,i] = g + g² q   x[i] = t − g s
              w = (e − q c)/(1 + g q)   ξ = x[i] w + (r[i] − s − m e) c

Z is the posterior covariance and x the posterior mean. Symbols are taken in pairs, so U and Z are
bands of 2×2 tiles: a tile's sums stay in registers, and each number fetched serves two products.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.equalizers.effective import BandedChannel
from gmpsim.equalizers.matched import Matched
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
    tiled,
    unrolled,
    zero,
)

_WIDE_BAND, _WIDE_FRAME_BYTES = 12, 2**28
"""A wider band takes longer to work out again than to fetch, even from main memory."""


class Work(NamedTuple):
    """Pairs for one band before a segment, the segment, one band after it, then checkpoints."""

    couplings: Rows
    """[k, 2·row + column]: −Uᴴg, from the pair k positions back to the current one."""
    tiles: Rows
    """[pair, d, 2·row + column]: U, d tiles right of the diagonal. Z then takes the next pair's."""
    gain: Rows
    """[pair, row]: g."""
    shrink: Rows
    """c."""
    residual: Rows
    """r."""
    estimate: Rows
    """t, then x."""


@inline
def add_product(total: Rows, a: Rows, b: Rows) -> None:
    for k in unrolled(2):
        for i in unrolled(4):
            total[i] = muladd(a[i & 2 | k], b[2 * k + (i & 1)], total[i])


@inline
def add_product_with_adjoint(total: Rows, a: Rows, b: Rows) -> None:
    for k in unrolled(2):
        for i in unrolled(4):
            total[i] = muladd(a[i & 2 | k], conj(b[2 * (i & 1) + k]), total[i])


@inline
def load_tile(upper: Rows, lower: Rows, d: int, tile: Rows) -> None:
    """From two consecutive rows of the Gram matrix's band."""
    for column in unrolled(2):
        a = 2 * d + column
        tile[column] = upper[a] if a < len(upper) else zero(tile)
        tile[2 + column] = lower[a - 1] if 0 < a <= len(lower) else zero(tile)


@inline
def absorb_prior(work: Work, pair: int, row: int, e: Lane, r: Lane, m: Lane, v: Lane) -> Lane:
    c = 1 / muladd(v, e, 1)
    work.gain[pair, row], work.shrink[pair, row], work.residual[pair, row] = v * c, c, r
    work.estimate[pair, row] = muladd(v, r, m) * c
    return v * c


@inline
def eliminate_pair(
    work: Work, pair: int, upper: Rows, lower: Rows, r: Rows, m: Rows, v: Rows
) -> None:
    """Take in what the earlier symbols have left for these two, and absorb their priors."""
    tiles, couplings, band = work.tiles, work.couplings, work.tiles.shape[1]
    tile = local(tiles, 4)
    load_tile(upper, lower, 0, tile)
    e0, e1, between = tile[0].real, tile[3].real, tile[1]
    for step in tiled(band):
        back = band - step  # the nearest pair comes last: its result is the one still in flight
        if back < band:
            for row in unrolled(2):
                u0, u1 = tiles[pair - back, back, 2 * row], tiles[pair - back, back, 2 * row + 1]
                g, t = work.gain[pair - back, row], work.estimate[pair - back, row]
                r[0], r[1] = muladd(-conj(u0), t, r[0]), muladd(-conj(u1), t, r[1])
                c0, c1 = -conj(u0) * g, -conj(u1) * g
                e0, e1 = muladd(c0, u0, e0).real, muladd(c1, u1, e1).real
                between = muladd(c0, u1, between)
                couplings[back, row], couplings[back, 2 + row] = c0, c1
    within = -conj(between) * absorb_prior(work, pair, 0, e0, r[0], m[0], v[0])
    e1, r1 = muladd(within, between, e1).real, muladd(-conj(between), work.estimate[pair, 0], r[1])
    absorb_prior(work, pair, 1, e1, r1, m[1], v[1])
    tiles[pair, 0, 0], tiles[pair, 0, 1], tiles[pair, 0, 3] = e0, between, e1
    for d in tiled(band):
        if d > 0:
            load_tile(upper, lower, d, tile)
            for back in range(band - 1 - d, 0, -1):
                add_product(tile, couplings[back], tiles[pair - back, back + d])
            for column in unrolled(2):
                tile[2 + column] = muladd(within, tile[column], tile[2 + column])
            copy(tiles[pair, d], tile)


@inline
def couple_to_later(tiles: Rows, pair: int, a: int, z: Rows) -> None:
    """z's tile a, from the later pairs alone. Only Z's upper triangle is kept."""
    u, diagonal_row = tiles[pair], tiles[pair + a + 1]
    for i in unrolled(4):
        z[i] = zero(z)
    for b in range(len(u) - 1, a, -1):
        add_product_with_adjoint(z, u[b], diagonal_row[b - a])
    for row in unrolled(2):
        left, right = u[a, 2 * row], u[a, 2 * row + 1]
        z[2 * row] = muladd(
            left, diagonal_row[0, 0].real, muladd(right, conj(diagonal_row[0, 1]), z[2 * row])
        )
        z[2 * row + 1] = muladd(
            right, diagonal_row[0, 3].real, muladd(left, diagonal_row[0, 1], z[2 * row + 1])
        )
    for b in range(a - 1, 0, -1):
        add_product(z, u[b], tiles[pair + b + 1, a - b])


@inline
def conclude(work: Work, pair: int, row: int, q: Lane, s: Lane, m: Lane) -> tuple[Lane, Lane]:
    """Store a symbol's posterior, and return its extrinsic ξ and w."""
    e, g, c = work.tiles[pair, 0, 3 * row].real, work.gain[pair, row], work.shrink[pair, row]
    widening = muladd(g, q, 1)
    work.tiles[pair + 1, 0, 3 * row] = g * widening
    x = work.estimate[pair, row] = muladd(-g, s, work.estimate[pair, row])
    w = muladd(-q, c, e) / widening
    return muladd(x, w, muladd(m, -e, work.residual[pair, row] - s) * c), w


@inline
def marginalize_pair(work: Work, pair: int, m: Rows, weighted: Rows, precision: Rows) -> None:
    """Find these symbols' posteriors from those of the later ones, and their messages."""
    tiles, band, z = work.tiles, work.tiles.shape[1], local(work.tiles, 4)
    u, covariance = tiles[pair], tiles[pair + 1]
    g0, g1, between = work.gain[pair, 0], work.gain[pair, 1], u[0, 1]
    q0 = q1 = zero(work.gain)
    s0 = s1 = zero(work.estimate)
    across = zero(tiles)
    for step in tiled(band):
        a = band - step
        if a < band:
            couple_to_later(tiles, pair, a, z)
            for column in unrolled(2):
                u0, u1, x = u[a, column], u[a, 2 + column], work.estimate[pair + a, column]
                lower = z[2 + column] * -g1
                upper = muladd(between, lower, z[column])
                q0, q1 = q0 + dot(u0, upper), q1 + dot(u1, z[2 + column])
                s0, s1 = muladd(u0, x, s0), muladd(u1, x, s1)
                across = muladd(u0, conj(lower), across)
                covariance[a, column], covariance[a, 2 + column] = upper * -g0, lower
    weighted[1], precision[1] = conclude(work, pair, 1, q1, s1, m[1])
    across = muladd(between, covariance[0, 3].real, across)
    covariance[0, 1] = across * -g0
    q0, s0 = q0 + dot(between, across), muladd(between, work.estimate[pair, 1], s0)
    weighted[0], precision[0] = conclude(work, pair, 0, q0, s0, m[0])


@inline
def move_band(work: Work, target: int, source: int) -> None:
    for pair in range(work.tiles.shape[1]):
        for d in range(work.tiles.shape[1]):
            copy(work.tiles[target + pair, d], work.tiles[source + pair, d])
        copy(work.gain[target + pair], work.gain[source + pair])
        copy(work.estimate[target + pair], work.estimate[source + pair])


@inline
def load_pair(values: Rows, pair: int, out: Rows) -> None:
    """An odd frame ends with a known zero."""
    out[0] = values[2 * pair]
    out[1] = values[2 * pair + 1] if 2 * pair + 1 < len(values) else zero(out)


@inline
def store_pair(values: Rows, pair: int, both: Rows) -> None:
    values[2 * pair] = both[0]
    if 2 * pair + 1 < len(values):
        values[2 * pair + 1] = both[1]


@inline
def next_phase(gram: Rows, phase: int) -> int:
    return phase + 1 if phase + 1 < len(gram) else 0


@kernel
def equalize(matched: Matched, prior: Gaussian, out: Message, work: Work, size: int) -> None:
    gram, pairs, band = matched.gram, (len(matched.output) + 1) // 2, work.tiles.shape[1]
    r, m, v = local(matched.output, 2), local(prior.mean, 2), local(prior.variance, 2)
    weighted, precision = local(out.weighted, 2), local(out.precision, 2)
    segments = (pairs + size - 1) // size
    silence = size + 2 * band  # the first checkpoint, which stays zero
    for turn in range(2 * segments - 1):
        segment, back = there_and_back(turn, segments)
        start = segment * size
        count = min(size, pairs - start)
        move_band(work, band + count, band if turn >= segments else silence)
        move_band(work, 0, silence + segment * band)
        upper = 2 * start % len(gram)
        for pair in range(start, start + count):
            lower = next_phase(gram, upper)
            load_pair(matched.output, pair, r)
            load_pair(prior.mean, pair, m)
            load_pair(prior.variance, pair, v)
            eliminate_pair(work, band + pair - start, gram[upper], gram[lower], r, m, v)
            upper = next_phase(gram, lower)
        if not back:
            move_band(work, silence + (segment + 1) * band, count)
            continue
        for pair in range(start + count - 1, start - 1, -1):
            load_pair(prior.mean, pair, m)
            marginalize_pair(work, band + pair - start, m, weighted, precision)
            store_pair(out.weighted, pair, weighted)
            store_pair(out.precision, pair, precision)


def fast_equalizer(channel: BandedChannel, prior: Gaussian, out: Message) -> Step:
    return banded_equalizer(channel.lanes, channel.matched, channel.shape.tx, prior, out)


def banded_equalizer(
    lanes: Lanes, matched: Matched, tx: int, prior: Gaussian, out: Message
) -> Step:
    """A row of the band ends with the last antenna, so an even `tx` needs one tile less."""
    (gram, output), width = matched, matched.gram.shape[1]
    pairs, band = -(-len(output) // 2), width // 2 + tx % 2
    size = lanes.segment_length(gram.kind, 4 * band + 6, pairs, band)
    if width > _WIDE_BAND and pairs * band * lanes.width * lanes.float_bits <= _WIDE_FRAME_BYTES:
        size = pairs
    rows = size + (2 + -(-pairs // size)) * band
    vectors = (lanes.zeros(kind, rows, 2) for kind in ("real", "real", output.kind, output.kind))
    work = Work(lanes.zeros(gram.kind, band, 4), lanes.zeros(gram.kind, rows, band, 4), *vectors)
    return equalize.bind(matched, prior, out, work, np.int64(size))

"""Layered sum-product on a quasi-cyclic matrix, one frame at a time.

The lanes hold the rows of a circulant. So a frame stays in the cache, and waits for no other. The
arithmetic is that of `by_lane`, to the last bit, unless two blocks share a place: then the checks
of their row are renewed together.

A column of blocks is stored turned as its latest block left it, so that every write is aligned.
It is followed by a copy of its start, so that a read may run past its end.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.codes.ldpc.check_rules import almost_one, half_tanh, renewed
from gmpsim.codes.ldpc.checks import Checks, Indices, lifted
from gmpsim.codes.ldpc.method import Method
from gmpsim.simd import (
    Lane,
    Lanes,
    Rows,
    anywhere,
    fill,
    inline,
    innermost,
    load_across,
    local,
    store_across,
    unrolled,
    zero,
    zipped,
)

_SIZES = range(512, 15, -1)
"""Of a circulant. A smaller one would not fill the widest register."""


class Circulants(NamedTuple):
    size: int
    rows: Indices
    columns: Indices
    shifts: Indices
    open_first: bool = False
    """The first row of the matrix lacks the 1 of its last block."""


def find_circulants(checks: Checks) -> Circulants | None:
    """The largest circulants that the matrix is made of, if each has a single 1 in a row."""
    count, all_rows = len(checks.starts) - 1, checks.rows
    for size in (n for n in _SIZES if not (checks.length % n or count % n)):
        tops = all_rows % size == 0
        blocks = Circulants(
            size, all_rows[tops] // size, *np.divmod(checks.bits[tops].astype(int), size)
        )
        whole = Checks.of(checks.length, *lifted(blocks.rows, blocks.columns, blocks.shifts, size))
        is_single = ((np.diff(blocks.rows) > 0) | (np.diff(blocks.columns) > 0)).all()
        if is_single and all(np.array_equal(whole[part], checks[part]) for part in (1, 2)):
            return blocks
    return None


def fitting_width(size: int, width: int) -> int:
    """Half a wide register is faster if a whole one would leave a fifth of its lanes idle."""
    whole, half = (size + -size % own for own in (width, width // 2 or 1))
    return width // 2 if width > 8 and 5 * half <= 4 * whole else width


class Offsets(NamedTuple):
    """For each block, row by row."""

    column: Rows
    """Where its column starts, in vectors."""
    reads: Rows
    """[block, chunk]: where its bits lie, in numbers, when its row's turn comes."""
    renews: Rows
    """The same when its own turn comes."""
    rests: Rows
    """The same between two iterations."""


class ByCirculant(NamedTuple):
    size: np.int64
    starts: Rows
    """Of each row of blocks."""
    offsets: Offsets
    bits: Rows
    """[column, chunk, lane]: the bit that lies there between two iterations."""
    frames: Rows
    """The columns of each frame in turn."""
    messages: Rows
    """[block, chunk], for one frame after another if they are kept."""
    present: Rows
    """[chunk], or empty: 0 where `open_first` takes a 1 away. Such a message takes no part."""
    tanhs: Rows
    """[block of one row, chunk]."""


def plan_by_circulant(lanes: Lanes, blocks: Circulants, method: Method, slots: int) -> ByCirculant:
    size, rows, columns, shifts, open_first = blocks
    width, count = lanes.width, columns.max() + 1
    chunks = -(-size // width)
    resting = np.zeros(count, np.int64)
    resting[columns] = shifts  # the last assignment stays
    turned, before = resting.copy(), np.empty_like(shifts)
    for index, column in enumerate(columns):
        before[index], turned[column] = turned[column], shifts[index]

    def places(turn: Indices) -> Rows:
        within = ((shifts - turn)[:, None] + width * np.arange(chunks)) % size
        return (columns[:, None] * (chunks + 1) * width + within).astype(np.uint32)

    firsts = (columns * (chunks + 1)).astype(np.uint32)
    starts = np.searchsorted(rows, np.arange(rows[-1] + 2))
    place = rows * count + columns
    present = lanes.real(chunks * open_first)
    if open_first and not lanes.dry:
        present.data[...] = np.arange(chunks * width).reshape(chunks, width) % size > 0
    within = (resting[:, None] + np.arange(chunks * width)) % size
    bits = (size * np.arange(count)[:, None] + within).astype(np.uint32)
    return ByCirculant(
        np.int64(size),
        starts,
        Offsets(
            firsts,
            places(before[np.searchsorted(place, place)]),
            places(before),
            places(resting[columns]),
        ),
        bits.reshape(count, chunks, width),
        lanes.real(width * (count * (chunks + 1) | 1)),  # odd, to spread them over the cache
        lanes.real((slots * width if method.keeps else 1) * len(shifts), chunks),
        present,
        lanes.real(int(np.diff(starts).max()), chunks),
    )


@inline
def _repeat_start(p: ByCirculant, column: int, start: Lane) -> None:
    store_across(p.frames, column * p.bits.shape[2] + p.size, start)


@inline
def _update_row(p: ByCirculant, row: int, base: int, first: int) -> None:
    """`base` is where the frame's columns start, and `first` its messages."""
    start, stop, offset = p.starts[row], p.starts[row + 1], base * p.bits.shape[2]
    products, totals = local(p.frames, p.bits.shape[1]), local(p.frames, p.bits.shape[1])
    for chunk in innermost(p.bits.shape[1]):
        products[chunk] = almost_one(zero(p.frames))
    for block in range(start, stop):
        reads, messages, tanhs = (
            p.offsets.reads[block],
            p.messages[first + block],
            p.tanhs[block - start],
        )
        for chunk in innermost(p.bits.shape[1]):
            total = load_across(p.frames, offset + reads[chunk])
            tanh = tanhs[chunk] = half_tanh(total, messages[chunk])
            products[chunk] *= tanh
    for block in range(start, stop):
        reads, messages, tanhs = (
            p.offsets.renews[block],
            p.messages[first + block],
            p.tanhs[block - start],
        )
        column = base + p.offsets.column[block]
        for chunk in innermost(p.bits.shape[1]):
            totals[chunk] = load_across(p.frames, offset + reads[chunk])
        for chunk in innermost(p.bits.shape[1]):
            totals[chunk], messages[chunk] = renewed(
                totals[chunk], messages[chunk], tanhs[chunk], products[chunk], True
            )
            p.frames[column + chunk] = totals[chunk]
        _repeat_start(p, column, totals[0])


@inline
def _meets_checks(p: ByCirculant, base: int) -> bool:
    offset = base * p.bits.shape[2]
    for row in range(len(p.starts) - 1):
        for chunk in range(p.bits.shape[1]):
            parity = zero(p.frames) > 1
            for block in range(p.starts[row], p.starts[row + 1]):
                is_one = load_across(p.frames, offset + p.offsets.rests[block, chunk]) < 1
                if len(p.present) and block == p.starts[1] - 1:
                    is_one &= p.present[chunk] > 0
                parity ^= is_one
            if anywhere(parity):
                return False
    return True


@inline
def _transpose(square: Rows) -> None:
    other, half = local(square, square.shape[0]), len(square) // 2
    for level in unrolled(6):
        if 1 << level <= half:
            for i in unrolled(square.shape[0]):
                other[i] = zipped(square[i // 2], square[i // 2 + half])[i % 2]
            for i in unrolled(square.shape[0]):
                square[i] = other[i]


@inline
def _exchange(p: ByCirculant, totals: Rows, inward: bool) -> None:
    """Between a frame in each lane, and a row of a circulant in each."""
    square, stride = local(totals, p.bits.shape[2]), len(p.frames) // p.bits.shape[2]
    for column in range(len(p.bits)):
        for chunk in range(p.bits.shape[1]):
            bits, place = p.bits[column, chunk], column * (p.bits.shape[1] + 1) + chunk
            for i in unrolled(p.bits.shape[2]):
                square[i] = totals[bits[i]] if inward else p.frames[i * stride + place]
            _transpose(square)
            for i in unrolled(p.bits.shape[2]):
                if inward:
                    p.frames[i * stride + place] = square[i]
                else:
                    totals[bits[i]] = square[i]


@inline
def iterate_by_circulant(
    p: ByCirculant, method: Method, iterations: int, totals: Rows, slot: int
) -> None:
    width, blocks = p.bits.shape[2], len(p.offsets.reads)
    _exchange(p, totals, True)
    for frame in range(width):
        base = frame * (len(p.frames) // width)
        first = (slot * width + frame) * blocks if method.keeps else 0
        for index in range(len(p.bits)):
            column = base + index * (p.bits.shape[1] + 1)
            _repeat_start(p, column, p.frames[column])
        for block in range(0 if method.keeps else blocks):
            fill(p.messages[block], 1.0)
        for chunk in range(len(p.present)):
            p.messages[first + p.starts[1] - 1, chunk] *= p.present[chunk]
        for _ in range(iterations):
            for row in range(len(p.starts) - 1):
                _update_row(p, row, base, first)
            if method.stops and _meets_checks(p, base):
                break
    _exchange(p, totals, False)

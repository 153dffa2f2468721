"""Layered sum-product on a quasi-cyclic matrix, one frame at a time.

The lanes hold the rows of a circulant. So a frame stays in the cache, and waits for no other. The
arithmetic is that of `by_lane`, to the last bit.

A column of blocks is stored turned as its latest block left it, so that every write is aligned.
It is followed by a copy of its start, so that a read may run past its end.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.codes.check_rules import almost_one, half_tanh, renewed
from gmpsim.codes.checks import Checks, Indices, lifted
from gmpsim.codes.method import Method
from gmpsim.simd import Lanes, Rows, anywhere, inline, load_across, store_across, zero

_SIZES = range(512, 15, -1)
"""Of a circulant. A smaller one would not fill the widest register."""


class Blocks(NamedTuple):
    size: int
    rows: Indices
    columns: Indices
    shifts: Indices


def find_blocks(checks: Checks) -> Blocks | None:
    """The largest circulants that the matrix is made of, if each has a single 1 in a row."""
    count, all_rows = len(checks.starts) - 1, checks.rows
    for size in (n for n in _SIZES if not (checks.length % n or count % n)):
        tops = all_rows % size == 0
        blocks = Blocks(
            size, all_rows[tops] // size, *np.divmod(checks.bits[tops].astype(int), size)
        )
        whole = Checks.of(checks.length, *lifted(*blocks[1:], size))
        is_single = ((np.diff(blocks.rows) > 0) | (np.diff(blocks.columns) > 0)).all()
        if is_single and all(map(np.array_equal, whole, checks)):
            return blocks
    return None


class Block(NamedTuple):
    """For each block, row by row."""

    column: Rows
    """Where its column starts, in vectors."""
    reads: Rows
    """[block · chunks + chunk]: where its bits lie, in numbers, when its row's turn comes."""
    rests: Rows
    """The same between two iterations."""


class ByCirculant(NamedTuple):
    size: np.int64
    starts: Rows
    """Of each row of blocks."""
    block: Block
    places: Rows
    """[bit]: where it lies between two iterations, in numbers."""
    frames: Rows
    """The columns of each frame in turn."""
    numbers: Rows
    """The same memory, number by number."""
    totals: Rows
    """[bit, frame]: the batch's totals, number by number."""
    messages: Rows
    heard: Rows
    """[chunk and block of one row, (total, tanh)]."""
    products: Rows


def plan_by_circulant(
    lanes: Lanes, blocks: Blocks, totals: Rows, method: Method, slots: int
) -> ByCirculant:
    size, rows, columns, shifts = blocks
    width, count = lanes.width, len(totals) // size
    chunks = -(-size // width)
    resting = np.zeros(count, np.int64)
    resting[columns] = shifts  # the last assignment stays
    turned, before = resting.copy(), np.empty_like(shifts)
    for index, column in enumerate(columns):
        before[index], turned[column] = turned[column], shifts[index]

    def where(column: Indices, turn: Indices, offsets: Indices) -> Rows:
        within = (offsets - turn[:, None]) % size
        return (column[:, None] * (chunks + 1) * width + within).ravel().astype(np.uint32)

    firsts = shifts[:, None] + width * np.arange(chunks)
    block = Block(
        (columns * (chunks + 1)).astype(np.uint32),
        where(columns, before, firsts),
        where(columns, resting[columns], firsts),
    )
    frames = lanes.real(width * count * (chunks + 1))
    starts = np.searchsorted(rows, np.arange(rows[-1] + 2))
    return ByCirculant(
        np.int64(size),
        starts,
        block,
        where(np.arange(count), resting, np.arange(size)),
        frames,
        frames.data.reshape(-1) if not lanes.dry else frames.data,
        totals.data,
        lanes.real((slots * width if method.keeps else 1) * len(shifts) * chunks),
        lanes.real(chunks * int(np.diff(starts).max()), 2),
        lanes.real(chunks),
    )


@inline
def _repeat_start(p: ByCirculant, column: int) -> None:
    store_across(p.frames, column * p.totals.shape[1] + p.size, p.frames[column])


@inline
def _update_row(p: ByCirculant, row: int, base: int, first: int) -> None:
    """`base` is where the frame's columns start, and `first` its messages."""
    start, stop, chunks = p.starts[row], p.starts[row + 1], len(p.products)
    offset, own = base * p.totals.shape[1], 0
    messages = first + start * chunks
    for chunk in range(chunks):
        product = zero(p.frames) + 1
        for block in range(start, stop):
            total = load_across(p.frames, offset + p.block.reads[block * chunks + chunk])
            tanh = half_tanh(total, p.messages[messages + own])
            p.heard[own, 0], p.heard[own, 1] = total, tanh
            product *= tanh
            own += 1
        p.products[chunk] = product * almost_one(product)
    own = 0
    for chunk in range(chunks):
        product = p.products[chunk]
        for block in range(start, stop):
            p.frames[base + p.block.column[block] + chunk], p.messages[messages + own] = renewed(
                p.heard[own, 0], p.messages[messages + own], p.heard[own, 1], product, True
            )
            own += 1
    for block in range(start, stop):
        _repeat_start(p, base + p.block.column[block])


@inline
def _meets_checks(p: ByCirculant, base: int) -> bool:
    offset, chunks = base * p.totals.shape[1], len(p.products)
    for row in range(len(p.starts) - 1):
        for chunk in range(chunks):
            parity = zero(p.frames) > 1
            for block in range(p.starts[row], p.starts[row + 1]):
                parity ^= load_across(p.frames, offset + p.block.rests[block * chunks + chunk]) < 1
            if anywhere(parity):
                return False
    return True


@inline
def iterate_by_circulant(
    p: ByCirculant, method: Method, iterations: int, totals: Rows, slot: int
) -> None:
    width, edges = p.totals.shape[1], len(p.block.reads)
    stride = len(p.frames) // width
    for i in range(len(totals)):
        for frame in range(width):
            p.numbers[frame * stride * width + p.places[i]] = p.totals[i, frame]
    for frame in range(width):
        base, first = frame * stride, (slot * width + frame) * edges if method.keeps else 0
        for column in range(base, base + stride, len(p.products) + 1):
            _repeat_start(p, column)
        for edge in range(0 if method.keeps else edges):
            p.messages[edge] = 1
        for _ in range(iterations):
            for row in range(len(p.starts) - 1):
                _update_row(p, row, base, first)
            if method.stops and _meets_checks(p, base):
                break
    for i in range(len(totals)):
        for frame in range(width):
            p.totals[i, frame] = p.numbers[frame * stride * width + p.places[i]]

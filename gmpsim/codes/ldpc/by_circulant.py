"""Layered sum-product on a quasi-cyclic matrix, one frame at a time.

The lanes hold the rows of a circulant, in chunks of one vector. So a frame stays in the cache, and
waits for no other. The arithmetic is that of `by_lane`, to the last bit, unless two circulants
have the same block row and block column: then the checks of that row are updated together.

The totals of a block column are stored rotated by the shift of the circulant that last updated
them, so that every write is aligned. They are followed by a copy of their first chunk, so that a
read may run past their end.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.codes.ldpc.check_rules import almost_one, check_node_update, variable_to_check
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

_LIFTING_SIZES = range(512, 15, -1)
"""Those that are searched for. A smaller circulant would not fill the widest register."""


class Circulants(NamedTuple):
    """A quasi-cyclic matrix: the block row, block column and shift of each circulant, by rows."""

    size: int
    rows: Indices
    columns: Indices
    shifts: Indices
    lacks_one_entry: bool = False
    """As in DVB-S2, the first row of the matrix lacks the 1 of its last circulant."""


def find_circulants(checks: Checks) -> Circulants | None:
    """Return the largest circulant permutation matrices that the matrix is made of, if any."""
    check_count = len(checks.starts) - 1
    rows = checks.rows
    for size in _LIFTING_SIZES:
        if checks.length % size or check_count % size:
            continue
        # The first row of a circulant fixes the rest.
        in_first_row = rows % size == 0
        block_rows = rows[in_first_row] // size
        block_columns, shifts = np.divmod(checks.bits[in_first_row].astype(int), size)
        rebuilt = Checks.of(checks.length, *lifted(block_rows, block_columns, shifts, size))
        are_distinct = ((np.diff(block_rows) > 0) | (np.diff(block_columns) > 0)).all()
        if (
            are_distinct
            and np.array_equal(rebuilt.starts, checks.starts)
            and np.array_equal(rebuilt.bits, checks.bits)
        ):
            return Circulants(size, block_rows, block_columns, shifts)
    return None


def fitting_width(size: int, width: int) -> int:
    """Half a wide register is faster if a whole one would leave a fifth of its lanes idle."""
    if width <= 8:
        return width
    half = width // 2
    lanes_with_whole = size + -size % width
    lanes_with_half = size + -size % half
    return half if 5 * lanes_with_half <= 4 * lanes_with_whole else width


class Offsets(NamedTuple):
    """Where each circulant finds its totals. The last three are [circulant, chunk], in floats."""

    column: Rows
    """[circulant]: where its block column starts, in vectors."""
    before_row: Rows
    """When the update of its block row begins."""
    before_update: Rows
    """When it is updated. That differs only after another circulant of the same block."""
    after_iteration: Rows
    """Between two iterations."""


class ByCirculant(NamedTuple):
    """The matrix, and the decoder's arrays."""

    size: np.int64
    starts: Rows
    """The first circulant of each block row."""
    offsets: Offsets
    bits: Rows
    """[block column, chunk, lane]: the bit whose total lies there between two iterations."""
    totals: Rows
    """The block columns of one frame after another."""
    messages: Rows
    """[circulant, chunk]: check-to-variable messages, for one frame after another if kept."""
    present: Rows
    """[chunk], or empty: 0 at the entry that the matrix lacks. A message of 0 has no effect."""
    to_check: Rows
    """[circulant of one block row, chunk]: the variable-to-check messages."""


def _offsets(circulants: Circulants, final_rotation: Indices, width: int, chunks: int) -> Offsets:
    """Follow the rotation of each block column through one iteration."""
    size, rows, columns, shifts, _ = circulants
    rotation = final_rotation.copy()
    rotation_found = np.empty_like(shifts)
    for index, column in enumerate(columns):
        rotation_found[index] = rotation[column]
        rotation[column] = shifts[index]
    column_starts = columns * (chunks + 1)

    def offsets_at(rotations: Indices) -> Rows:
        within = ((shifts - rotations)[:, None] + width * np.arange(chunks)) % size
        return (column_starts[:, None] * width + within).astype(np.uint32)

    block = rows * len(rotation) + columns
    first_of_block = np.searchsorted(block, block)
    return Offsets(
        column=column_starts.astype(np.uint32),
        before_row=offsets_at(rotation_found[first_of_block]),
        before_update=offsets_at(rotation_found),
        after_iteration=offsets_at(final_rotation[columns]),
    )


def plan_by_circulant(
    lanes: Lanes, circulants: Circulants, method: Method, slots: int
) -> ByCirculant:
    size, rows, columns, shifts, lacks_one_entry = circulants
    width = lanes.width
    chunks = -(-size // width)
    column_count = columns.max() + 1
    starts = np.searchsorted(rows, np.arange(rows[-1] + 2))

    final_rotation = np.zeros(column_count, np.int64)
    final_rotation[columns] = shifts  # the last assignment stays
    within = (final_rotation[:, None] + np.arange(chunks * width)) % size
    bits = (size * np.arange(column_count)[:, None] + within).astype(np.uint32)

    present = lanes.real(chunks if lacks_one_entry else 0)
    if lacks_one_entry and not lanes.dry:
        present.data[...] = np.arange(chunks * width).reshape(chunks, width) % size > 0

    frame_stride = column_count * (chunks + 1) | 1  # odd, to spread the frames over the cache
    frames_with_messages = slots * width if method.keeps_messages else 1
    return ByCirculant(
        size=np.int64(size),
        starts=starts,
        offsets=_offsets(circulants, final_rotation, width, chunks),
        bits=bits.reshape(column_count, chunks, width),
        totals=lanes.real(width * frame_stride),
        messages=lanes.real(frames_with_messages * len(shifts), chunks),
        present=present,
        to_check=lanes.real(int(np.diff(starts).max()), chunks),
    )


@inline
def _repeat_first_chunk(plan: ByCirculant, column: int, first_chunk: Lane) -> None:
    store_across(plan.totals, column * plan.bits.shape[2] + plan.size, first_chunk)


@inline
def _update_row(plan: ByCirculant, row: int, first_total: int, first_message: int) -> None:
    """Update the checks of one block row, in the frame whose arrays start at these indices."""
    start, stop = plan.starts[row], plan.starts[row + 1]
    frame_offset = first_total * plan.bits.shape[2]
    products = local(plan.totals, plan.bits.shape[1])
    totals = local(plan.totals, plan.bits.shape[1])
    for chunk in innermost(plan.bits.shape[1]):
        products[chunk] = almost_one(zero(plan.totals))

    for circulant in range(start, stop):
        offsets = plan.offsets.before_row[circulant]
        messages = plan.messages[first_message + circulant]
        to_check = plan.to_check[circulant - start]
        for chunk in innermost(plan.bits.shape[1]):
            total = load_across(plan.totals, frame_offset + offsets[chunk])
            tanh = variable_to_check(total, messages[chunk])
            to_check[chunk] = tanh
            products[chunk] *= tanh

    for circulant in range(start, stop):
        offsets = plan.offsets.before_update[circulant]
        messages = plan.messages[first_message + circulant]
        to_check = plan.to_check[circulant - start]
        column = first_total + plan.offsets.column[circulant]
        for chunk in innermost(plan.bits.shape[1]):
            totals[chunk] = load_across(plan.totals, frame_offset + offsets[chunk])
        for chunk in innermost(plan.bits.shape[1]):
            totals[chunk], messages[chunk] = check_node_update(
                totals[chunk], messages[chunk], to_check[chunk], products[chunk], True
            )
            plan.totals[column + chunk] = totals[chunk]
        _repeat_first_chunk(plan, column, totals[0])


@inline
def _satisfies_checks(plan: ByCirculant, first_total: int) -> bool:
    """Return whether one frame's hard decisions have a zero syndrome."""
    frame_offset = first_total * plan.bits.shape[2]
    for row in range(len(plan.starts) - 1):
        for chunk in range(plan.bits.shape[1]):
            parity = zero(plan.totals) > 1  # 0 in every lane
            for circulant in range(plan.starts[row], plan.starts[row + 1]):
                offset = frame_offset + plan.offsets.after_iteration[circulant, chunk]
                is_one = load_across(plan.totals, offset) < 1
                if len(plan.present) and circulant == plan.starts[1] - 1:
                    is_one &= plan.present[chunk] > 0
                parity ^= is_one
            if anywhere(parity):
                return False
    return True


@inline
def _transpose(square: Rows) -> None:
    """Exchange the rows and lanes of as many vectors as a vector has lanes, by perfect shuffles."""
    shuffled = local(square, square.shape[0])
    half = len(square) // 2
    for level in unrolled(6):
        if 1 << level <= half:
            for i in unrolled(square.shape[0]):
                shuffled[i] = zipped(square[i // 2], square[i // 2 + half])[i % 2]
            for i in unrolled(square.shape[0]):
                square[i] = shuffled[i]


@inline
def _exchange(plan: ByCirculant, by_lane: Rows, inward: bool) -> None:
    """Copy totals with a frame in each lane into `plan.totals`; or, if not `inward`, back."""
    square = local(by_lane, plan.bits.shape[2])
    frame_stride = len(plan.totals) // plan.bits.shape[2]
    for column in range(len(plan.bits)):
        for chunk in range(plan.bits.shape[1]):
            bits = plan.bits[column, chunk]
            index = column * (plan.bits.shape[1] + 1) + chunk
            for i in unrolled(plan.bits.shape[2]):
                square[i] = by_lane[bits[i]] if inward else plan.totals[i * frame_stride + index]
            _transpose(square)
            for i in unrolled(plan.bits.shape[2]):
                if inward:
                    plan.totals[i * frame_stride + index] = square[i]
                else:
                    by_lane[bits[i]] = square[i]


@inline
def iterate_by_circulant(
    plan: ByCirculant, method: Method, iterations: int, totals: Rows, slot: int
) -> None:
    """Run the iterations on one slot's totals, in place."""
    width = plan.bits.shape[2]
    circulants = len(plan.offsets.column)
    _exchange(plan, totals, True)
    for frame in range(width):
        first_total = frame * (len(plan.totals) // width)
        first_message = (slot * width + frame) * circulants if method.keeps_messages else 0
        for index in range(len(plan.bits)):
            column = first_total + index * (plan.bits.shape[1] + 1)
            _repeat_first_chunk(plan, column, plan.totals[column])
        if not method.keeps_messages:
            for circulant in range(circulants):
                fill(plan.messages[circulant], 1.0)
        for chunk in range(len(plan.present)):
            plan.messages[first_message + plan.starts[1] - 1, chunk] *= plan.present[chunk]
        for _ in range(iterations):
            for row in range(len(plan.starts) - 1):
                _update_row(plan, row, first_total, first_message)
            if method.early_termination and _satisfies_checks(plan, first_total):
                break
    _exchange(plan, totals, False)

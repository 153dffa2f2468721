"""The encoder of a convolutional code: a shift register, with or without feedback."""

import numpy as np
from numpy.typing import NDArray

from gmpsim.codes.trellises.trellis import Trellis
from gmpsim.simd import Lane, LaneArray, Rows, Step, Table, inline, kernel, local, unrolled, zero


@inline
def _parity(connected: Rows, cells: Rows) -> Lane:
    total = zero(cells)
    for delay in unrolled(cells.shape[0]):
        if connected[delay]:
            total ^= cells[delay]
    return total


@inline
def _clear(cells: Rows) -> None:
    for delay in range(len(cells)):
        cells[delay] = zero(cells)


@inline
def _shift_through(connections: Rows, info: Rows, coded: Rows, cells: Rows) -> None:
    outputs = coded.shape[1]
    for step in range(len(coded)):
        for delay in range(len(cells) - 1, 0, -1):
            cells[delay] = cells[delay - 1]
        cells[0] = zero(cells)  # the tail shifts in zeros, whatever input that takes
        if step < len(info):
            cells[0] = info[step] ^ _parity(connections[outputs], cells)
        for j in unrolled(outputs):
            coded[step, j] = _parity(connections[j], cells)


@inline
def encode_terminated(connections: Rows, info: Rows, coded: Rows) -> None:
    cells = local(info, connections.shape[1])
    _clear(cells)
    _shift_through(connections, info, coded, cells)


@kernel
def _encode(connections: Rows, info: Rows, coded: Rows) -> None:
    encode_terminated(connections, info, coded)


@kernel
def _encode_in_a_circle(connections: Rows, closing: Rows, info: Rows, coded: Rows) -> None:
    reached, cells = local(info, connections.shape[1]), local(info, connections.shape[1])
    _clear(reached)
    _shift_through(connections, info, coded, reached)
    for delay in range(len(cells)):
        cells[delay] = _parity(closing[delay], reached)
    _shift_through(connections, info, coded, cells)


def closing_matrix(trellis: Trellis, steps: int) -> NDArray[np.uint8] | None:
    """[cell, cell]: from where a frame ends if it starts at 0, to where it must start to end there.

    None if the register, left alone, comes back to some state other than 0 after so many steps.
    """
    memory, states = trellis.memory, np.arange(trellis.states)
    newest = trellis.branch_bits[states, -1].astype(int)  # what makes the input 0
    leap, after = (newest * trellis.states + states) >> 1, states
    for digit in reversed(f"{steps:b}"):
        after, leap = leap[after] if digit == "1" else after, leap[leap]
    if len(set(states ^ after)) < len(states):
        return None
    places = np.arange(memory - 1, -1, -1)
    starts = np.argsort(states ^ after)[1 << places]
    return np.pad(starts >> places[:, None] & 1, (0, 1)).astype(np.uint8)


def shift_encoder(trellis: Trellis, info: LaneArray, coded: LaneArray, in_a_circle: bool) -> Step:
    connections, by_step = Table(trellis.connections), coded.reshape(-1, len(trellis.outputs))
    if in_a_circle:
        closing = closing_matrix(trellis, len(info))
        return _encode_in_a_circle.bind(connections, closing, info, by_step)
    return _encode.bind(connections, info, by_step)

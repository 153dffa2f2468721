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
def _encode_tail_biting(connections: Rows, to_start: Rows, info: Rows, coded: Rows) -> None:
    reached, cells = local(info, connections.shape[1]), local(info, connections.shape[1])
    _clear(reached)
    _shift_through(connections, info, coded, reached)
    for delay in range(len(cells)):
        cells[delay] = _parity(to_start[delay], reached)
    _shift_through(connections, info, coded, cells)


def start_state_matrix(trellis: Trellis, steps: int) -> NDArray[np.uint8] | None:
    """Return the matrix over GF(2) that gives a tail-biting frame's start state.

    It is [cell, cell], and applies to the state in which the frame ends when it starts from 0. With
    A the state transition for a zero input, it is the inverse of I + A^steps. The result is None if
    there is no inverse: `steps` is then a multiple of a period of the feedback.
    """
    states = np.arange(trellis.states)
    fed_back = trellis.branch_bits[states, -1].astype(int)  # the new cell, for an input of 0
    transition = (fed_back * trellis.states + states) >> 1
    after = states
    for digit in reversed(f"{steps:b}"):  # A^steps, by repeated squaring
        if digit == "1":
            after = transition[after]
        transition = transition[transition]
    if len(set(states ^ after)) < len(states):
        return None
    cell_shifts = np.arange(trellis.memory - 1, -1, -1)
    starts = np.argsort(states ^ after)[1 << cell_shifts]
    return np.pad(starts >> cell_shifts[:, None] & 1, (0, 1)).astype(np.uint8)


def convolutional_encoder(
    trellis: Trellis, info: LaneArray, coded: LaneArray, tail_biting: bool
) -> Step:
    connections = Table(trellis.connections)
    by_step = coded.reshape(-1, len(trellis.outputs))
    if tail_biting:
        to_start = start_state_matrix(trellis, len(info))
        return _encode_tail_biting.bind(connections, to_start, info, by_step)
    return _encode.bind(connections, info, by_step)

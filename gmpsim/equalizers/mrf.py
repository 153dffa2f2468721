"""Belief propagation on the pairwise Markov random field of the Gram matrix.

The likelihood is a product of exp(−G[i,i] |x[i]|² + 2 Re(conj(x[i]) r[i])) for each symbol, and of
exp(−2 Re(conj(x[i]) G[i,j] x[j])) for each pair. At high SNR no float holds those factors, so
messages are logarithms.

A node is a symbol; or one axis of it, if the taps are real. A forward sweep sends from each node in
turn to its later neighbours, and a backward one to its earlier ones. Each iteration starts afresh:
kept messages would lock wrong decisions in.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.baseband import ChannelStructure
from gmpsim.equalizers.effective import BandedChannel
from gmpsim.modem import Mapper
from gmpsim.modem.weights import bit_of, log_likelihood, write_extrinsic_ratios
from gmpsim.simd import (
    Lane,
    LaneArray,
    Rows,
    Step,
    Table,
    conj,
    dot,
    exp,
    in_turn,
    inline,
    kernel,
    local,
    log,
    maximum,
    muladd,
    zero,
)


class Field(NamedTuple):
    points: Rows
    offsets: Rows
    """How far a node's later neighbours may lie."""
    bit_indices: Rows
    """[symbol, plane, position]: the coded bits of each node."""
    is_data: Rows
    """[symbol]. A null symbol is no node."""
    gram: Rows
    output: Rows
    """[symbol, plane]."""
    messages: Rows
    """[symbol, plane, (from later, from earlier), offset, point]: those that a node receives."""


def neighbour_offsets(channel: ChannelStructure) -> NDArray[np.int64]:
    """The diagonals of the Gram matrix that can be other than zero. With one, it is a forest."""
    tx = channel.shape.tx
    lags = np.unique(np.subtract.outer(channel.support, channel.support))
    offsets = np.unique(np.add.outer(lags * tx, np.arange(1 - tx, tx)))
    return np.asarray(offsets[offsets > 0])


@inline
def gather_belief(field: Field, prior: Rows, i: int, plane: int, belief: Rows) -> None:
    bits, incoming = field.bit_indices[i, plane], field.messages[i, plane]
    energy = field.gram[i % len(field.gram), 0].real
    for label in range(len(belief)):
        total = log_likelihood(field.points[label], field.output[i, plane], energy)
        for edge in range(len(field.offsets)):
            total += incoming[0, edge, label] + incoming[1, edge, label]
        belief[label] = total
    for position in range(len(bits)):
        llr = log(prior[bits[position]])
        for label in range(len(belief)):
            if bit_of(label, position, bits) == 0:
                belief[label] += llr


@inline
def send(
    points: Rows, belief: Rows, returned: Rows, coupling: Lane, share: float, out: Rows
) -> None:
    """The message across a pair whose factor is exp(−2 Re(conj(sender) coupling receiver))."""
    terms, first = local(belief, belief.shape[0]), zero(belief)
    for label in range(len(out)):
        pull, best = coupling * (-2 * points[label]), zero(belief) - np.inf
        for sender in range(len(belief)):
            terms[sender] = belief[sender] - returned[sender] + dot(pull, points[sender])
            best = maximum(terms[sender], best)
        total = zero(belief)
        for sender in range(len(belief)):
            total += exp(terms[sender] - best)
        fresh = best + log(total)
        first = first if label else fresh
        out[label] = muladd(fresh - first - out[label], share, out[label])


@kernel
def propagate_pairs(
    field: Field, prior: Rows, passes: int, share: float, clip_level: float, extrinsic: Rows
) -> None:
    points, offsets, bit_indices, is_data, gram, _, messages = field
    symbols, belief = len(bit_indices), local(prior, points.shape[0])
    for plane in range(bit_indices.shape[1]):
        for sweep in range(passes):
            back = sweep & 1
            for step in range(symbols):
                i = symbols - 1 - step if back else step
                if not is_data[i]:
                    continue
                gather_belief(field, prior, i, plane, belief)
                for edge in range(len(offsets)):
                    j = i - offsets[edge] if back else i + offsets[edge]
                    if 0 <= j < symbols and is_data[j]:
                        entry = gram[min(i, j) % len(gram), offsets[edge]]
                        coupling = conj(entry) if back else entry
                        returned = messages[i, plane, back, edge]
                        sent = messages[j, plane, 1 - back, edge]
                        send(points, belief, returned, coupling, share, sent)
        for i in range(symbols):
            if not is_data[i]:
                continue
            gather_belief(field, prior, i, plane, belief)
            best = belief[0]
            for label in range(len(belief)):
                best = maximum(belief[label], best)
            for label in range(len(belief)):
                belief[label] = exp(belief[label] - best)
            write_extrinsic_ratios(
                bit_indices[i, plane], belief, prior, True, clip_level, extrinsic
            )


def mrf_equalizer(
    channel: BandedChannel,
    mapper: Mapper,
    prior: LaneArray,
    extrinsic: LaneArray,
    clip_level: float,
    passes: int,
    damping: float,
) -> Step:
    constellation = mapper.constellation
    gram, output = channel.matched
    if channel.kind == "real":
        points = constellation.levels
        bit_indices = mapper.bit_indices
        output = constellation.by_axis(output)
    else:
        points = constellation.points
        bit_indices = mapper.bit_indices.reshape(mapper.symbols, 1, -1)
        output = output.reshape(-1, 1)
    offsets = neighbour_offsets(channel)
    is_data = np.repeat(channel.is_data, channel.shape.tx).view(np.uint8)
    messages = channel.lanes.real(*bit_indices.shape[:2], 2, max(1, len(offsets)), len(points))
    field = Field(Table(points), offsets, bit_indices, is_data, gram, output, messages)
    step = propagate_pairs.bind(
        field, prior, np.int64(passes), 1.0 - damping, clip_level, extrinsic
    )
    return in_turn(lambda: messages.fill(0), step)

"""The information that observations carry about the symbols, by the chain rule.

Both kernels sum it, in nats, over the symbol times from `first` on. The earlier ones only let the
recursion forget the silence before the frame.
"""

import numpy as np

from gmpsim.baseband import Observation, at_time
from gmpsim.equalizers.effective import BandedChannel
from gmpsim.equalizers.elimination import Work, eliminate_symbol, move_band
from gmpsim.equalizers.enumerating.hypotheses import Hypotheses, update_outputs, weigh_hypotheses
from gmpsim.equalizers.enumerating.trellis import step_forward
from gmpsim.simd import (
    Lane,
    LaneArray,
    Rows,
    Step,
    dot,
    fill,
    inline,
    kernel,
    log,
    muladd,
    tiny,
    zero,
)

_SEGMENT = 256


@kernel
def _sum_pivots(
    gram: Rows, symbols: int, first: int, variance: float, work: Work, out: Rows
) -> None:
    band, total = work.factor.shape[1], zero(out)
    size, silent = len(work.factor) - band, zero(work.estimate)
    for row in range(band):
        work.gain[row] = 0
    for i in range(symbols):
        row = band + i % size
        eliminate_symbol(work, row, gram[i % len(gram)], silent, silent, zero(out) + variance)
        if i >= first:
            total -= log(work.shrink[row])
        if i % size == size - 1:
            move_band(work, 0, size)
    out[0] = total / variance


def gaussian_information(channel: BandedChannel, first: int, out: LaneArray) -> Step:
    """For Gaussian symbols: log det(I + G), or half of log det(I + 2G) if they are real."""
    gram = channel.matched.gram
    work = Work.empty(channel.lanes, channel.matched, gram.shape[1] + _SEGMENT)
    counts = map(np.int64, (channel.symbol_count, first * channel.shape.tx))
    return _sum_pivots.bind(gram, *counts, 2.0 if channel.symbol_kind == "real" else 1.0, work, out)


@inline
def noise_energy(observation: Observation, sent: Rows, time: int) -> Lane:
    taps, total = at_time(observation.taps, time), zero(observation.noise)
    for r in range(taps.shape[1]):
        rest = observation.received[time, r]
        for delay in range(len(taps)):
            for t in range(taps.shape[2]):
                rest = muladd(-taps[delay, r, t], sent[time - delay, t], rest)
        total += dot(rest, rest)
    return total


@kernel
def _sum_innovations(
    h: Hypotheses,
    observation: Observation,
    sent: Rows,
    first: int,
    alphas: Rows,
    branches: Rows,
    uniform: Rows,
    out: Rows,
) -> None:
    """Arnold and Loeliger's sum of log p(y[k] | the symbols) − log p(y[k] | the earlier y)."""
    total, scale, steady = zero(out), 1 / observation.noise[0], False
    states = alphas.shape[1]
    for time in range(first, len(sent)):
        total -= noise_energy(observation, sent, time) * scale
    for plane in range(h.bit_indices.shape[1]):
        fill(alphas[0], 1.0)
        for time in range(len(sent)):
            alpha = alphas[time & 1]
            steady = update_outputs(h, observation, time, steady)
            least = weigh_hypotheses(h, observation, time, plane, branches)
            if time >= first:
                before, after = zero(out), tiny(zero(out))
                for branch in range(len(branches)):
                    before += alpha[branch & (states - 1)]
                    after = muladd(alpha[branch & (states - 1)], branches[branch], after)
                total += least * scale - log(after / before)
            step_forward(alpha, branches, uniform, alphas[~time & 1])
    out[0] = total


def uniform_information(
    channel: BandedChannel, h: Hypotheses, sent: LaneArray, first: int, out: LaneArray
) -> Step:
    """For independent, uniform symbols. `first` must be past the channel's memory."""
    lanes, branches, vectors = channel.lanes, len(h.outputs), len(h.vectors)
    work = (lanes.real(2, branches // vectors), lanes.real(branches), lanes.ones(vectors))
    symbols = sent.reshape(channel.length, -1)
    return _sum_innovations.bind(h, channel.observation, symbols, np.int64(first), *work, out)

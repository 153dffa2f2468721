"""Exact likelihoods of one observation, for equalizers that enumerate the symbols behind it.

A vector symbol is what all antennas send at one time. Real taps keep I and Q apart, so each is then
a plane with vector symbols of its own, of √M levels for each antenna. A hypothesis is one vector
symbol for each of some delays, as the digits of a number with the shortest delay on top.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Integers
from gmpsim.baseband import ChannelStructure, Observation, at_time
from gmpsim.equalizers.effective import BandedChannel
from gmpsim.modem import Constellation, Mapper
from gmpsim.simd import (
    Kind,
    Lane,
    Rows,
    dot,
    exp,
    inline,
    local,
    minimum,
    muladd,
    zero,
)

MAX_HYPOTHESES = 2**14


class Hypotheses(NamedTuple):
    vectors: Rows
    """[vector symbol, tx]: the symbols."""
    delays: Rows
    """Longest first."""
    bit_indices: Rows
    """[time, plane, position]: the coded bits of each vector symbol."""
    outputs: Rows
    """[hypothesis, rx]: the noiseless observation."""
    is_data: Rows
    """[time]. At a null, no vector symbol reaches the samples."""
    is_full: Rows
    """[time of an observation]: whether data reaches it through every tap."""


@dataclass(frozen=True)
class Alphabet:
    channel: ChannelStructure
    constellation: Constellation

    @property
    def planes(self) -> int:
        return self.constellation.axes if self.channel.kind == "real" else 1

    @property
    def bits(self) -> int:
        """Of one vector symbol."""
        return self.channel.shape.tx * self.constellation.bits // self.planes

    def check(self, delays: int) -> None:
        exponent = self.bits * delays
        if exponent < MAX_HYPOTHESES.bit_length():
            return
        size = f"2^{exponent} = {1 << exponent:,}" if exponent < 50 else f"2^{exponent}"
        raise ValueError(f"would weigh {size} hypotheses a step; the limit is {MAX_HYPOTHESES:,}")


def hypotheses(channel: BandedChannel, mapper: Mapper, delays: Integers) -> Hypotheses:
    """Those of the symbols that reach a sample through these delays."""
    constellation, (taps, rx, tx) = mapper.constellation, channel.shape
    alphabet = Alphabet(channel, constellation)
    points = constellation.levels if alphabet.planes == 2 else constellation.points
    vectors = points[np.indices([len(points)] * tx).reshape(tx, -1).T]
    by_antenna = mapper.bit_indices.reshape(mapper.symbols // tx, tx, alphabet.planes, -1)
    bit_indices = by_antenna.swapaxes(1, 2).reshape(-1, alphabet.planes, alphabet.bits)
    kind: Kind = "complex" if np.iscomplexobj(vectors) else channel.kind
    is_full = np.convolve(channel.is_data, [1] * taps) == taps
    return Hypotheses(
        vectors=vectors.copy(),
        delays=delays[::-1].copy(),
        bit_indices=bit_indices.copy(),
        outputs=channel.lanes.zeros(kind, 1 << alphabet.bits * len(delays), rx),
        is_data=channel.is_data.view(np.uint8),
        is_full=is_full.view(np.uint8),
    )


@inline
def carries_data(h: Hypotheses, time: int) -> bool:
    return 0 <= time < len(h.is_data) and h.is_data[time] != 0


@inline
def update_outputs(h: Hypotheses, observation: Observation, time: int, were_steady: bool) -> bool:
    """Make `h.outputs` hold for this time. Says whether they hold for all of a frame's inside."""
    steady = len(observation.taps) == 1 and h.is_full[time] != 0
    if steady and were_steady:
        return True
    taps, size = at_time(observation.taps, time), 1
    for r in range(h.outputs.shape[1]):
        h.outputs[0, r] = 0
    for digit in range(len(h.delays)):
        delay = h.delays[digit]
        for vector in range(len(h.vectors) - 1, -1, -1):
            for r in range(h.outputs.shape[1]):
                term = zero(h.outputs)
                if carries_data(h, time - delay):
                    for t in range(h.vectors.shape[1]):
                        term = muladd(taps[delay, r, t], h.vectors[vector, t], term)
                for older in range(size):
                    h.outputs[vector * size + older, r] = h.outputs[older, r] + term
        size *= len(h.vectors)
    return steady


@inline
def distance(sample: Rows, output: Rows) -> Lane:
    total = zero(sample).real
    for r in range(len(sample)):
        total += dot(sample[r] - output[r], sample[r] - output[r])
    return total


@inline
def load_sample(observation: Observation, time: int, plane: int, sample: Rows) -> None:
    for r in range(len(sample)):
        value = observation.received[time, r]
        sample[r] = value.imag if plane else value


@inline
def measure_hypotheses(
    h: Hypotheses, observation: Observation, time: int, plane: int, out: Rows
) -> Lane:
    """Each hypothesis's squared distance from the observation. Returns the least."""
    sample = local(h.outputs, h.outputs.shape[1])
    load_sample(observation, time, plane, sample)
    least = zero(out) + np.inf
    for first in range(0, len(out), 2):  # in pairs, which halves the wait for each minimum
        a, b = distance(sample, h.outputs[first]), distance(sample, h.outputs[first + 1])
        out[first], out[first + 1], least = a, b, minimum(minimum(a, b), least)
    return least


@inline
def weigh_hypotheses(
    h: Hypotheses, observation: Observation, time: int, plane: int, out: Rows
) -> Lane:
    """Each hypothesis's likelihood, scaled so that the largest is 1. Returns the least distance."""
    least, scale = measure_hypotheses(h, observation, time, plane, out), 1 / observation.noise[0]
    for hypothesis in range(len(out)):
        out[hypothesis] = exp((least - out[hypothesis]) * scale)
    return least

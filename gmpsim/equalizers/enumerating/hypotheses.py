"""Exact likelihoods of one observation, for equalizers that enumerate the symbols behind it.

A letter is what all antennas send at one time. Real taps keep I and Q apart, so each is then a
plane with its own letters, √M to an antenna. A hypothesis is one letter for each of some delays,
as the digits of a number with the shortest delay on top.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.baseband import Observation, at_time
from gmpsim.csi import ChannelView
from gmpsim.equalizers.matched import FrontEnd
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
    letters: Rows
    """[letter, tx]: the symbols."""
    delays: Rows
    """Longest first."""
    bit_indices: Rows
    """[time, plane, position]: the coded bits of each letter."""
    outputs: Rows
    """[hypothesis, rx]: the noiseless observation."""
    is_data: Rows
    """[time]. Pilots have been cancelled, so their letters reach no observation."""
    is_full: Rows
    """[time of an observation]: whether data reaches it through every tap."""


@dataclass(frozen=True)
class Alphabet:
    channel: ChannelView
    constellation: Constellation

    @property
    def planes(self) -> int:
        return self.constellation.axes if self.channel.kind == "real" else 1

    @property
    def bits(self) -> int:
        """Of one letter."""
        return self.channel.shape.tx * self.constellation.bits // self.planes

    def check(self, delays: int) -> None:
        if self.bits * delays > MAX_HYPOTHESES.bit_length() - 1:
            size = f"2^{self.bits * delays}" + f" = {1 << self.bits * delays:,}" * (
                self.bits * delays < 50
            )
            raise ValueError(
                f"would weigh {size} hypotheses a step; the limit is {MAX_HYPOTHESES:,}"
            )

    def hypotheses(self, front: FrontEnd, mapper: Mapper, delays: NDArray[np.int64]) -> Hypotheses:
        lanes, layout, (taps, rx, tx) = front.lanes, front.layout, self.channel.shape
        points = self.constellation.levels if self.planes == 2 else self.constellation.points
        letters = points[np.indices([len(points)] * tx).reshape(tx, -1).T]
        by_antenna = mapper.bit_indices.reshape(mapper.symbols // tx, tx, self.planes, -1)
        bit_indices = by_antenna.swapaxes(1, 2).reshape(-1, self.planes, self.bits)
        kind: Kind = "complex" if np.iscomplexobj(letters) else self.channel.kind
        outputs = lanes.zeros(kind, 1 << self.bits * len(delays), rx)
        is_data = layout.is_data()
        masks = (
            mask.view(np.uint8) for mask in (is_data, np.convolve(is_data, [1] * taps) == taps)
        )
        return Hypotheses(letters.copy(), delays[::-1].copy(), bit_indices.copy(), outputs, *masks)


@inline
def carries_data(h: Hypotheses, time: int) -> bool:
    return 0 <= time < len(h.is_data) and h.is_data[time] != 0


@inline
def update_outputs(h: Hypotheses, channel: Observation, time: int, were_steady: bool) -> bool:
    """Make `h.outputs` hold for this time. Says whether they hold for all of a frame's inside."""
    steady = len(channel.taps) == 1 and h.is_full[time] != 0
    if steady and were_steady:
        return True
    taps, size = at_time(channel.taps, time), 1
    for r in range(h.outputs.shape[1]):
        h.outputs[0, r] = 0
    for digit in range(len(h.delays)):
        delay = h.delays[digit]
        for letter in range(len(h.letters) - 1, -1, -1):
            for r in range(h.outputs.shape[1]):
                term = zero(h.outputs)
                if carries_data(h, time - delay):
                    for t in range(h.letters.shape[1]):
                        term = muladd(taps[delay, r, t], h.letters[letter, t], term)
                for older in range(size):
                    h.outputs[letter * size + older, r] = h.outputs[older, r] + term
        size *= len(h.letters)
    return steady


@inline
def distance(heard: Rows, output: Rows) -> Lane:
    total = zero(heard).real
    for r in range(len(heard)):
        total += dot(heard[r] - output[r], heard[r] - output[r])
    return total


@inline
def hear(channel: Observation, time: int, plane: int, heard: Rows) -> None:
    for r in range(len(heard)):
        sample = channel.received[time, r]
        heard[r] = sample.imag if plane else sample


@inline
def measure_hypotheses(
    h: Hypotheses, channel: Observation, time: int, plane: int, out: Rows
) -> Lane:
    """Each hypothesis's squared distance from the observation. Returns the least."""
    heard = local(h.outputs, h.outputs.shape[1])
    hear(channel, time, plane, heard)
    least = zero(out) + np.inf
    for first in range(0, len(out), 2):  # in pairs, which halves the wait for each minimum
        a, b = distance(heard, h.outputs[first]), distance(heard, h.outputs[first + 1])
        out[first], out[first + 1], least = a, b, minimum(minimum(a, b), least)
    return least


@inline
def weigh_hypotheses(h: Hypotheses, channel: Observation, time: int, plane: int, out: Rows) -> Lane:
    """Each hypothesis's likelihood, scaled so that the largest is 1. Returns the least distance."""
    least, scale = measure_hypotheses(h, channel, time, plane, out), 1 / channel.noise[0]
    for hypothesis in range(len(out)):
        out[hypothesis] = exp((least - out[hypothesis]) * scale)
    return least

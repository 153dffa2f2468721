"""From frames to received samples."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmpsim.channels import Observation, propagate
from gmpsim.channels.mobility import sum_terms
from gmpsim.link.frames import Frames
from gmpsim.link.link import Link
from gmpsim.simd import FrameNumbers, Kind, LaneArray, Lanes, Purpose, Step, in_turn


class ChannelState:
    """A batch's taps and noise level: the true ones, or those that a receiver believes."""

    def __init__(self, link: Link, lanes: Lanes, received: LaneArray, kind: Kind) -> None:
        channel, times = link.channel, link.layout.times
        self._terms = taps = lanes.zeros(kind, channel.terms(times), *channel.shape)
        self._sum_terms: Step = lambda: None
        if channel.varies:
            taps = lanes.complex(times, *channel.shape)
            lanes.reserve(3 * math.prod(self._terms.shape))  # the terms, as they are drawn
            basis = np.zeros((1, 1)) if lanes.dry else channel.basis(times)
            flat = (array.reshape(len(array), -1) for array in (self._terms, taps))
            self._sum_terms = sum_terms.bind(basis.ravel(), np.int64(len(basis)), *flat)
        self.observation = Observation(received, taps, lanes.real(1))

    def set(self, terms: NDArray[Any], noise: float) -> None:
        self._terms.write(terms)
        self._sum_terms()
        self.observation.noise.fill(noise)


def _noise_and_samples(lanes: Lanes, link: Link) -> tuple[LaneArray, LaneArray]:
    """Two views of one array. If all else is real, each complex draw serves two real samples."""
    times, rx = link.layout.times, link.channel.shape.rx
    if "complex" in (link.constellation.kind, link.view.kind):
        noise = lanes.complex(times * rx)
        return noise, noise.reshape(times, rx)
    noise = lanes.complex(-(-times * rx // 2))
    return noise, noise.parts().reshape(-1)[: times * rx].reshape(times, rx)


class Transmitter:
    """Draws, encodes, maps and sends one batch at a time. Receivers only read its arrays."""

    batch: Frames
    """The frames sent last, one for each lane."""

    def __init__(self, link: Link, lanes: Lanes) -> None:
        self.lanes, self.mapper = lanes, link.blank_mapper if lanes.dry else link.mapper
        self.numbers = FrameNumbers(lanes, link.seed)
        self.info = lanes.zeros("bit", link.info_bits)
        self.coded = lanes.zeros("bit", link.coded_bits + link.padding_bits)
        self.symbols = lanes.zeros(link.constellation.kind, link.layout.symbols)
        noise, received = _noise_and_samples(lanes, link)
        self._channel = ChannelState(link, lanes, received, link.channel.kind)
        self.observation = self._channel.observation
        self._send = in_turn(
            self.numbers.bits(Purpose.INFO_BITS, self.info),
            link.code.encoder(lanes, self.info, self.coded[: link.coded_bits]),
            self.numbers.bits(Purpose.PADDING, self.coded[link.coded_bits :]),
            self.mapper.modulate(self.coded, self.symbols),
            self.numbers.gaussians(Purpose.NOISE, noise),
            propagate.bind(self.symbols.reshape(link.layout.steps, -1), self.observation),
        )

    def send(self, batch: Frames) -> None:
        self.batch = batch
        self.numbers.select(batch.numbers)
        self._channel.set(batch.taps, batch.noise)
        self._send()

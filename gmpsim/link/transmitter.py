"""From frames to received samples."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmpsim.baseband import Observation
from gmpsim.channels.convolution import convolve
from gmpsim.channels.mobility import sum_terms
from gmpsim.fourier import Fourier
from gmpsim.frame.layout import place_data
from gmpsim.link.frames import Frames
from gmpsim.link.link import Link
from gmpsim.modem import Mapper
from gmpsim.simd import FrameNumbers, Kind, LaneArray, Lanes, Purpose, Step, in_turn
from gmpsim.waveforms import Blocked
from gmpsim.waveforms.moments import to_samples


class ChannelState:
    """A batch's taps and noise level: the true ones, or those that a receiver believes."""

    def __init__(self, link: Link, lanes: Lanes, received: LaneArray, kind: Kind) -> None:
        channel, times = link.channel, link.layout.sample_count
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


def _noise_and_samples(lanes: Lanes, link: Link, times: int) -> tuple[LaneArray, LaneArray]:
    """Two views of one array. If all else is real, each complex draw serves two real samples."""
    rx = link.channel.shape.rx
    if "complex" in (link.constellation.kind, link.view.kind) or link.layout.block:
        noise = lanes.complex(times * rx)
        return noise, noise.reshape(times, rx)
    noise = lanes.complex(-(-times * rx // 2))
    return noise, noise.parts().reshape(-1)[: times * rx].reshape(times, rx)


class Transmitter:
    """Draws, encodes, maps and sends one batch at a time. Receivers only read its arrays."""

    batch: Frames
    """The frames sent last, one for each lane."""

    def __init__(self, link: Link, lanes: Lanes, sends_pilots: bool = False) -> None:
        """A preamble whose estimate has a closed form need not be sent in lanes."""
        self.lanes, self.mapper = lanes, link.blank_mapper if lanes.dry else link.mapper
        self.numbers, layout = FrameNumbers(lanes, link.seed), link.layout
        self.info = lanes.zeros("bit", link.info_bits)
        self.coded = lanes.zeros("bit", link.coded_bits + link.padding_bits)
        self.ratios = len(self.coded) + layout.has_pilot_slots
        """How many a receiver needs: the pilots among the data share a spare bit."""
        places = layout.spread_out(self.mapper.bit_indices, len(self.coded))
        self.burst_mapper = Mapper(self.mapper.constellation, places)
        self.symbols = lanes.zeros(link.constellation.kind, layout.symbol_count)
        sends_pilots |= link.csi.is_tracked(link.channel)
        lead = layout.preamble_samples if sends_pilots else 0
        noise, self.samples = _noise_and_samples(lanes, link, lead + layout.burst_samples)
        self._channel = ChannelState(link, lanes, self.samples, link.channel.kind)
        _, taps, level = self._channel.observation
        taps = taps[lead:] if link.channel.varies else taps
        self.observation = Observation(self.samples[lead:], taps, level)
        """Of the burst. `samples` has those of the preamble too."""
        steps = [
            self.numbers.bits(Purpose.INFO_BITS, self.info),
            link.code.encoder(lanes, self.info, self.coded[: link.coded_bits]),
            self.numbers.bits(Purpose.PADDING, self.coded[link.coded_bits :]),
            self.mapper.modulate(self.coded, self.symbols),
            self.numbers.gaussians(Purpose.NOISE, noise[lead * layout.shape.rx :]),
        ]
        data, tx = self.symbols, layout.shape.tx
        if isinstance(link.waveform, Blocked):
            data, modulate = to_samples(link.waveform, Fourier(lanes, len(data)), data, tx)
            steps.append(modulate)
        sent = data.reshape(-1, tx)
        if sends_pilots or layout.block:
            sent = lanes.constant(
                "complex", layout.pilot_symbols()[layout.preamble_samples - lead :]
            )
            steps.append(place_data(layout, data, sent, lead))
        if lead:
            prefix = layout.shape.taps - 1
            steps.append(self.numbers.gaussians(Purpose.PREFIX_NOISE, self.samples[:prefix]))
            steps.append(self.numbers.gaussians(Purpose.ESTIMATION, self.samples[prefix:lead]))
        self._send = in_turn(*steps, convolve(lanes, sent, self._channel.observation))

    def send(self, batch: Frames) -> None:
        self.batch = batch
        self.numbers.select(batch.numbers)
        self._channel.set(batch.taps, batch.noise)
        self._send()

"""From frame numbers to received samples."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.channels import Observation, propagate
from gmpsim.channels.mobility import sum_terms
from gmpsim.link.link import Link
from gmpsim.receivers import Reception
from gmpsim.simd import FrameNumbers, LaneArray, Lanes, Purpose, Step, in_turn


class Frames(NamedTuple):
    """Frames by number, with the channel that each meets and its weight in the estimates."""

    numbers: NDArray[np.int64]
    taps: NDArray[Any]
    """[frame, term, tap, rx, tx]."""
    weights: NDArray[np.float64]
    noise: float

    @classmethod
    def plain(cls, link: Link, numbers: NDArray[np.int64], esn0_db: float) -> "Frames":
        taps = link.channel.realise(link.seed, numbers, link.times)
        return cls(numbers, taps, np.ones(len(numbers)), link.noise_variance(esn0_db))


class Transmitter:
    """Draws, encodes, maps and sends one batch at a time."""

    def __init__(self, link: Link, lanes: Lanes) -> None:
        mapper = link.blank_mapper if lanes.dry else link.mapper
        shape, coded_bits = link.channel.shape, link.coded_bits
        self.info = lanes.zeros("bit", link.info_bits)
        self.coded = lanes.zeros("bit", coded_bits + link.padding_bits)
        self._numbers = FrameNumbers(lanes, link.seed)
        self._truth = Observation(
            received=lanes.complex(link.times, shape.rx),
            taps=lanes.zeros(link.channel.kind, link.times if link.channel.varies else 1, *shape),
            noise=lanes.real(1),
        )
        symbols = lanes.zeros(link.constellation.kind, link.symbols)
        self._terms, fade = self._fading(link, lanes)
        self._send = in_turn(
            *fade,
            self._numbers.bits(Purpose.INFO_BITS, self.info),
            link.code.encoder(lanes, self.info, self.coded[:coded_bits]),
            self._numbers.bits(Purpose.PADDING, self.coded[coded_bits:]),
            mapper.modulate(self.coded, symbols),
            self._numbers.gaussians(Purpose.NOISE, self._truth.received),
            propagate.bind(symbols.reshape(link.steps, shape.tx), self._truth),
        )
        self.reception = Reception(
            lanes,
            self._truth,
            symbols.kind,
            mapper,
            link.channel,
            symbols,
            self._truth.noise,
            self._numbers,
        )

    def _fading(self, link: Link, lanes: Lanes) -> tuple[LaneArray, list[Step]]:
        """Where a frame's channel is written, and the steps that make taps of it."""
        taps = self._truth.taps
        if not link.channel.varies:
            return taps, []
        terms = lanes.complex(link.channel.terms(link.times), *link.channel.shape)
        basis = np.zeros(0) if lanes.dry else link.channel.basis(link.times).ravel()
        return terms, [sum_terms.bind(basis, *(a.reshape(len(a), -1) for a in (terms, taps)))]

    def send(self, frames: Frames, chosen: NDArray[np.int64]) -> None:
        """Send the chosen frames, one for each lane."""
        self._numbers.select(frames.numbers[chosen])
        self._terms.write(frames.taps[chosen])
        self._truth.noise.fill(frames.noise)
        self._send()
        self.reception.refresh()

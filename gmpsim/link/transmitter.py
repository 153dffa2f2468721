"""From frame numbers to received samples."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.channels import Observation, propagate
from gmpsim.channels.estimation import Estimate
from gmpsim.channels.mobility import sum_terms
from gmpsim.link.link import Link
from gmpsim.receivers import Reception
from gmpsim.simd import FrameNumbers, Kind, LaneArray, Lanes, Purpose, Step, in_turn


class Frames(NamedTuple):
    """Frames by number, with the channel that each meets and the receiver's estimate of it."""

    numbers: NDArray[np.int64]
    taps: NDArray[Any]
    """[frame, term, tap, rx, tx]."""
    estimate: Estimate
    noise: float

    @classmethod
    def through(
        cls, link: Link, numbers: NDArray[np.int64], taps: NDArray[Any], noise: float
    ) -> "Frames":
        estimate = link.csi.estimate(link.channel, taps, noise, link.seed, numbers)
        return cls(numbers, taps, estimate, noise)

    @classmethod
    def plain(cls, link: Link, numbers: NDArray[np.int64], esn0_db: float) -> "Frames":
        taps = link.channel.realise(link.seed, numbers, link.times)
        return cls.through(link, numbers, taps, link.noise_variance(esn0_db))


class _ChannelState:
    """A batch's taps and noise level: the true ones, or those that the receiver believes."""

    def __init__(self, link: Link, lanes: Lanes, received: LaneArray, kind: Kind) -> None:
        channel = link.channel
        self._terms = taps = lanes.zeros(kind, channel.terms(link.times), *channel.shape)
        self._sum_terms: Step = lambda: None
        if channel.varies:
            taps = lanes.complex(link.times, *channel.shape)
            basis = np.zeros(0) if lanes.dry else channel.basis(link.times).ravel()
            flat = (array.reshape(len(array), -1) for array in (self._terms, taps))
            self._sum_terms = sum_terms.bind(basis, *flat)
        self.observation = Observation(received, taps, lanes.real(1))

    def set(self, terms: NDArray[Any], noise: float) -> None:
        self._terms.write(terms)
        self._sum_terms()
        self.observation.noise.fill(noise)


def _noise_and_samples(lanes: Lanes, link: Link) -> tuple[LaneArray, LaneArray]:
    """Two views of one array. If all else is real, each complex draw serves two real samples."""
    shape, size = (link.times, link.channel.shape.rx), link.times * link.channel.shape.rx
    if "complex" in (link.constellation.kind, link.view.kind):
        noise = lanes.complex(size)
        return noise, noise.reshape(*shape)
    noise = lanes.complex(-(-size // 2))
    return noise, noise.parts().reshape(-1)[:size].reshape(*shape)


class Transmitter:
    """Draws, encodes, maps and sends one batch at a time."""

    def __init__(self, link: Link, lanes: Lanes) -> None:
        mapper = link.blank_mapper if lanes.dry else link.mapper
        self._tx = link.channel.shape.tx
        self.info = lanes.zeros("bit", link.info_bits)
        self.coded = lanes.zeros("bit", link.coded_bits + link.padding_bits)
        self._numbers = FrameNumbers(lanes, link.seed)
        symbols = lanes.zeros(link.constellation.kind, link.symbols)
        noise, received = _noise_and_samples(lanes, link)
        self._truth = self._belief = _ChannelState(link, lanes, received, link.channel.kind)
        if not link.csi.is_perfect:
            self._belief = _ChannelState(link, lanes, received, link.view.kind)
        self._send = in_turn(
            self._numbers.bits(Purpose.INFO_BITS, self.info),
            link.code.encoder(lanes, self.info, self.coded[: link.coded_bits]),
            self._numbers.bits(Purpose.PADDING, self.coded[link.coded_bits :]),
            mapper.modulate(self.coded, symbols),
            self._numbers.gaussians(Purpose.NOISE, noise),
            propagate.bind(symbols.reshape(link.steps, self._tx), self._truth.observation),
        )
        self.reception = Reception(
            lanes,
            self._belief.observation,
            symbols.kind,
            mapper,
            link.view,
            symbols,
            self._truth.observation.noise,
            self._numbers,
        )

    def send(self, frames: Frames, chosen: NDArray[np.int64]) -> None:
        """Send the chosen frames, one for each lane."""
        self._numbers.select(frames.numbers[chosen])
        self._truth.set(frames.taps[chosen], frames.noise)
        if self._belief is not self._truth:
            taps, error = frames.estimate
            self._belief.set(taps[chosen], frames.noise + self._tx * error)
        self._send()
        self.reception.refresh()

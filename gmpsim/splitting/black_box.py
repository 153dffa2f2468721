"""A link and one receiver, as a function from random draws to bit errors."""

import math
from typing import Literal, NamedTuple

import numpy as np

from gmpsim.arrays import Array, Integers
from gmpsim.batches import Poll, batches
from gmpsim.errors import GmpsimError
from gmpsim.link import Frames, Link
from gmpsim.link.chain import Chain
from gmpsim.link.metrics import count_errors
from gmpsim.link.sizing import choose_float_bits, choose_width
from gmpsim.receivers import Receiver
from gmpsim.simd import FrameNumbers, LaneArray, Lanes, Purpose, Step

Part = Literal["bits", "noise", "fading"]
_PARTS: tuple[Part, ...] = ("bits", "noise", "fading")


class Draws(NamedTuple):
    """All that is random in some frames. The first three are [value, frame], like lane arrays."""

    bits: Array
    """The information bits, and any random padding."""
    noise: Array
    """The real and imaginary parts of CN(0, 1) draws."""
    fading: Array
    """The same for the channel's white draws, and then for the error of its told taps."""
    numbers: Integers
    """[frame]: what keys any other choice of the channel, such as its place in a set."""
    taps: Array
    """[frame, term, tap, rx, tx]: what `fading` and `numbers` give."""

    def take(self, chosen: Array) -> "Draws":
        bits, noise, fading = (part.take(chosen, axis=1) for part in self[:3])
        return Draws(bits, noise, fading, self.numbers[chosen], self.taps[chosen])


class _Source:
    """The lane arrays that hold one part of the draws."""

    def __init__(self) -> None:
        self.size = 0
        self.values: Array = np.zeros((0, 0))
        """[value, lane]: what the arrays get when the batch is sent."""
        self._arrays: list[tuple[LaneArray, Step]] = []

    def add(self, array: LaneArray, draw: Step) -> Step:
        """Keep the step that would draw the array, and return the one that fills it instead."""
        data = array.data.reshape(-1, array.data.shape[-1])
        rows = slice(self.size, self.size + len(data))
        self.size = rows.stop
        self._arrays.append((array, draw))

        def fill() -> None:
            values = self.values[rows]
            data[...] = np.packbits(values, -1, "little") if array.kind == "bit" else values

        return fill

    def fresh(self) -> Array:
        """[value, lane]: new draws for the frames that have been selected."""
        parts = []
        for array, draw in self._arrays:
            draw()
            data = array.data.reshape(-1, array.data.shape[-1])
            if array.kind == "bit":
                data = np.unpackbits(data, -1, array.lane.width, "little").view(bool)
            parts.append(data)
        return np.concatenate(parts)


class _ChosenDraws(FrameNumbers):
    """Every block asks the frames' numbers for its draws. These give it chosen ones instead."""

    def __init__(self, lanes: Lanes, seed: int) -> None:
        super().__init__(lanes, seed)
        self.sources = {part: _Source() for part in _PARTS}

    def bits(self, purpose: Purpose, out: LaneArray) -> Step:
        return self.sources["bits"].add(out, super().bits(purpose, out))

    def gaussians(self, purpose: Purpose, out: LaneArray) -> Step:
        source = self.sources["fading" if purpose is Purpose.CHANNEL else "noise"]
        return source.add(out, super().gaussians(purpose, out))


class _Arrays:
    """The chain in one precision."""

    def __init__(self, link: Link, receiver: Receiver, float_bits: int, fading_size: int) -> None:
        self.lanes = lanes = Lanes(float_bits, choose_width(link, [receiver], float_bits))
        self.draws = _ChosenDraws(lanes, link.seed)
        self.draws.gaussians(Purpose.CHANNEL, lanes.complex(max(fading_size, 1)))
        self.chain = Chain(link, [receiver], lanes, self.draws)
        self.loop = self.chain.loops[receiver.name]
        self.posterior, self.errors = lanes.real(link.info_bits), lanes.real(1)
        self.count_errors = count_errors.bind(
            self.posterior, self.chain.transmitter.info, self.errors
        )


class BlackBox:
    """Its SNRs are on the scenario's axis, which lies `offset_db` below Es/N0.

    Use it within `denormals_flushed`, which costs more than a small batch does.
    """

    def __init__(self, link: Link, receiver: Receiver, offset_db: float) -> None:
        self.link, self.receiver, self.offset_db = link, receiver, offset_db
        self._white_size = link.channel.white_size(link.layout.sample_count)
        error_size = 0 if link.csi.error_variance is None else math.prod(link.channel.shape)
        self.fading_size = self._white_size + error_size
        self._by_precision: dict[int, _Arrays] = {}
        self._by_snr: dict[float, _Arrays] = {}
        self.poll: Poll = lambda: None
        self.simulated = 0
        """How many frames it has sent."""

    def _arrays(self, snr_db: float) -> _Arrays:
        """In the precision that standard Monte Carlo has at this SNR."""
        if snr_db not in self._by_snr:
            float_bits = choose_float_bits(self.link, self.receiver, snr_db + self.offset_db)
            if float_bits not in self._by_precision:
                arrays = _Arrays(self.link, self.receiver, float_bits, self.fading_size)
                self._by_precision[float_bits] = arrays
            self._by_snr[snr_db] = self._by_precision[float_bits]
        return self._by_snr[snr_db]

    def fresh(self, part: Part, numbers: Integers, snr_db: float) -> Array:
        """[value, frame]: one part of the draws of the frames with these numbers."""
        arrays, parts = self._arrays(snr_db), []
        for batch in batches(numbers, arrays.lanes.width):
            arrays.draws.select(batch.indices)
            parts.append(arrays.draws.sources[part].fresh()[:, : batch.used])
        return np.concatenate(parts, axis=1)

    def _complex(self, fading: Array) -> Array:
        """[frame, value]."""
        return np.ascontiguousarray(fading.T, float).view(complex)

    def taps(self, fading: Array, numbers: Integers) -> Array:
        link, white = self.link, self._complex(fading)[:, : self._white_size]
        taps = link.channel.realise_from(white, link.seed, numbers, link.layout.sample_count)
        return link.as_sent(taps)

    def frames(self, numbers: Integers, snr_db: float) -> Draws:
        """Independent frames from the true distribution."""
        bits, noise, fading = (self.fresh(part, numbers, snr_db) for part in _PARTS)
        return Draws(bits, noise, fading, numbers, self.taps(fading, numbers))

    def errors(self, draws: Draws, snr_db: float) -> Integers:
        """[frame]: the bit errors after the last iteration."""
        link, arrays, count = self.link, self._arrays(snr_db), len(draws.numbers)
        frames = Frames(draws.numbers, draws.taps, link.noise_variance(snr_db + self.offset_db))
        if link.csi.error_variance is not None:
            white = self._complex(draws.fading)[:, self._white_size :]
            frames = frames._replace(tap_errors=white.reshape(count, *link.channel.shape))

        errors = np.empty(count)
        for batch in batches(np.arange(count), arrays.lanes.width):
            lanes: slice | Integers = batch.indices
            if batch.used == len(batch.indices):  # a view is faster than a copy
                lanes = slice(batch.indices[0], batch.indices[-1] + 1)
            arrays.draws.sources["bits"].values = draws.bits[:, lanes]
            arrays.draws.sources["noise"].values = draws.noise[:, lanes]
            arrays.chain.send(frames, batch)
            arrays.loop.decode(arrays.posterior, self.poll)
            arrays.count_errors()
            errors[batch.frames] = arrays.errors.data[0, : batch.used]
        if np.isnan(errors).any():
            raise GmpsimError(f"{self.receiver.name} produced NaN; try precision: double")
        self.simulated += count
        return errors.astype(np.int64)

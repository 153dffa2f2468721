"""Sending frames to some receivers, and measuring what each makes of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Array, Floats, Integers
from gmpsim.batches import Batch, Poll, run_batches
from gmpsim.errors import GmpsimError
from gmpsim.link.chain import Chain
from gmpsim.link.compaction import FEWEST_BATCHES, by_channel_strength
from gmpsim.link.frames import Frames
from gmpsim.link.link import Link
from gmpsim.link.measured_loop import MeasuredLoop, running_seconds
from gmpsim.link.metrics import METRICS
from gmpsim.link.sizing import choose_width
from gmpsim.receivers import Receiver
from gmpsim.simd import Lanes


class Outcome(NamedTuple):
    """What one receiver made of each frame."""

    metrics: dict[str, Array]
    """[frame, iteration], by their names in METRICS."""

    @property
    def bit_errors(self) -> Integers:
        return self.metrics["bit_errors"].astype(np.int64)

    @property
    def information(self) -> Floats:
        return self.metrics["information"]


class Simulator:
    """One worker's arrays and kernels for a link and some receivers, in one precision.

    A frame's outcome depends neither on the width nor on the other frames of its batch.
    """

    def __init__(
        self, link: Link, receivers: Sequence[Receiver], float_bits: int, width: int | None = None
    ) -> None:
        self.link, self.float_bits = link, float_bits
        self.width = width or choose_width(link, receivers, float_bits)
        self.chain = Chain(link, receivers, Lanes(float_bits, self.width))
        self.loops = {
            name: MeasuredLoop(self.chain, loop) for name, loop in self.chain.loops.items()
        }
        self.poll: Poll = lambda: None
        """Called before each iteration."""

    def run(self, frames: Frames, names: Sequence[str]) -> dict[str, Outcome]:
        count, loops = len(frames.numbers), [self.loops[name] for name in names]
        for loop in loops:
            loop.begin(count, self.poll)

        def send(batch: Batch) -> float:
            """Returns the seconds that it took."""
            start = running_seconds()
            self.chain.send(frames, batch)
            return running_seconds() - start

        def run_waiting_frames(loop: MeasuredLoop) -> None:
            waited, iterations = loop.waiting.take()
            batch = Batch.of(waited, self.width)
            seconds = send(batch)
            loop.run(batch, seconds if batch.used > self.width // 2 else None, iterations)

        def process(batch: Batch) -> Sequence[Array]:
            seconds = send(batch)
            for loop in loops:
                loop.run(batch, seconds if count >= FEWEST_BATCHES * self.width else None)
            for loop in loops:
                while len(loop.waiting) >= (1 if batch.is_last else self.width):
                    run_waiting_frames(loop)
            return ()

        order = by_channel_strength(frames) if self.link.early_stop else np.arange(count)
        run_batches(order, self.width, process)
        return {name: self._outcome(name, frames) for name in names}

    def _outcome(self, name: str, frames: Frames) -> Outcome:
        values = self.loops[name].results()
        if np.isnan(values).any():
            frame = frames.numbers[np.isnan(values).any(axis=(1, 2))][0]
            raise GmpsimError(f"{name} produced NaN in frame {frame}; try precision: double")
        return Outcome(dict(zip(METRICS, np.moveaxis(values, -1, 0), strict=True)))

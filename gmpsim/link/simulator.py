"""Running frames through receivers, a batch at a time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import GmpsimError
from gmpsim.link.link import Link
from gmpsim.link.sizing import choose_width
from gmpsim.link.transmitter import Frames, Transmitter
from gmpsim.link.turbo import TurboLoop
from gmpsim.receivers import Receiver
from gmpsim.simd import Lanes, denormals_flushed

CONVERGED_DOUBT = 1e-3
"""With `early_stop`, a frame is done once the decoder expects fewer bit errors than this."""


class Outcome(NamedTuple):
    """What one receiver made of each frame: [frame, iteration]."""

    bit_errors: NDArray[np.int64]
    information: NDArray[np.float64]


class Simulator:
    """One worker's arrays and kernels for a link and some receivers, in one precision.

    A frame's outcome depends neither on the width nor on the other frames of its batch.
    """

    def __init__(
        self, link: Link, receivers: Sequence[Receiver], bits: int, width: int | None = None
    ) -> None:
        self.link = link
        self.width = width or choose_width(link, receivers, bits)
        self.transmitter = Transmitter(link, Lanes(bits, self.width))
        self.loops = {r.name: TurboLoop(link, r, self.transmitter) for r in receivers}
        self.poll: Callable[[], None] = lambda: None
        """Called between iterations; it may raise to abandon the work."""

    def run(self, frames: Frames, names: Sequence[str]) -> dict[str, Outcome]:
        everything = np.arange(len(frames.numbers))
        readings = {name: np.empty((self.link.iterations, 3, len(everything))) for name in names}
        with denormals_flushed():
            for name, late in self._round(frames, everything, readings).items():
                while len(late):
                    late = self._round(frames, late, {name: readings[name]})[name]
        for name, values in readings.items():
            if np.isnan(values).any():
                frame = frames.numbers[np.isnan(values).any(axis=(0, 1))][0]
                raise GmpsimError(f"{name} produced NaN in frame {frame}; try precision: double")
        return {
            name: Outcome(values[:, 0].T.astype(np.int64), values[:, 1].T)
            for name, values in readings.items()
        }

    def _round(
        self, frames: Frames, chosen: NDArray[np.int64], readings: dict[str, NDArray[np.float64]]
    ) -> dict[str, NDArray[np.int64]]:
        """Fill in the chosen frames' readings, but for the stragglers, which are returned.

        A few slow frames would keep a whole batch iterating. They are cheaper to start again in
        a batch of their own kind.
        """
        patience = self.width // 4 if len(chosen) > 2 * self.width else 0
        padded = np.resize(chosen, (-(-len(chosen) // self.width), self.width))
        shape = (len(padded), self.link.iterations, 3, self.width)
        batches = {name: np.empty(shape) for name in readings}
        late = {name: np.zeros(padded.shape, bool) for name in readings}
        for index, batch in enumerate(padded):
            self.transmitter.send(frames, batch)
            for name in readings:
                late[name][index] = self._receive(self.loops[name], batches[name][index], patience)
        for name, values in readings.items():
            by_frame = np.moveaxis(batches[name], 0, 2).reshape(*shape[1:3], -1)
            values[..., chosen] = by_frame[..., : len(chosen)]
        return {name: chosen[flags.ravel()[: len(chosen)]] for name, flags in late.items()}

    def _receive(
        self, loop: TurboLoop, readings: NDArray[np.float64], patience: int
    ) -> NDArray[np.bool_] | bool:
        """Iterate on the current batch, and say which lanes were left unfinished."""
        loop.start()
        running = np.ones(self.width, bool)
        for iteration in range(len(readings)):
            self.poll()
            latest = loop.iterate(iteration)
            if not self.link.early_stop:
                readings[iteration] = latest
                continue
            np.copyto(readings[iteration:], latest, where=running)
            running &= latest[2] >= CONVERGED_DOUBT
            if iteration + 1 < len(readings) and np.count_nonzero(running) <= patience:
                return running
        return False

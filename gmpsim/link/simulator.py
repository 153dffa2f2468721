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

Doubts = NDArray[np.floating]
Hook = Callable[[NDArray[np.int64]], None]


def has_converged(doubt: Doubts, earlier: Doubts, strict: bool) -> NDArray[np.bool_]:
    """The early-stop rule, on the errors that the decoder expected in the last two iterations.

    Low doubt alone would not do: at a low BER the errors come from frames that seem fine. If the
    doubt before was low too, the equalizer had its final priors, and nothing is left to gain.
    `strict` is for where a rare, confidently wrong iteration would show: a detector that feeds
    on its own decisions, or the tiny rates of importance sampling.
    """
    return (doubt < 1e-2) & (doubt * earlier < 1e-4) & (earlier < (0.1 if strict else np.inf))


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
        self.link, self.bits = link, bits
        self.width = width or choose_width(link, receivers, bits)
        self.transmitter = Transmitter(link, Lanes(bits, self.width))
        self.loops = {r.name: TurboLoop(link, r, self.transmitter) for r in receivers}
        self.poll: Callable[[], None] = lambda: None
        """Called between iterations; it may raise to abandon the work."""

    def run(
        self, frames: Frames, names: Sequence[str], after_send: Hook = lambda batch: None
    ) -> dict[str, Outcome]:
        """`after_send` may alter each batch. It is told the batch's places among the frames."""
        everything = np.arange(len(frames.numbers))
        if self.link.early_stop:  # frames with like channels converge together
            energies = np.square(np.abs(frames.taps)).sum(axis=(-3, -2))
            everything = np.argsort(energies.prod(axis=-1).reshape(len(everything), -1).sum(axis=1))
        readings = {name: np.empty((self.link.iterations, 3, len(everything))) for name in names}
        with denormals_flushed():
            for name, late in self._round(frames, everything, readings, after_send).items():
                while len(late):
                    late = self._round(frames, late, {name: readings[name]}, after_send)[name]
        for name, values in readings.items():
            if np.isnan(values).any():
                frame = frames.numbers[np.isnan(values).any(axis=(0, 1))][0]
                raise GmpsimError(f"{name} produced NaN in frame {frame}; try precision: double")
        return {
            name: Outcome(values[:, 0].T.astype(np.int64), values[:, 1].T)
            for name, values in readings.items()
        }

    def _round(
        self,
        frames: Frames,
        chosen: NDArray[np.int64],
        readings: dict[str, NDArray[np.float64]],
        after_send: Hook,
    ) -> dict[str, NDArray[np.int64]]:
        """Fill in the chosen frames' readings, but for the stragglers, which are returned.

        A few slow frames would keep a whole batch iterating. They are cheaper to start again in
        a batch of their own kind.
        """
        may_defer = len(chosen) > 2 * self.width
        padded = np.resize(chosen, (-(-len(chosen) // self.width), self.width))
        shape = (len(padded), self.link.iterations, 3, self.width)
        batches = {name: np.empty(shape) for name in readings}
        late = {name: np.zeros(padded.shape, bool) for name in readings}
        for index, batch in enumerate(padded):
            self.transmitter.send(frames, batch)
            after_send(batch)
            for name in readings:
                late[name][index] = self._receive(self.loops[name], batches[name][index], may_defer)
        for name, values in readings.items():
            by_frame = np.moveaxis(batches[name], 0, 2).reshape(*shape[1:3], -1)
            values[..., chosen] = by_frame[..., : len(chosen)]
        return {name: chosen[flags.ravel()[: len(chosen)]] for name, flags in late.items()}

    def _receive(
        self, loop: TurboLoop, readings: NDArray[np.float64], may_defer: bool
    ) -> NDArray[np.bool_] | bool:
        """Iterate on the current batch, and say which lanes were left unfinished."""
        loop.start()
        if not self.link.early_stop:
            for iteration in range(len(readings)):
                self.poll()
                readings[iteration] = loop.iterate(iteration)
            return False
        running = np.ones(self.width, bool)
        strict = loop.receiver.has_memory or self.link.weighted
        for iteration in range(len(readings)):
            self.poll()
            np.copyto(readings[iteration:], loop.iterate(iteration), where=running)
            if iteration:
                running &= ~has_converged(
                    readings[iteration, 2], readings[iteration - 1, 2], strict
                )
            left = np.count_nonzero(running)
            worth_deferring = may_defer and left * (iteration + 2.5) < self.width
            if iteration + 1 < len(readings) and (worth_deferring or not left):
                return running
        return False

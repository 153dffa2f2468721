"""Running frames through receivers, a batch at a time."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import GmpsimError
from gmpsim.link import stragglers
from gmpsim.link.chain import Chain
from gmpsim.link.frames import Frames
from gmpsim.link.link import Link
from gmpsim.link.meters import Reading
from gmpsim.link.sizing import choose_width
from gmpsim.link.turbo import TurboLoop
from gmpsim.receivers import Receiver
from gmpsim.simd import Lanes, denormals_flushed
from gmpsim.simd.cache import compile_seconds

Places = NDArray[np.int64]
"""Indices into the frames of one call."""
Tilt = Callable[[Places], NDArray[np.float64]]
"""Alters the noise of the batch just sent, before any receiver hears it, and gives its weights."""


def running_seconds() -> float:
    """A clock that stands still while this thread waits for the compiler."""
    return time.perf_counter() - compile_seconds()


class Outcome(NamedTuple):
    """What one receiver made of each frame: [frame, iteration], but the weights [frame]."""

    bit_errors: NDArray[np.int64]
    information: NDArray[np.float64]
    weights: NDArray[np.float64]
    tap_errors: NDArray[np.float64]


class _Sheet:
    """One receiver's readings of the frames of one call, as they are filled in."""

    def __init__(self, frames: int, iterations: int) -> None:
        self.readings = np.empty((frames, iterations, len(Reading)))
        self.weights = np.ones(frames)
        self.unfinished = np.zeros(frames, bool)


class Simulator:
    """One worker's arrays and kernels for a link and some receivers, in one precision.

    A frame's outcome depends neither on the width nor on the other frames of its batch.
    """

    def __init__(
        self, link: Link, receivers: Sequence[Receiver], bits: int, width: int | None = None
    ) -> None:
        self.link, self.bits = link, bits
        self.width = width or choose_width(link, receivers, bits)
        self.chain = Chain(link, receivers, Lanes(bits, self.width))
        self.poll: Callable[[], None] = lambda: None
        """Called between iterations; it may raise to abandon the work."""
        self.spent = {receiver.name: 0.0 for receiver in receivers}
        """The seconds that each receiver's own stages have taken."""
        self._readings = np.empty((link.iterations, len(Reading), self.width))

    def run(
        self, frames: Frames, names: Sequence[str], tilt: Tilt | None = None
    ) -> dict[str, Outcome]:
        count = len(frames.numbers)
        sheets = {name: _Sheet(count, self.link.iterations) for name in names}
        order = stragglers.like_together(frames) if self.link.early_stop else np.arange(count)
        with denormals_flushed():
            self._send_all(frames, order, sheets, tilt)
            for name, sheet in sheets.items():
                while sheet.unfinished.any():
                    self._send_all(frames, order[sheet.unfinished[order]], {name: sheet}, tilt)
        return {name: _outcome(name, sheet, frames) for name, sheet in sheets.items()}

    def _send_all(
        self, frames: Frames, places: Places, sheets: Mapping[str, _Sheet], tilt: Tilt | None
    ) -> None:
        """Send each of these frames once, to every receiver that has a sheet."""
        batches = np.resize(places, (-(-len(places) // self.width), self.width))
        may_leave = len(batches) >= stragglers.FEWEST_BATCHES
        for batch in batches:
            self.chain.transmitter.send(frames.take(batch))
            weights = tilt(batch) if tilt else None
            self.chain.shared.reset()
            for name, sheet in sheets.items():
                loop, start = self.chain.loops[name], running_seconds()
                loop.reset()
                if loop.finished is None:
                    self._iterate_fully(loop)
                else:
                    sheet.unfinished[batch] = self._iterate_until(loop, loop.finished, may_leave)
                self.spent[name] += running_seconds() - start
                sheet.readings[batch] = self._readings.transpose(2, 0, 1)
                if weights is not None:
                    sheet.weights[batch] = weights

    def _iterate_fully(self, loop: TurboLoop) -> None:
        for iteration in range(self.link.iterations):
            self.poll()
            loop.step(iteration)
            self._readings[iteration] = loop.readings

    def _iterate_until(
        self, loop: TurboLoop, finished: NDArray[np.bool_], may_leave: bool
    ) -> NDArray[np.bool_]:
        """A finished lane keeps its last readings. Returns the lanes that were left unfinished."""
        running = ~finished
        for iteration in range(self.link.iterations):
            left = int(np.count_nonzero(running))
            if not left or (may_leave and stragglers.worth_leaving(left, self.width, iteration)):
                return running
            self.poll()
            loop.step(iteration)
            np.copyto(self._readings[iteration:], loop.readings, where=running)
            running = ~finished
        return np.zeros(self.width, bool)


def _outcome(name: str, sheet: _Sheet, frames: Frames) -> Outcome:
    if np.isnan(sheet.readings).any():
        frame = frames.numbers[np.isnan(sheet.readings).any(axis=(1, 2))][0]
        raise GmpsimError(f"{name} produced NaN in frame {frame}; try precision: double")
    errors = sheet.readings[..., Reading.ERRORS].astype(np.int64)
    information, taps = (
        sheet.readings[..., own] for own in (Reading.INFORMATION, Reading.TAP_ERROR)
    )
    return Outcome(errors, information, sheet.weights, taps)

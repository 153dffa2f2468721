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
from gmpsim.link.metrics import Reading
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

    def enter(
        self, places: Places, readings: NDArray[np.float64], depths: NDArray[np.int64] | None
    ) -> None:
        """`readings` is [frame, step, reading], for steps that begin at each frame's depth."""
        if depths is None:
            self.readings[places] = readings
            return
        frames, iterations = np.nonzero(np.arange(readings.shape[1]) >= depths[:, None])
        self.readings[places[frames], iterations] = readings[frames, iterations - depths[frames]]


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
        self._sending = 0.0
        """The seconds that the latest batch took to send."""
        self._readings = np.empty((link.iterations, len(Reading), self.width))

    def run(
        self, frames: Frames, names: Sequence[str], tilt: Tilt | None = None
    ) -> dict[str, Outcome]:
        count = len(frames.numbers)
        sheets = {name: _Sheet(count, self.link.iterations) for name in names}
        order = stragglers.like_together(frames) if self.link.early_stop else np.arange(count)
        may_leave = count >= stragglers.FEWEST_BATCHES * self.width
        waiting = {name: self.chain.loops[name].stragglers for name in names}
        for own in waiting.values():
            own.clear()
        with denormals_flushed():
            for first in range(0, count, self.width):
                self._run_batch(frames, order[first : first + self.width], sheets, tilt, may_leave)
                for name, own in waiting.items():
                    while len(own) >= (self.width if first + self.width < count else 1):
                        is_full, (places, depths) = len(own) > self.width // 2, own.call_up()
                        self._run_batch(frames, places, {name: sheets[name]}, tilt, is_full, depths)
        return {name: _outcome(name, sheet, frames) for name, sheet in sheets.items()}

    def _run_batch(
        self,
        frames: Frames,
        places: Places,
        sheets: Mapping[str, _Sheet],
        tilt: Tilt | None,
        may_leave: bool,
        depths: NDArray[np.int64] | None = None,
    ) -> None:
        """Send these frames to every receiver that has a sheet. Stragglers have `depths`."""
        start, used = running_seconds(), len(places)
        batch = places if used == self.width else np.resize(places, self.width)
        self.chain.transmitter.send(frames.take(batch))
        weights = tilt(batch) if tilt else None
        self.chain.shared.reset()
        self._sending = running_seconds() - start
        for name, sheet in sheets.items():
            loop, start = self.chain.loops[name], running_seconds()
            loop.reset()
            if depths is not None:
                loop.resume()
            if loop.finished is None:
                self._iterate_fully(loop)
            else:
                self._iterate_until_finished(loop, places, depths, may_leave)
            self.spent[name] += running_seconds() - start
            sheet.enter(places, self._readings.transpose(2, 0, 1)[:used], depths)
            if weights is not None:
                sheet.weights[places] = weights[:used]

    def _iterate_fully(self, loop: TurboLoop) -> None:
        for iteration in range(self.link.iterations):
            self.poll()
            loop.step(iteration)
            self._readings[iteration] = loop.readings

    def _iterate_until_finished(
        self, loop: TurboLoop, places: Places, depths: NDArray[np.int64] | None, may_leave: bool
    ) -> None:
        """A finished lane keeps its last readings."""
        assert loop.finished is not None
        done = np.full(self.width, self.link.iterations)  # spare lanes are done at once
        done[: len(places)] = 0 if depths is None else depths
        first, start = int(done.min()), running_seconds()
        for steps in range(self.link.iterations - first):
            running = (done < self.link.iterations - steps) & ~loop.finished
            if not (left := int(np.count_nonzero(running))):
                return
            if may_leave and steps and first + steps >= loop.steady_from:
                sending = self._sending * steps / max(running_seconds() - start, 1e-9)
                if loop.stragglers.are_worth_leaving(left, steps, sending):
                    lanes = np.flatnonzero(running)
                    loop.stragglers.leave(lanes, places[lanes], done[lanes] + steps)
                    return
            self.poll()
            loop.step(first + steps)
            np.copyto(self._readings[steps:], loop.readings, where=running)


def _outcome(name: str, sheet: _Sheet, frames: Frames) -> Outcome:
    if np.isnan(sheet.readings).any():
        frame = frames.numbers[np.isnan(sheet.readings).any(axis=(1, 2))][0]
        raise GmpsimError(f"{name} produced NaN in frame {frame}; try precision: double")
    errors = sheet.readings[..., Reading.ERRORS].astype(np.int64)
    information, taps = (
        sheet.readings[..., own] for own in (Reading.INFORMATION, Reading.TAP_ERROR)
    )
    return Outcome(errors, information, sheet.weights, taps)

"""Iterating one turbo loop on batch after batch, and keeping its metrics for every frame."""

import time

import numpy as np

from gmpsim.arrays import Floats, Integers
from gmpsim.batches import Batch, Poll
from gmpsim.link.chain import Chain
from gmpsim.link.compaction import WaitingFrames
from gmpsim.link.metrics import METRICS, Metrics
from gmpsim.simd.cache import compile_seconds
from gmpsim.turbo import TurboLoop


def running_seconds() -> float:
    """A clock that stands still while this thread waits for the compiler."""
    return time.perf_counter() - compile_seconds()


class MeasuredLoop:
    """Call `begin` for some frames, `run` for each batch of them, and then `results`."""

    def __init__(self, chain: Chain, loop: TurboLoop) -> None:
        self._loop, self._metrics = loop, Metrics(chain, loop)
        self._width, self._iterations = chain.lanes.width, chain.link.iterations
        self._step_metrics = np.empty((self._iterations, len(METRICS), self._width))
        """The metrics after each step on the current batch."""
        self.waiting = WaitingFrames(chain.lanes, () if loop.finished is None else loop.memory)
        self.seconds = 0.0
        """The time that the loop and its metrics have taken."""

    def begin(self, frames: int, poll: Poll) -> None:
        self._poll = poll
        self._values = np.empty((frames, self._iterations, len(METRICS)))
        self._measured = np.zeros(frames, np.int64)
        """[frame]: how many of its iterations have their values."""
        self.waiting.clear()

    def run(self, batch: Batch, sending: float | None, behind: Integers | None = None) -> None:
        """Iterate on the batch that the chain has just sent.

        Args:
            batch: The frames in the lanes.
            sending: The seconds that it took to send them; None if no frame may be set aside.
            behind: For frames that have waited, the iterations that each has had.
        """
        start = running_seconds()
        self._loop.reset()
        if behind is not None and self.waiting.resumes:
            self.waiting.restore()
            self._loop.resume()
        if self._loop.finished is None:
            self._run_all_iterations(batch)
        else:
            first = np.zeros(batch.used, np.int64) if behind is None else behind
            self._record(batch.frames, first, self._run_until_finished(batch, first, sending))
        self.seconds += running_seconds() - start

    def results(self) -> Floats:
        """[frame, iteration, metric]. A frame that ended early repeats its last values."""
        if self._measured.min() == self._iterations:
            return self._values
        latest = np.minimum(np.arange(self._iterations), self._measured[:, None] - 1)
        return self._values[np.arange(len(latest))[:, None], latest]

    def _step(self, iteration: int, step: int) -> None:
        self._poll()
        self._loop.step(iteration)
        self._metrics.measure()
        self._step_metrics[step] = self._metrics.values

    def _run_all_iterations(self, batch: Batch) -> None:
        count = self._loop.plan.iterations
        for iteration in range(count):
            self._step(iteration, iteration)
        by_frame = self._step_metrics[:count, :, : batch.used].transpose(2, 0, 1)
        self._values[batch.frames, :count] = by_frame
        self._measured[batch.frames] = count

    def _run_until_finished(self, batch: Batch, first: Integers, sending: float | None) -> Integers:
        """Returns the steps that each frame took. Each starts at its own `first` iteration.

        Frames wait only once the loop does the same in every iteration. So all lanes can be told
        the iteration of the least advanced.
        """
        assert self._loop.finished is not None
        finished = self._loop.finished[: batch.used]
        allowed, taken = self._iterations - first, np.zeros(batch.used, np.int64)
        earliest, start = int(first.min()), running_seconds()
        for step in range(self._iterations - earliest):
            running = (step < allowed) & ~finished
            count = int(np.count_nonzero(running))
            if not count:
                break
            if sending is not None and step and earliest + step >= self._loop.steady_from:
                step_seconds = max(running_seconds() - start, 1e-9) / step
                if self.waiting.is_worth_waiting(count, step, sending / step_seconds):
                    lanes = np.flatnonzero(running)
                    self.waiting.add(lanes, batch.frames[lanes], first[lanes] + step)
                    break
            self._step(earliest + step, step)
            taken += running
        return taken

    def _record(self, frames: Integers, first: Integers, taken: Integers) -> None:
        lanes, steps = np.nonzero(np.arange(self._iterations) < taken[:, None])
        self._values[frames[lanes], first[lanes] + steps] = self._step_metrics[steps, :, lanes]
        self._measured[frames] = first + taken

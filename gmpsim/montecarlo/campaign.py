"""The loop that keeps a pool busy, files its reports, and saves as it goes."""

import contextlib
import functools
import itertools
import queue
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any

from gmpsim.errors import Interrupted, stop_signals
from gmpsim.montecarlo.planner import Analysis, Planner
from gmpsim.montecarlo.pools import Pool, Work
from gmpsim.montecarlo.worker import Report, Task, simulate_frames
from gmpsim.results.disk import HeldError
from gmpsim.results.findings import Finding
from gmpsim.results.record import Record

_TICK_SECONDS = 0.1


class Observer:
    """Hears how a run is going. This one passes on only the warnings."""

    def starting(self, record: Record, resumed: bool) -> None: ...

    def point_ended(self, planner: Planner, receiver: str, point: float) -> None: ...

    def working_on(self, planner: Planner) -> None: ...

    def found(self, outcomes: list[Finding]) -> None:
        for finding in outcomes:
            if finding.problem:
                self.warn(f"{finding.name} {finding.problem}")

    def close(self) -> None: ...

    def warn(self, text: str) -> None:
        warnings.warn(text, stacklevel=4)


@contextlib.contextmanager
def _signals_deferred() -> Iterator[list[int]]:
    """Collect the signals to stop, so that none strikes in the middle of an update."""
    caught: list[int] = []
    in_main = threading.current_thread() is threading.main_thread()
    numbers = stop_signals() if in_main else []
    before = {n: signal.signal(n, lambda number, _: caught.append(number)) for n in numbers}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class Campaign:
    def __init__(
        self, pool: Pool, observer: Observer, save: Callable[[], None], save_every: float
    ) -> None:
        self._pool, self._observer, self._save, self._save_every = pool, observer, save, save_every
        self._finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._running: dict[Future[Any], Callable[[Any], None]] = {}
        self._next_save = self._last_report = time.monotonic()
        self._analysing: set[tuple[Planner, Analysis]] = set()
        self._unsaved, self._was_held = True, False

    def run(self, planners: list[Planner]) -> None:
        """Simulate until every point has ended. However it ends, progress is saved."""
        with _signals_deferred() as caught:
            try:
                while not caught and (planners := self._announce(planners)):
                    self._save_if_due()
                    self._dispatch(planners)
                    self._collect()
            finally:
                self._pool.close()
                self._save()
        if caught:
            raise Interrupted(caught[0])

    def _announce(self, planners: list[Planner]) -> list[Planner]:
        """Report ended points in the scenario's order; return the cases that are still open."""
        for index, planner in enumerate(planners):
            for receiver, point in planner.close_finished():
                self._observer.point_ended(planner, receiver, point)
            if planner.open or planner.analyses:
                self._observer.working_on(planner)
                return planners[index:]
        return []

    def _save_if_due(self) -> None:
        start = time.monotonic()
        if self._unsaved and start >= self._next_save:
            try:
                self._save()
            except HeldError as error:
                if not self._was_held:
                    self._observer.warn(f"{error}. The run goes on")
                self._was_held = True
            spent = time.monotonic() - start  # a huge file is saved less often
            self._next_save, self._unsaved = start + max(self._save_every, 5 * spent), False

    def _work(
        self, planner: Planner, workers: int
    ) -> Iterator[tuple[Work, Any, Callable[..., None]]]:
        """What a case can hand out now, each with the function that takes its result."""
        while task := planner.next_task(workers):
            yield simulate_frames, task, functools.partial(self._absorb, planner, task)
        for analysis in planner.analyses:
            if (planner, analysis) not in self._analysing:
                self._analysing.add((planner, analysis))
                absorb = functools.partial(planner.absorb_analysis, analysis)
                yield analysis.work, analysis.task, absorb

    def _dispatch(self, planners: list[Planner]) -> None:
        workers = self._pool.workers()
        for planner in planners:
            room = max(0, 2 * workers - len(self._running))
            for work, task, absorb in itertools.islice(self._work(planner, workers), room):
                future = self._pool.submit(work, planner.case, task)
                self._running[future] = absorb
                future.add_done_callback(self._finished.put)

    def _absorb(self, planner: Planner, task: Task, report: Report) -> None:
        now = time.monotonic()
        planner.absorb(task, report, min(now - self._last_report, report.seconds))
        self._last_report = now

    def _collect(self) -> None:
        with contextlib.suppress(queue.Empty):
            future = self._finished.get(timeout=_TICK_SECONDS)
            while True:
                self._running.pop(future)(future.result())
                self._unsaved = True
                future = self._finished.get_nowait()

"""The loop that keeps a pool busy, joins its results, and saves as it goes."""

import contextlib
import queue
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any

from gmpsim.errors import Interrupted, stop_signals
from gmpsim.montecarlo.measurement import Measurement
from gmpsim.montecarlo.plan import CasePlan
from gmpsim.montecarlo.pools import Pool
from gmpsim.results.disk import HeldError
from gmpsim.results.findings import Finding
from gmpsim.results.record import Record

_TICK_SECONDS = 0.1


class Observer:
    """Is told how a run is going. This one passes on only the warnings."""

    def starting(self, record: Record, resumed: bool) -> None: ...

    def point_ended(self, plan: CasePlan, receiver: str, point: float) -> None: ...

    def working_on(self, plan: CasePlan) -> None: ...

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
        self._running: dict[Future[Any], tuple[Measurement[Any, Any], Any]] = {}
        self._next_save = self._last_result = time.monotonic()
        self._unsaved, self._was_held = True, False

    def run(self, plans: list[CasePlan]) -> None:
        """Simulate until every point has ended. However it ends, progress is saved."""
        with _signals_deferred() as caught:
            try:
                while not caught and (plans := self._announce(plans)):
                    self._save_if_due()
                    self._dispatch(plans)
                    self._collect()
            finally:
                self._pool.close()
                self._save()
        if caught:
            raise Interrupted(caught[0])

    def _announce(self, plans: list[CasePlan]) -> list[CasePlan]:
        """Report ended points in the scenario's order; return the cases that are still open."""
        for index, plan in enumerate(plans):
            for receiver, point in plan.error_rates.close_finished():
                self._observer.point_ended(plan, receiver, point)
            if plan.unfinished:
                self._observer.working_on(plan)
                return plans[index:]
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

    def _dispatch(self, plans: list[CasePlan]) -> None:
        """Keep two tasks for each worker under way, so that none waits for its next."""
        workers = self._pool.workers()
        for plan in plans:
            for measurement in plan.measurements:
                while len(self._running) < 2 * workers and (task := measurement.next_task(workers)):
                    future = self._pool.submit(measurement.run, plan.case, task)
                    self._running[future] = (measurement, task)
                    future.add_done_callback(self._finished.put)

    def _join(self, future: Future[Any]) -> None:
        measurement, task = self._running.pop(future)
        now = time.monotonic()
        measurement.join(task, future.result(), now - self._last_result)
        self._last_result, self._unsaved = now, True

    def _collect(self) -> None:
        with contextlib.suppress(queue.Empty):
            future = self._finished.get(timeout=_TICK_SECONDS)
            while True:
                self._join(future)
                future = self._finished.get_nowait()

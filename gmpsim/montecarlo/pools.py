"""Where tasks run. Kernels release the interpreter's lock, so local workers are threads."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any, ClassVar, Protocol

from gmpsim.batches import Poll
from gmpsim.scenario import Case

Work = Callable[[Case, Any, Poll], Any]


class Pool(Protocol):
    task_seconds: ClassVar[float]
    """Long enough to hide the cost of dispatch, short enough that little is lost to a kill."""

    def workers(self) -> int:
        """How many tasks can run at once just now."""

    def submit(self, work: Work, case: Case, task: Any) -> "Future[Any]": ...

    def close(self) -> None:
        """Abandon all tasks, without waiting for them."""


class LocalPool:
    """Its threads are daemons, as a kernel cannot be stopped and may run for hours.

    Python waits at exit for those of a ThreadPoolExecutor.
    """

    task_seconds: ClassVar[float] = 0.2

    def __init__(self, workers: int) -> None:
        self._workers, self._started, self._closed = workers, 0, threading.Event()
        self._tasks: queue.SimpleQueue[tuple[Future[Any], Work, Case, Any] | None]
        self._tasks = queue.SimpleQueue()

    def workers(self) -> int:
        return self._workers

    def _poll(self) -> None:
        if self._closed.is_set():
            raise CancelledError

    def _serve(self) -> None:
        for future, work, case, task in iter(self._tasks.get, None):
            try:
                self._poll()
                future.set_result(work(case, task, self._poll))
            except BaseException as error:
                future.set_exception(error)

    def submit(self, work: Work, case: Case, task: Any) -> "Future[Any]":
        future: Future[Any] = Future()
        self._tasks.put((future, work, case, task))
        if self._started < self._workers:
            threading.Thread(
                target=self._serve, name=f"gmpsim_{self._started}", daemon=True
            ).start()
            self._started += 1
        return future

    def close(self) -> None:
        self._closed.set()
        for _ in range(self._started):
            self._tasks.put(None)

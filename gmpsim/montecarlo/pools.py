"""Where tasks run. Kernels release the interpreter's lock, so local workers are threads."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any, ClassVar, Protocol

from gmpsim.montecarlo.worker import Poll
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


def available_cores() -> int:
    """The cores that this process may use, which under a batch system are not all of them."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def affordable_workers(bytes_each: int) -> int:
    """All cores, unless their arrays would take over three quarters of the memory."""
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return max(1, min(available_cores(), 3 * memory // (4 * bytes_each)))


class LocalPool:
    task_seconds: ClassVar[float] = 0.2

    def __init__(self, workers: int) -> None:
        self._workers, self._closed = workers, threading.Event()
        self._executor = ThreadPoolExecutor(workers, "gmpsim")

    def workers(self) -> int:
        return self._workers

    def _poll(self) -> None:
        if self._closed.is_set():
            raise CancelledError

    def submit(self, work: Work, case: Case, task: Any) -> "Future[Any]":
        return self._executor.submit(work, case, task, self._poll)

    def close(self) -> None:
        self._closed.set()
        self._executor.shutdown(wait=False, cancel_futures=True)

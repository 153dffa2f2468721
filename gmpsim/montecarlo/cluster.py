"""Running tasks on the workers of a Dask cluster."""

import functools
import hashlib
import pickle
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numba

from gmpsim import version
from gmpsim.errors import GmpsimError
from gmpsim.montecarlo.pools import Work
from gmpsim.montecarlo.roster import MEMORY_ADVICE, Roster
from gmpsim.scenario import Case

_ATTEMPTS = 5
_CALL = "__import__('importlib').import_module('gmpsim.montecarlo.cluster').run_remotely(*given)"
"""A task names gmpsim only in text. A worker that cannot unpickle a task dies without a word,
whereas one that cannot import in a task reports it."""


@functools.cache
def _code_digest() -> str:
    """The same on every system, whatever its line ends and its order of paths."""
    sources = sorted(
        path.read_text("utf-8") for path in Path(version.__file__).parent.rglob("*.py")
    )
    return hashlib.sha256("".join(sources).encode()).hexdigest()[:8]


def fingerprint() -> str:
    """Dask compares its own version between machines, but neither gmpsim's nor numba's."""
    return f"gmpsim {version.__version__} (code {_code_digest()}) with numba {numba.__version__}"


@functools.lru_cache(maxsize=2)
def _unpack(packed: bytes) -> Any:
    return pickle.loads(packed)


def run_remotely(expected: str, packed_case: bytes, packed_work: bytes) -> Any:
    """Every task checks its worker, as one may join at any time. Keep this name and signature."""
    if fingerprint() != expected:
        raise GmpsimError(f"a worker runs {fingerprint()}, but this is {expected}; it is refused")
    work, task = pickle.loads(packed_work)
    return work(_unpack(packed_case), task, lambda: None)


def _explain(error: BaseException) -> GmpsimError:
    if isinstance(error, ImportError):
        lacking = "gmpsim" if error.name == "gmpsim" else f"a part of what gmpsim needs ({error})"
        return GmpsimError(f"a worker lacks {lacking}; install {fingerprint()} on every worker")
    if isinstance(error, MemoryError):
        return GmpsimError(f"a worker ran out of memory; {MEMORY_ADVICE}")
    if type(error).__name__ == "KilledWorker":
        return GmpsimError(f"workers keep dying, most likely for lack of memory; {MEMORY_ADVICE}")
    return GmpsimError(f"a task failed on the cluster: {type(error).__name__}: {error}")


@dataclass
class _Order:
    """A task for the cluster. Of several copies, the first to end gives the result."""

    result: "Future[Any]"
    case: Case
    packed_work: bytes
    failures: int = 0


class ClusterPool:
    """Dask reruns the tasks of a worker that dies. A ledger ignores frames that it has."""

    task_seconds: ClassVar[float] = 1.0

    def __init__(self, client: Any, warn: Callable[[str], None], patience: float) -> None:
        self._client, self._roster = client, Roster(client, warn, patience)
        self._cases: dict[int, Any] = {}
        self._remote: dict[Any, _Order] = {}
        self._copied: set[str] = set()
        self._counted = -float("inf")
        self._closed = False

    def workers(self) -> int:
        if time.monotonic() - self._counted >= 1:
            self._roster.update()
            if self._roster.threads:
                self._copy(self._roster.held_up())
            self._counted = time.monotonic()
        return self._roster.threads

    def _copy(self, held_up: set[str]) -> None:
        """Send again what paused workers hold, as Dask may leave it with them for good."""
        lost_cases = {case for case, remote in self._cases.copy().items() if remote.key in held_up}
        for case in lost_cases:
            del self._cases[case]
        for remote, order in self._remote.copy().items():
            stuck = remote.key in held_up or id(order.case) in lost_cases
            if stuck and remote.key not in self._copied and not order.result.done():
                self._copied.add(remote.key)
                self._send(order)

    def submit(self, work: Work, case: Case, task: Any) -> "Future[Any]":
        order = _Order(Future(), case, pickle.dumps((work, task)))
        self._send(order)
        return order.result

    def _send(self, order: _Order) -> None:
        if (case := self._cases.get(id(order.case))) is None:
            # As a task, and not as scattered data, the case outlives the workers that hold it.
            key = f"gmpsim-case-{uuid.uuid4().hex}"
            case = self._client.submit(bytes, pickle.dumps(order.case), key=key)
            self._cases[id(order.case)] = case
        names = {"given": [fingerprint(), case, order.packed_work]}
        remote = self._client.submit(eval, _CALL, names, key=f"gmpsim-{uuid.uuid4().hex}")
        self._remote[remote] = order
        remote.add_done_callback(self._deliver)

    def _deliver(self, remote: Any) -> None:
        order = self._remote.pop(remote)
        if self._closed or order.result.done():
            return
        try:
            order.result.set_result(remote.result())
        except GmpsimError as error:
            order.result.set_exception(error)
        except BaseException as error:
            order.failures += 1
            lasting = isinstance(error, ImportError) or self._client.status != "running"
            if lasting or order.failures >= _ATTEMPTS:
                order.result.set_exception(_explain(error))
            else:
                self._send(order)

    def close(self) -> None:
        self._closed = True
        for remote in [*self._remote.copy(), *self._cases.copy().values()]:
            remote.release()

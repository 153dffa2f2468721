"""Running tasks on the workers of a Dask cluster."""

import contextlib
import functools
import hashlib
import pickle
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from pathlib import Path
from typing import Any, ClassVar

import numba

from gmpsim import version
from gmpsim.errors import GmpsimError, InputError
from gmpsim.montecarlo.pools import Work
from gmpsim.scenario import Case

CONNECT_SECONDS = 10.0
_ATTEMPTS = 5


@functools.cache
def _code_digest() -> str:
    sources = sorted(Path(version.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]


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


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at this address, under the user's own Dask and TLS settings."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install gmpsim with its `cluster` extra"
        ) from None
    if not address.strip():
        raise InputError("--scheduler needs an address, as in tcp://host:8786")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address}: {error}") from None
    except (OSError, RuntimeError) as error:
        raise GmpsimError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        yield client
    finally:
        with contextlib.suppress(Exception):  # the scheduler may be gone
            client.close(timeout=1)


class ClusterPool:
    """Dask reruns the tasks of a worker that dies. A ledger ignores frames that it has."""

    task_seconds: ClassVar[float] = 1.0

    def __init__(self, client: Any, warn: Callable[[str], None], patience: float) -> None:
        self._client, self._warn, self._patience = client, warn, patience
        self._cases: dict[int, Any] = {}
        self._remote: set[Any] = set()
        self._threads, self._counted = 0, -float("inf")
        self._idle_since: float | None = None
        self._closed = False

    def workers(self) -> int:
        if (now := time.monotonic()) - self._counted < 1:
            return self._threads
        try:
            counts = self._client.sync(self._client.scheduler.ncores, callback_timeout=60)
        except Exception as error:  # Dask has many ways to say that its scheduler is gone
            raise GmpsimError(f"lost the Dask scheduler: {error or type(error).__name__}") from None
        self._threads, self._counted = sum(counts.values()), now
        if self._threads:
            self._idle_since = None
        elif self._idle_since is None:
            self._idle_since = now
            self._warn(f"the cluster has no workers; waiting up to {self._patience:g} s for one")
        elif now - self._idle_since >= self._patience:
            raise GmpsimError(f"no workers joined the cluster within {self._patience:g} s")
        return self._threads

    def submit(self, work: Work, case: Case, task: Any) -> "Future[Any]":
        if id(case) not in self._cases:
            # As a task, and not as scattered data, the case outlives the workers that hold it.
            key = f"gmpsim-case-{uuid.uuid4().hex}"
            self._cases[id(case)] = self._client.submit(bytes, pickle.dumps(case), key=key)
        local: Future[Any] = Future()
        self._send(local, (fingerprint(), self._cases[id(case)], pickle.dumps((work, task))), 1)
        return local

    def _send(self, local: "Future[Any]", arguments: tuple[Any, ...], attempt: int) -> None:
        def deliver(remote: Any) -> None:
            if self._closed:
                return
            try:
                local.set_result(remote.result())
            except GmpsimError as error:
                local.set_exception(error)
            except BaseException as error:
                if attempt < _ATTEMPTS and self._client.status == "running":
                    self._send(local, arguments, attempt + 1)
                else:
                    problem = f"{type(error).__name__}: {error}"
                    local.set_exception(GmpsimError(f"a task failed on the cluster: {problem}"))
            self._remote.discard(remote)

        remote = self._client.submit(run_remotely, *arguments, key=f"gmpsim-{uuid.uuid4().hex}")
        self._remote.add(remote)
        remote.add_done_callback(deliver)

    def close(self) -> None:
        self._closed = True
        for remote in [*self._remote, *self._cases.values()]:
            remote.release()

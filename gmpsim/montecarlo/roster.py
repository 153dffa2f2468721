"""Which workers of a Dask cluster can take tasks, and how long to wait when none can."""

import time
from collections.abc import Callable
from typing import Any

from gmpsim.errors import GmpsimError

MEMORY_ADVICE = "give each worker more memory (--memory-limit) or fewer threads"
_ANSWER_SECONDS = 60.0
_VERSION_SECONDS = 3.0
"""Short, since the run stands still meanwhile. A silent worker is asked again."""


def _local_version(package: str) -> str:
    from distributed.versions import get_versions  # Dask is optional

    return str(get_versions()["packages"][package])


def _check_versions(who: str, versions: dict[str, Any]) -> None:
    for name in ("distributed", "dask"):
        theirs, ours = versions["packages"].get(name), _local_version(name)
        if theirs != ours:
            problem = f"{who} runs another Dask version: {name} {theirs}, but this is {ours}"
            raise GmpsimError(f"{problem}; install the same on every machine")


class Roster:
    def __init__(self, client: Any, warn: Callable[[str], None], patience: float) -> None:
        self._client, self._warn, self._patience = client, warn, patience
        self._checked: set[str] = set()
        self._idle_since: float | None = None
        self._warned: set[str] = set()
        self._was_paused = False
        self.threads = 0
        self.paused: list[str] = []
        _check_versions("the scheduler", self._ask("versions"))

    def _ask(self, question: str, **arguments: Any) -> Any:
        try:
            call = getattr(self._client.scheduler, question)
            return self._client.sync(call, callback_timeout=_ANSWER_SECONDS, **arguments)
        except Exception as error:  # Dask has many ways to say that its scheduler is gone
            problem = str(error) or type(error).__name__
            raise GmpsimError(f"lost the Dask scheduler: {problem}") from None

    def update(self) -> None:
        """Count the threads. Raise if a worker is unfit, or none has run for too long."""
        workers = self._ask("ncores")
        running = self._ask("ncores_running")
        self.threads = sum(running.values())
        self.paused = [address for address in workers if address not in running]
        self._check_newcomers([address for address in running if address not in self._checked])
        if self.threads:
            self._idle_since, self._was_paused = None, False
        else:
            self._wait()

    def held_up(self) -> set[str]:
        """The keys of the tasks that paused workers were given."""
        if not self.paused:
            return set()
        given = self._ask("processing")
        return {key for address in self.paused for key in given.get(address, ())}

    def _check_newcomers(self, addresses: list[str]) -> None:
        if not addresses:
            return
        try:
            answers = self._client.sync(
                self._client.scheduler.broadcast,
                msg={"op": "versions"},
                workers=addresses,
                on_error="ignore",
                callback_timeout=_VERSION_SECONDS,
            )
        except OSError:
            return
        for address, versions in answers.items():
            _check_versions(f"the worker at {address}", versions)
            self._checked.add(address)

    def _wait(self) -> None:
        now, limit = time.monotonic(), f"{self._patience:g} s"
        self._was_paused |= bool(self.paused)  # it stays the cause if the worker then dies
        if self._was_paused:
            warning = f"every worker has paused for lack of memory; waiting up to {limit}"
            failure = f"every worker has paused for lack of memory, for {limit}; {MEMORY_ADVICE}"
        else:
            warning = f"the cluster has no workers; waiting up to {limit} for one"
            failure = (
                f"no workers joined the cluster within {limit}; if some were started, see their "
                f"logs: they need Dask version {_local_version('distributed')}"
            )
        if self._idle_since is None:
            self._idle_since = now
        elif now - self._idle_since >= self._patience:
            raise GmpsimError(failure)
        if warning not in self._warned:  # a worker near its limit pauses again and again
            self._warned.add(warning)
            self._warn(warning)

"""From a scenario to its results."""

import contextlib
import os
from pathlib import Path
from typing import Any

from gmpsim.errors import InputError
from gmpsim.montecarlo.campaign import Campaign, Observer
from gmpsim.montecarlo.jobs import Shard
from gmpsim.montecarlo.measurement import Assignment
from gmpsim.montecarlo.plan import CasePlan
from gmpsim.montecarlo.pools import LocalPool, Pool
from gmpsim.montecarlo.progress import ProgressBar
from gmpsim.montecarlo.resources import affordable_workers
from gmpsim.montecarlo.resume import describe_run, open_record
from gmpsim.results.curves import Results, doubt_warnings
from gmpsim.results.disk import sole_writer
from gmpsim.results.findings import findings
from gmpsim.results.hdf5 import newest, write_record
from gmpsim.results.tables import partial_set
from gmpsim.scenario import Scenario, load_scenario, variants, warnings

MAX_WORKERS = 4096


def _pool(
    scenario: Scenario, workers: int | None, client: Any, wait: float, observer: Observer
) -> Pool:
    if client is not None:
        if workers is not None:
            raise InputError("a cluster has its own workers: give either it or a number of workers")
        from gmpsim.montecarlo.cluster import ClusterPool

        return ClusterPool(client, observer.warn, wait)
    if workers is None:
        workers = affordable_workers(max(v.case.memory_bytes() for v in variants(scenario)))
    if not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"the number of workers must be from 1 to {MAX_WORKERS}, not {workers}")
    return LocalPool(workers)


def run_scenario(
    scenario: Scenario,
    output: Path | None,
    observer: Observer,
    *,
    workers: int | None,
    client: Any,
    wait: float,
    shard: Shard,
    overwrite: bool,
    redo: bool,
    save_every: float,
) -> Results:
    if not 1 <= shard.number <= shard.total:
        raise InputError(f"there is no shard {shard.number} of {shard.total}: shards count from 1")
    if shard.total > 1 and any(case.find for _, case in variants(scenario)):
        raise InputError("`find` needs all counts to choose its points, so it cannot run in shards")
    with sole_writer(output) if output else contextlib.nullcontext():
        resumed = newest(output) if output and not overwrite else None
        record, cases, refusal = open_record(scenario, resumed, redo)
        if not cases:
            raise InputError(refusal)
        pool = _pool(scenario, workers, client, wait, observer)
        plans = [CasePlan(Assignment(*pair, shard, pool.task_seconds)) for pair in cases]
        how = {"workers": "Dask" if client else pool.workers(), "shard": list(shard)}
        record.runs.append(describe_run(scenario, **how))
        observer.starting(record, bool(resumed))
        for text in dict.fromkeys(text for case, _ in cases for text in warnings(case)):
            observer.warn(text)
        if refusal:
            observer.warn("some curves cannot be resumed; the others are run first")
        save = (lambda: write_record(output, record)) if output else (lambda: None)
        Campaign(pool, observer, save, save_every).run(plans)
    if shard.total == 1:
        for text in dict.fromkeys(filter(None, (partial_set(plan.record) for plan in plans))):
            observer.warn(text)
    results = Results(record)
    for text in doubt_warnings(results.curves) if shard.total == 1 else ():
        observer.warn(text)
    if any(case.find for case, _ in cases):
        observer.found(findings(results.curves))
    if refusal:
        raise InputError(refusal)
    return results


def simulate(
    scenario: Scenario | str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    client: Any = None,
    wait: float = 60.0,
    shard: tuple[int, int] = (1, 1),
    overwrite: bool = False,
    redo: bool = False,
    save_every: float = 2.0,
    progress: bool = False,
) -> Results:
    """Simulate a scenario, as `gmpsim run` does.

    Args:
        scenario: A scenario, or the path of its file.
        output: A results file to keep. If it exists, only what it lacks is computed.
        workers: Threads on this machine. Default: one for each core that the process may use,
            as far as its memory allows.
        client: A `distributed.Client`, whose workers are then used.
        wait: Seconds to wait while the cluster has no worker, or only paused ones.
        shard: (I, N) simulates the I-th of N shares of the frames, for `merge` to join.
        overwrite: Discard what `output` holds.
        redo: Discard only the curves of `output` that an edited plug-in or a correction in
            gmpsim keeps from being resumed.
        save_every: Seconds between saves.
        progress: Show a progress bar, which is a widget in a notebook that has ipywidgets.

    Raises:
        InputError: The scenario has a mistake, or `output` holds another scenario. If
            only some curves cannot be resumed, the others are simulated and saved first.
        GmpsimError: The run failed. What was done until then is saved.
    """
    observer = ProgressBar() if progress else Observer()
    with contextlib.closing(observer):
        return run_scenario(
            scenario if isinstance(scenario, Scenario) else load_scenario(scenario),
            None if output is None else Path(output),
            observer,
            workers=workers,
            client=client,
            wait=wait,
            shard=Shard(*shard),
            overwrite=overwrite,
            redo=redo,
            save_every=save_every,
        )

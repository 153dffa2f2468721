"""Cutting one case's unfinished points into tasks."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from gmpsim.link.compatibility import Feature, reason_declined
from gmpsim.link.sizing import choose_width
from gmpsim.montecarlo.exit_charts import ChartTask, chart_receiver
from gmpsim.montecarlo.jobs import Job, Shard
from gmpsim.montecarlo.pools import Work
from gmpsim.montecarlo.rates import measure_rates, missing_rates
from gmpsim.montecarlo.worker import Report, Task
from gmpsim.results.record import CaseRecord, Cell
from gmpsim.scenario import Case


class Analysis(NamedTuple):
    """A measurement besides the counts. It is done in one piece, and by the first shard."""

    what: str
    work: Work
    task: Any
    store: Callable[[Any], None]


class Planner:
    """Task sizes follow the measured speed. Counts do not depend on them."""

    def __init__(self, case: Case, record: CaseRecord, shard: Shard, task_seconds: float) -> None:
        self.case, self.record, self._shard = case, record, shard
        self._task_seconds = task_seconds
        self.open: dict[float, dict[str, Job]] = {}
        """The jobs that have not been announced as finished, by point and receiver."""
        self._open_points()
        self.analyses = self._missing_analyses() if shard.number == 1 else []
        """Those that have not come back."""
        self._ended: set[str] = set()
        self._widths: dict[int, int] = {}
        self._sizes: dict[tuple[str, ...], int] = {}

    def _open_points(self) -> None:
        case, record = self.case, self.record
        for point, receiver in itertools.product(case.points, case.receivers):
            ledger = record.ledger(Cell(receiver.name, point, case.seed))
            job = Job(ledger, case.stop, record.model(receiver.name), self._shard)
            self.open.setdefault(point, {})[receiver.name] = job

    def _missing_charts(self) -> list[ChartTask]:
        known = {(chart.receiver, chart.snr_db) for chart in self.record.exit_charts}
        tasks = (
            ChartTask(r.name, tuple(p for p in self.case.chart_points if (r.name, p) not in known))
            for r in self.case.receivers
            if not reason_declined(self.case, r, Feature.EXIT_CHART)
        )
        return [task for task in tasks if task.points]

    def _missing_analyses(self) -> list[Analysis]:
        record = self.record
        charts = ("EXIT charts", chart_receiver, self._missing_charts(), record.add_charts)
        rates = ("rates", measure_rates, missing_rates(self.case, record), record.add_rates)
        return [
            Analysis(what, work, task, store)
            for what, work, tasks, store in (charts, rates)
            for task in tasks
        ]

    def absorb_analysis(self, analysis: Analysis, result: Any) -> None:
        analysis.store(result)
        self.analyses.remove(analysis)

    def _eligible(self) -> Iterator[tuple[float, dict[str, Job]]]:
        """With `min_ber`, a receiver's point waits for the verdict on the one before."""
        waiting: set[str] = set()
        for point, jobs in list(self.open.items()):
            yield point, {name: job for name, job in jobs.items() if name not in waiting}
            if self.case.stop.min_ber:
                waiting |= set(jobs)

    def next_task(self, workers: int) -> Task | None:
        for point, jobs in self._eligible():
            for bits, receivers in self.case.by_precision(point).items():
                if bits not in self._widths:
                    self._widths[bits] = choose_width(self.case, receivers, bits)
                group = {r.name: jobs[r.name] for r in receivers if r.name in jobs}
                while active := {
                    n: j for n, j in group.items() if not j.done and j.cursor < j.goal
                }:
                    if task := self._cut(point, bits, active, workers):
                        return task
        return None

    def _cut(self, point: float, bits: int, jobs: dict[str, Job], workers: int) -> Task | None:
        """Receivers that need the same frames share a task, and so the transmitter's work."""
        lead = min(jobs.values(), key=lambda job: (job.cursor, -job.goal))
        level = {name: job for name, job in jobs.items() if job.cursor == lead.cursor}
        until = min([lead.goal, *(job.cursor for job in jobs.values() if job.cursor > lead.cursor)])
        width = self._widths[bits]
        share = (until - lead.cursor) // (workers * self._shard.total)
        done = lead.cursor // self._shard.total
        size = min(self._sizes.get(tuple(level), width), max(share, 8 * width), done + width)
        frames = max(1, size // width) * width
        ranges, cursor = wanted = lead.upcoming(frames, until)
        names = tuple(name for name, job in level.items() if job.upcoming(frames, until) == wanted)
        for name in names:
            jobs[name].cursor = cursor
        return Task(point, bits, names, ranges) if ranges else None

    def absorb(self, task: Task, report: Report, wall_seconds: float) -> None:
        self._sizes[task.receivers] = int(
            task.frames * self._task_seconds / max(report.seconds, 1e-6)
        )
        for name, pieces in report.pieces.items():
            ledger = self.record.ledger(Cell(name, task.point, self.case.seed))
            self.record.add_effort(name, task.point, report.efforts[name])
            for piece in pieces:
                ledger.add(piece)
            if job := self.open.get(task.point, {}).get(name):
                ledger.seconds += wall_seconds
                job.review()

    def close_finished(self) -> list[tuple[str, float]]:
        """The receivers and points that have ended since the last call, lowest point first."""
        closed = []
        waiting: set[str] = set()
        for point, jobs in list(self.open.items()):
            for name, job in list(jobs.items()):
                if name in self._ended and not job.done:
                    job.ledger.skip(self.record.nothing)
                if not job.done or name in waiting:
                    waiting.add(name)
                    continue
                closed.append((name, point))
                del jobs[name]
                if self._ends_sweep(job):
                    self._ended.add(name)
            if not jobs:
                del self.open[point]
            if len(waiting) == len(self.case.receivers):
                break
        return closed

    def _ends_sweep(self, job: Job) -> bool:
        if self._shard.total > 1:
            return job.surely_below(self.case.stop.min_ber or 0)
        return self.record.ends_sweep(job.ledger, self.case.stop)

"""Measuring error rates: cutting a case's unfinished points into tasks."""

import itertools
from collections.abc import Iterator

from gmpsim.link.sizing import choose_width
from gmpsim.montecarlo.jobs import Job
from gmpsim.montecarlo.measurement import Assignment, Measurement
from gmpsim.montecarlo.worker import Report, Task, simulate_frames
from gmpsim.results.record import Cell

_FEWEST_BATCHES = 8
"""A task is not cut smaller than this just to give every worker a share."""


class ErrorRates(Measurement[Task, Report]):
    """At the scenario's points. Task sizes follow the measured speed, and counts do not."""

    title = "error rates"
    run = staticmethod(simulate_frames)

    def __init__(self, assignment: Assignment) -> None:
        super().__init__(assignment)
        self._shard, self._task_seconds = assignment.shard, assignment.task_seconds
        self._ended: set[str] = set()
        """The receivers whose later points are skipped, as they are below `min_ber`."""
        self._widths: dict[int, int] = {}
        self._task_frames: dict[tuple[str, ...], int] = {}
        self.open: dict[float, dict[str, Job]] = {}
        """The jobs that have not been announced as finished, by point and receiver."""
        self._open_points()

    @classmethod
    def is_wanted(cls, assignment: Assignment) -> bool:
        return assignment.case.find is None and not assignment.case.importance_sampling

    @property
    def is_done(self) -> bool:
        return not self.open

    def _open_points(self) -> None:
        case, record = self.case, self.record
        for point, receiver in itertools.product(case.points, case.receivers):
            ledger = record.ledger(Cell(receiver.name, point, case.seed))
            job = Job(ledger, case.stop, record.model(receiver.name), self._shard)
            self.open.setdefault(point, {})[receiver.name] = job

    def _eligible(self) -> Iterator[tuple[float, dict[str, Job]]]:
        """With `min_ber`, a receiver's point waits for the verdict on the one before."""
        waiting: set[str] = set()
        for point, jobs in list(self.open.items()):
            yield point, {name: job for name, job in jobs.items() if name not in waiting}
            if self.case.stop.min_ber:
                waiting |= set(jobs)

    def _is_standard(self, name: str, point: float) -> bool:
        """Whether this receiver's point gets standard Monte Carlo."""
        return True

    def next_task(self, workers: int) -> Task | None:
        for point, jobs in self._eligible():
            for float_bits, receivers in self.case.by_precision(point).items():
                if float_bits not in self._widths:
                    self._widths[float_bits] = choose_width(self.case, receivers, float_bits)
                names = (r.name for r in receivers if self._is_standard(r.name, point))
                group = {name: jobs[name] for name in names if name in jobs}
                while active := {name: job for name, job in group.items() if job.wants_frames}:
                    if task := self._cut(point, float_bits, active, workers):
                        return task
        return None

    def _cut(
        self, point: float, float_bits: int, jobs: dict[str, Job], workers: int
    ) -> Task | None:
        """Receivers that need the same frames share a task, and so the transmitter's work.

        The task starts where the least advanced job stands, and ends where it would catch up with
        another.
        """
        last = min(jobs.values(), key=lambda job: (job.cursor, -job.goal))
        level = {name: job for name, job in jobs.items() if job.cursor == last.cursor}
        until = min([last.goal, *(job.cursor for job in jobs.values() if job.cursor > last.cursor)])

        width = self._widths[float_bits]
        by_speed = self._task_frames.get(tuple(level), width)
        each_worker = (until - last.cursor) // (workers * self._shard.total)
        by_doubling = last.cursor // self._shard.total + width
        size = min(by_speed, max(each_worker, _FEWEST_BATCHES * width), by_doubling)
        frames = max(1, size // width) * width

        ranges, cursor = wanted = last.upcoming(frames, until)
        names = tuple(name for name, job in level.items() if job.upcoming(frames, until) == wanted)
        for name in names:
            jobs[name].cursor = cursor
        return Task(point, float_bits, names, ranges) if ranges else None

    def join(self, task: Task, report: Report, seconds: float) -> None:
        frames_a_second = task.frames / max(report.seconds, 1e-6)
        self._task_frames[task.receivers] = int(frames_a_second * self._task_seconds)
        self._add(task.point, report, seconds)

    def _add(self, point: float, report: Report, seconds: float) -> None:
        for name, pieces in report.pieces.items():
            ledger = self.record.ledger(Cell(name, point, self.case.seed))
            self.record.add_effort(name, point, report.efforts[name])
            for piece in pieces:
                ledger.add(piece)
            if job := self.open.get(point, {}).get(name):
                ledger.seconds += min(seconds, report.seconds)
                job.review()

    def close_finished(self) -> list[tuple[str, float]]:
        """The receivers and points that have ended since the last call, lowest point first."""
        closed = []
        waiting: set[str] = set()
        for point, jobs in list(self.open.items()):
            for name, job in list(jobs.items()):
                if self._is_skipped(name, job):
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

    def _is_skipped(self, name: str, job: Job) -> bool:
        return name in self._ended and not job.done

    def _ends_sweep(self, job: Job) -> bool:
        if self._shard.total > 1:
            return job.surely_below(self.case.stop.min_ber or 0)
        return self.record.ends_sweep(job.ledger, self.case.stop)

"""Measuring error rates by splitting: a pilot run for each receiver, and then its populations."""

import threading
from typing import Any, NamedTuple

from gmpsim.batches import Poll
from gmpsim.link.measured_loop import running_seconds
from gmpsim.link.sizing import choose_float_bits
from gmpsim.montecarlo.error_rates import ErrorRates
from gmpsim.montecarlo.jobs import Job
from gmpsim.montecarlo.measurement import Assignment
from gmpsim.montecarlo.searching import SnrSearch
from gmpsim.montecarlo.worker import Report, Task, simulate_frames
from gmpsim.scenario import Case
from gmpsim.simd import denormals_flushed
from gmpsim.splitting import BlackBox, Ladder, climb_ladder, train_ladder
from gmpsim.stats.ledger import Piece
from gmpsim.stats.populations import POPULATION

_SEARCH_REACH_DB = 4.0
"""A search's pilot run goes so far beyond its points, to serve the next ones too."""
_kept = threading.local()


class PilotRun(NamedTuple):
    receivers: tuple[str]
    reach_db: float


class Climb(NamedTuple):
    """One population, which stands for the frames from `start` on at each of these points."""

    receivers: tuple[str]
    ladder: Ladder
    points: tuple[float, ...]
    start: int


def _black_box(case: Case, name: str, poll: Poll) -> BlackBox:
    """Each thread keeps the arrays of its latest receiver."""
    if getattr(_kept, "case", None) is not case or _kept.box.receiver.name != name:
        _kept.case, _kept.box = case, BlackBox(case, case.receiver(name), case.esn0(0))
    box: BlackBox = _kept.box
    box.poll = poll
    return box


def _climb(case: Case, task: Climb, poll: Poll) -> dict[float, Report]:
    """The frames that a population stands for are simulated too, for the earlier iterations."""
    (name,), start = task.receivers, running_seconds()
    with denormals_flushed():
        box = _black_box(case, name, poll)
        rows = climb_ladder(box, task.ladder, task.start // POPULATION, task.points)
    seconds, frames = running_seconds() - start, range(task.start, task.start + POPULATION)
    reports = {}
    for point, row in zip(task.points, rows, strict=True):
        float_bits = choose_float_bits(case, box.receiver, case.esn0(point))
        report = simulate_frames(case, Task(point, float_bits, (name,), (frames,)), poll)
        first, *others = (piece.tally for piece in report.pieces[name])
        piece = Piece(task.start, sum(others, first).with_populations(row[None]))
        reports[point] = Report({name: [piece]}, seconds + report.seconds, report.efforts)
    return reports


class Splitting(ErrorRates):
    """Points up to a ladder's lowest rung have errors enough, and get standard Monte Carlo."""

    def __init__(self, assignment: Assignment) -> None:
        self._ladders: dict[str, Ladder] = {}
        self._training: set[str] = set()
        super().__init__(assignment)

    @classmethod
    def is_wanted(cls, assignment: Assignment) -> bool:
        return bool(assignment.case.importance_sampling) and assignment.case.find is None

    @staticmethod
    def run(case: Case, task: Any, poll: Poll) -> Any:
        if isinstance(task, PilotRun):
            with denormals_flushed():
                return train_ladder(_black_box(case, *task.receivers, poll), task.reach_db)
        if isinstance(task, Climb):
            return _climb(case, task, poll)
        return simulate_frames(case, task, poll)

    def _is_standard(self, name: str, point: float) -> bool:
        ladder = self._ladders.get(name)
        return ladder is not None and point <= min(ladder.reach_db, ladder.lowest_db)

    def _wanting(self, name: str) -> dict[float, Job]:
        """Under `min_ber`, points wait only for one that the pilot run puts below it."""
        wanting, ladder = {}, self._ladders.get(name)
        least_errors = (self.case.stop.min_ber or 0) * self.case.info_bits
        for point, jobs in self.open.items():
            if name in jobs and jobs[name].wants_frames and not self._is_standard(name, point):
                wanting[point] = jobs[name]
            if name in jobs and ladder and ladder.bit_errors(point) < least_errors:
                break
        return wanting

    def _reach_db(self, name: str, points: list[float]) -> float:
        return max(point for point, jobs in self.open.items() if name in jobs)

    def _next_population(self, name: str) -> PilotRun | Climb | None:
        """The first population that any point lacks, for all points that lack it."""
        while name not in self._training and (jobs := self._wanting(name)):
            ladder = self._ladders.get(name)
            if ladder is None or ladder.reach_db < max(jobs):
                self._training.add(name)
                return PilotRun((name,), self._reach_db(name, list(jobs)))
            upcoming = {point: job.upcoming(POPULATION, job.goal) for point, job in jobs.items()}
            starts = {point: found[0].start for point, (found, _) in upcoming.items() if found}
            start = min(starts.values(), default=0)
            for point, (_, cursor) in upcoming.items():
                if starts.get(point, start) == start:
                    jobs[point].cursor = cursor
            if points := tuple(point for point in starts if starts[point] == start):
                return Climb((name,), ladder, points, start)
        return None

    def next_task(self, workers: int) -> Any:
        if task := super().next_task(workers):
            return task
        tasks = (self._next_population(receiver.name) for receiver in self.case.receivers)
        return next(filter(None, tasks), None)

    def join(self, task: Any, report: Any, seconds: float) -> None:
        (name, *_) = task.receivers
        if isinstance(task, PilotRun):
            self._ladders[name] = report
            self._training.remove(name)
        elif isinstance(task, Climb):
            for point, at_point in report.items():
                self._add(point, at_point, seconds)
        else:
            super().join(task, report, seconds)

    def _is_skipped(self, name: str, job: Job) -> bool:
        """Points run side by side, so one may end before it is known to be below `min_ber`."""
        return name in self._ended


class SplittingSearch(SnrSearch, Splitting):
    @classmethod
    def is_wanted(cls, assignment: Assignment) -> bool:
        return bool(assignment.case.importance_sampling) and assignment.case.find is not None

    def _wanting(self, name: str) -> dict[float, Job]:
        jobs = {point: jobs[name] for point, jobs in self.open.items() if name in jobs}
        wanting = {point: job for point, job in jobs.items() if job.wants_frames}
        return {point: job for point, job in wanting.items() if not self._is_standard(name, point)}

    def _reach_db(self, name: str, points: list[float]) -> float:
        return max(points) + _SEARCH_REACH_DB

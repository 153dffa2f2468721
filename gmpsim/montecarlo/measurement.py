"""The protocol that every kind of measurement follows: tasks, run, join and store.

A measurement looks at what its case's record lacks, and hands that out as tasks. A worker runs each
task, in any order and perhaps twice. The measurement joins the result to the record, and the
campaign stores the record in the results file. So every kind can be interrupted, resumed and sent
to a cluster. `plan.MEASUREMENTS` is the table of the kinds.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable
from typing import ClassVar, Generic, NamedTuple, TypeVar

from gmpsim.batches import Poll
from gmpsim.montecarlo.jobs import Shard
from gmpsim.results.record import CaseRecord
from gmpsim.scenario import Case

TaskT = TypeVar("TaskT")
ResultT = TypeVar("ResultT")


class Assignment(NamedTuple):
    """One case of a run."""

    case: Case
    record: CaseRecord
    """What has been measured so far. Results are joined to it."""
    shard: Shard
    task_seconds: float
    """How long a task should take, where a measurement has the choice."""


class Measurement(ABC, Generic[TaskT, ResultT]):
    title: ClassVar[str]
    """What it measures, as in "Measuring EXIT charts"."""

    def __init__(self, assignment: Assignment) -> None:
        self.case, self.record = assignment.case, assignment.record

    @classmethod
    @abstractmethod
    def is_wanted(cls, assignment: Assignment) -> bool: ...

    @abstractmethod
    def next_task(self, workers: int) -> TaskT | None:
        """Something that the record lacks and no other task covers; None if there is none now."""

    @staticmethod
    @abstractmethod
    def run(case: Case, task: TaskT, poll: Poll) -> ResultT:
        """Runs on a worker. The result is a pure function of the case and the task."""

    @abstractmethod
    def join(self, task: TaskT, result: ResultT, seconds: float) -> None:
        """Add a task's result to the record. `seconds` have passed since the last result came."""

    @property
    @abstractmethod
    def is_done(self) -> bool: ...


class FixedTasks(Measurement[TaskT, ResultT]):
    """A measurement whose tasks are all known at the start."""

    def __init__(self, assignment: Assignment) -> None:
        super().__init__(assignment)
        self._unsent = deque(self.missing_tasks())
        self._unfinished = len(self._unsent)

    @abstractmethod
    def missing_tasks(self) -> Iterable[TaskT]: ...

    @abstractmethod
    def add(self, result: ResultT) -> None:
        """Add a result to the record."""

    def next_task(self, workers: int) -> TaskT | None:
        return self._unsent.popleft() if self._unsent else None

    def join(self, task: TaskT, result: ResultT, seconds: float) -> None:
        self.add(result)
        self._unfinished -= 1

    @property
    def is_done(self) -> bool:
        return not self._unfinished

"""The Cramér-Rao bound on the error of the taps' estimate, at each point of a case."""

from gmpsim.batches import Poll
from gmpsim.estimators.bound import known_symbol_bounds
from gmpsim.montecarlo.measurement import Assignment, Measurement
from gmpsim.scenario import Case

Points = tuple[float, ...]


class EstimationBounds(Measurement[Points, list[float]]):
    """It follows the record's points, since a search adds to them as it goes."""

    title = "the bound on the estimate's error"

    def __init__(self, assignment: Assignment) -> None:
        super().__init__(assignment)
        self._sent = set(self.record.error_bounds)

    @classmethod
    def is_wanted(cls, assignment: Assignment) -> bool:
        return bool(assignment.case.layout.pilots.length)

    def next_task(self, workers: int) -> Points | None:
        points = tuple(point for point in self.record.points if point not in self._sent)
        self._sent.update(points)
        return points or None

    @staticmethod
    def run(case: Case, task: Points, poll: Poll) -> list[float]:
        noises = (case.noise_variance(case.esn0(point)) for point in task)
        return known_symbol_bounds(case.channel, case.layout, noises)

    def join(self, task: Points, result: list[float], seconds: float) -> None:
        self.record.error_bounds.update(zip(task, result, strict=True))

    @property
    def is_done(self) -> bool:
        return self.record.error_bounds.keys() >= set(self.record.points)

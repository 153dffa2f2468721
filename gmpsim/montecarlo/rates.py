"""Information rates: which ones a record lacks, and measuring them with their intervals."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from gmpsim.arrays import Floats
from gmpsim.batches import Poll
from gmpsim.link.rates import (
    LIMIT_LENGTH,
    detected_length,
    detector_rates,
    gaussian_rates,
    limit_obstacle,
    uniform_rates,
)
from gmpsim.montecarlo.measurement import Assignment, FixedTasks
from gmpsim.results.rates import RATE_REVISION, former_link
from gmpsim.results.record import GAUSSIAN, UNIFORM, Rate
from gmpsim.scenario import Case
from gmpsim.stats.intervals import mean_interval

_RANDOM_FRAMES, _FEWEST_FRAMES, _SYMBOL_TIMES = 4096, 32, 2**20
_ERROR_EVENT_BITS = 10


class RateTask(NamedTuple):
    measure: str
    points: tuple[float, ...]


def _length(case: Case, measure: str) -> int:
    return LIMIT_LENGTH if measure in (GAUSSIAN, UNIFORM) else detected_length(case)


def _frames(case: Case, measure: str) -> int:
    assert case.rates
    enough = max(_FEWEST_FRAMES, -(-_SYMBOL_TIMES // _length(case, measure)))
    return case.rates.frames or (_RANDOM_FRAMES if case.channel.is_random else enough)


def _of_each_frame(case: Case, task: RateTask, frames: int, poll: Poll) -> list[Floats]:
    snrs = [case.esn0(point) for point in task.points]
    if task.measure == GAUSSIAN:
        return gaussian_rates(case, snrs, frames, poll)
    if task.measure == UNIFORM:
        return [uniform_rates(case, snr, frames, poll) for snr in snrs]
    receiver = next(receiver for receiver in case.receivers if receiver.name == task.measure)
    return [detector_rates(case, receiver, snr, frames, poll) for snr in snrs]


def _estimate(case: Case, measure: str, rates: Floats) -> tuple[float, ...]:
    """The lower limit allows for a loss too rare to be seen: a deep fade, or one error event."""
    if measure == GAUSSIAN and len(rates) == case.set_size:  # every channel was taken
        return (float(rates.mean()),) * 3
    unseen = rates.mean() if case.channel.is_random else _ERROR_EVENT_BITS / _length(case, measure)
    most = math.inf if measure == GAUSSIAN else case.channel.shape.tx * case.constellation.bits
    return tuple(float(min(max(value, 0), most)) for value in mean_interval(rates, unseen))


def _measure_rates(case: Case, task: RateTask, poll: Poll) -> list[Rate]:
    frames = _frames(case, task.measure)
    measured = []
    for point, rates in zip(task.points, _of_each_frame(case, task, frames, poll), strict=True):
        value, low, high = _estimate(case, task.measure, rates)
        row = Rate(task.measure, point, case.seed, frames, value, low, high, RATE_REVISION)
        measured.append(row)
    return measured


class InformationRates(FixedTasks[RateTask, list[Rate]]):
    """The channel's limits, and each receiver's rate. The first shard takes all."""

    title = "rates"
    run = staticmethod(_measure_rates)

    @classmethod
    def is_wanted(cls, assignment: Assignment) -> bool:
        return assignment.case.rates is not None and assignment.shard.number == 1

    def missing_tasks(self) -> Iterator[RateTask]:
        case = self.case
        current = (rate for rate in self.record.rates if not former_link(self.record, rate))
        known = {(r.measure, r.snr_db, r.frames) for r in current if r.seed == case.seed}
        limits = [name for name in (GAUSSIAN, UNIFORM) if not limit_obstacle(case, name == UNIFORM)]
        for measure in (*limits, *(receiver.name for receiver in case.receivers)):
            frames = _frames(case, measure)
            points = tuple(p for p in case.rate_points if (measure, p, frames) not in known)
            if points and measure == GAUSSIAN and not case.channel.varies:
                yield RateTask(measure, points)  # they share the channels' spectra
            else:
                yield from (RateTask(measure, (point,)) for point in points)

    def add(self, result: list[Rate]) -> None:
        self.record.add_rates(result)

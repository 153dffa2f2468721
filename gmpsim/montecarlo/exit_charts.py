"""EXIT analysis: transfer curves, the measured trajectory and the threshold.

On fading channels the curves are averages over frames, and hide the bad draws that set the BER.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Floats
from gmpsim.batches import Poll
from gmpsim.link.compatibility import Feature, reason_declined
from gmpsim.link.exit_measurement import ExitMeasurement
from gmpsim.link.sizing import MIN_SNR_DB, choose_float_bits, max_snr_db
from gmpsim.montecarlo.measurement import Assignment, FixedTasks
from gmpsim.results.record import CHART_REVISION, ExitChart
from gmpsim.scenario import Case
from gmpsim.stats.tunnel import LEVELS, threshold

_SEARCH_DB = 40.0


class ChartTask(NamedTuple):
    receiver: str
    points: tuple[float, ...]


def _chart_receiver(case: Case, task: ChartTask, poll: Poll) -> list[ExitChart]:
    options = case.exit
    assert options is not None
    receiver = next(receiver for receiver in case.receivers if receiver.name == task.receiver)
    prior = np.linspace(0, 1, options.samples)
    measurements: dict[int, ExitMeasurement] = {}

    def at(point: float) -> ExitMeasurement:
        float_bits = choose_float_bits(case, receiver, case.esn0(point))
        if float_bits not in measurements:
            measurements[float_bits] = ExitMeasurement(
                case, receiver, float_bits, options.frames, poll
            )
        return measurements[float_bits]

    def equalizer(point: float, levels: Floats = LEVELS) -> Floats:
        return at(point).equalizer_curve(case.esn0(point), levels)

    start, offset = case.points[0], case.received_snr_db(case.esn0(0))
    search_range_db = (
        max(start - _SEARCH_DB, MIN_SNR_DB - offset),
        min(start + _SEARCH_DB, max_snr_db(case, receiver) - offset),
    )
    opening = threshold(equalizer, at(start).decoder_curve, options.target, start, search_range_db)
    decoder = at(start).decoder_curve(prior).mean(axis=-1)
    return [
        ExitChart(
            receiver.name,
            point,
            prior,
            equalizer(point, prior).mean(axis=-1),
            decoder,
            at(point).trajectory(case.esn0(point)).mean(axis=-1),
            *opening,
            CHART_REVISION,
        )
        for point in task.points
    ]


class ExitCharts(FixedTasks[ChartTask, list[ExitChart]]):
    """A task for each receiver, as its points share the threshold. The first shard takes all."""

    title = "EXIT charts"
    run = staticmethod(_chart_receiver)

    @classmethod
    def is_wanted(cls, assignment: Assignment) -> bool:
        return assignment.case.exit is not None and assignment.shard.number == 1

    def missing_tasks(self) -> Iterator[ChartTask]:
        case = self.case
        known = {(chart.receiver, chart.snr_db) for chart in self.record.exit_charts}
        for receiver in case.receivers:
            points = tuple(p for p in case.chart_points if (receiver.name, p) not in known)
            if points and not reason_declined(case, receiver, Feature.EXIT_CHART):
                yield ChartTask(receiver.name, points)

    def add(self, result: list[ExitChart]) -> None:
        self.record.add_charts(result)

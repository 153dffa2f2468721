"""EXIT analysis: transfer curves, the measured trajectory and the threshold.

On fading channels the curves are averages over frames, and hide the bad draws that set the BER.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Floats
from gmpsim.link.exit_measurement import ExitMeasurement
from gmpsim.link.sizing import MIN_SNR_DB, max_snr_db, precision_bits
from gmpsim.montecarlo.worker import Poll
from gmpsim.results.record import CHART_REVISION, ExitChart
from gmpsim.scenario import Case
from gmpsim.stats.tunnel import LEVELS, threshold

_SEARCH_DB = 40.0


class ChartTask(NamedTuple):
    receiver: str
    points: tuple[float, ...]


def chart_receiver(case: Case, task: ChartTask, poll: Poll) -> list[ExitChart]:
    options = case.exit
    assert options is not None
    receiver = next(receiver for receiver in case.receivers if receiver.name == task.receiver)
    prior = np.linspace(0, 1, options.samples)
    probes: dict[int, ExitMeasurement] = {}

    def probe(point: float) -> ExitMeasurement:
        bits = precision_bits(case, receiver, case.esn0(point))
        if bits not in probes:
            probes[bits] = ExitMeasurement(case, receiver, bits, options.frames, poll)
        return probes[bits]

    def equalizer(point: float, levels: Floats = LEVELS) -> Floats:
        return probe(point).equalizer_curve(case.esn0(point), levels)

    start, offset = case.points[0], case.received_snr_db(case.esn0(0))
    span = (
        max(start - _SEARCH_DB, MIN_SNR_DB - offset),
        min(start + _SEARCH_DB, max_snr_db(case, receiver) - offset),
    )
    opening = threshold(equalizer, probe(start).decoder_curve, options.target, start, span)
    decoder = probe(start).decoder_curve(prior).mean(axis=-1)
    return [
        ExitChart(
            receiver.name,
            point,
            prior,
            equalizer(point, prior).mean(axis=-1),
            decoder,
            probe(point).trajectory(case.esn0(point)).mean(axis=-1),
            *opening,
            CHART_REVISION,
        )
        for point in task.points
    ]

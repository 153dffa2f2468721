"""EXIT analysis: transfer curves, the measured trajectory and the threshold.

On fading channels the curves are averages over frames, and hide the bad draws that set the BER.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gmpsim.link.probe import Probe, llr_deviation
from gmpsim.link.sizing import MIN_SNR_DB, max_snr_db, precision_bits
from gmpsim.montecarlo.worker import Poll
from gmpsim.results.record import ExitChart
from gmpsim.scenario import Case
from gmpsim.stats.tally import Floats

THRESHOLD_RESOLUTION_DB = 0.02
_SEARCH_DB = 40.0


class ChartTask(NamedTuple):
    receiver: str
    points: tuple[float, ...]


def tunnel_is_open(prior: Floats, equalizer: Floats, decoder: Floats, target: float) -> bool:
    """Whether a round trip gains information at every level below the target."""
    from scipy.interpolate import PchipInterpolator

    levels = np.linspace(0, target, 500)
    into_decoder = PchipInterpolator(prior, equalizer)(levels).clip(0, 1)
    return bool((PchipInterpolator(prior, decoder)(into_decoder) > levels).all())


def _threshold(
    is_open: Callable[[float], bool], start: float, lowest: float, highest: float
) -> float:
    """Walk in steps of 2 dB until the verdict changes, then bisect."""
    step = -2.0 if is_open(start) else 2.0
    while True:
        if not lowest <= start + step <= highest:
            return math.nan
        if is_open(start + step) == (step > 0):
            break
        start += step
    closed, opened = sorted((start, start + step))
    while opened - closed > THRESHOLD_RESOLUTION_DB:
        middle = (opened + closed) / 2
        closed, opened = (closed, middle) if is_open(middle) else (middle, opened)
    return opened


def chart_receiver(case: Case, task: ChartTask, poll: Poll) -> list[ExitChart]:
    options = case.exit
    assert options is not None
    receiver = next(receiver for receiver in case.receivers if receiver.name == task.receiver)
    prior = np.linspace(0, 1, options.samples)
    deviations = [llr_deviation(information) for information in prior]
    probes: dict[int, Probe] = {}

    def probe(point: float) -> Probe:
        bits = precision_bits(case, receiver, case.esn0(point))
        if bits not in probes:
            probes[bits] = Probe(case, receiver, bits, options.frames, poll)
        return probes[bits]

    def equalizer(point: float) -> Floats:
        return probe(point).equalizer_curve(case.esn0(point), deviations)

    start = case.points[0]
    decoder = probe(start).decoder_curve(deviations)
    offset = case.received_snr_db(case.esn0(0))
    threshold = _threshold(
        lambda point: tunnel_is_open(prior, equalizer(point), decoder, options.target),
        start,
        max(start - _SEARCH_DB, MIN_SNR_DB - offset),
        min(start + _SEARCH_DB, max_snr_db(case, receiver) - offset),
    )
    return [
        ExitChart(
            receiver.name,
            point,
            prior,
            equalizer(point),
            decoder,
            probe(point).trajectory(case.esn0(point)),
            threshold,
        )
        for point in task.points
    ]

"""What is measured of each frame after each iteration. Metrics stand outside the turbo loop.

A new one is an entry in METRICS. `stats.tally.SUMS` says what is kept of it.
"""

import math
from collections.abc import Callable

import numpy as np

from gmpsim.arrays import Integers
from gmpsim.baseband import at_time
from gmpsim.estimators import Knots
from gmpsim.frame import Layout
from gmpsim.link.chain import Chain
from gmpsim.link.information import measure_information
from gmpsim.simd import LaneArray, Rows, Step, dot, in_turn, kernel, muladd, where, zero
from gmpsim.turbo import TurboLoop

_MEASURED_TIMES = 128
"""The taps' error is averaged over about so many times, and up to twice as many."""


@kernel
def count_errors(posterior: Rows, info: Rows, errors: Rows) -> None:
    """The count is NaN if any ratio is, since a NaN would pass for a decision on 0."""
    count = check = zero(errors)
    for i in range(len(info)):
        count += where((posterior[i] < 1) ^ info[i], 1, zero(errors))
        check += posterior[i]
    errors[0] = where(check > -1, count, check)


@kernel
def _measure_tap_error(times: Rows, knots: Knots, estimate: Rows, truth: Rows, out: Rows) -> None:
    _, delays, rx, tx = truth.shape
    total = zero(out)
    for k in range(len(times)):
        true = at_time(truth, times[k])
        before, after = estimate[knots.interval[k]], at_time(estimate, knots.interval[k] + 1)
        for delay in range(delays):
            for r in range(rx):
                for t in range(tx):
                    start = before[delay, r, t]
                    tap = muladd(after[delay, r, t] - start, knots.along[k], start)
                    error = tap - true[delay, r, t]
                    total += dot(error, error)
    out[0] = total / (len(times) * rx * tx)


def _measured_times(layout: Layout) -> Integers:
    """The samples of the data, thinned by a stride that does not keep step with the pilots."""
    stride = max(1, layout.data_length // _MEASURED_TIMES)
    while math.gcd(stride, layout.pilots.every or 1) > 1:
        stride += 1
    return layout.preamble_samples + layout.data_indices()[stride // 2 :: stride]


def _bit_errors(chain: Chain, loop: TurboLoop, out: LaneArray) -> Step:
    return count_errors.bind(loop.ratios.posterior, chain.transmitter.info, out)


def _information(chain: Chain, loop: TurboLoop, out: LaneArray) -> Step:
    """The mutual information between the sent bits and the decoder's extrinsic LLRs."""
    coded, kept = chain.transmitter.coded, chain.link.format.kept
    return measure_information.bind(loop.ratios.extrinsic, coded, kept, out)


def _tap_errors(chain: Chain, loop: TurboLoop, out: LaneArray) -> Step:
    """The squared error of an antenna pair's taps; 0 where they are known or not used."""
    link = chain.link
    if loop.front_end is None or loop.plan.setup.csi.is_perfect:
        return in_turn()
    taps, knots = loop.front_end.estimate
    if knots and (link.channel.varies or loop.plan.setup.channel.varies):
        times = _measured_times(link.layout)
        knots = Knots(knots.interval[times], knots.along[times])
    else:  # the error is the same at all times
        times, knots = np.zeros(1, np.int64), Knots.quasi_static(1)
    return _measure_tap_error.bind(times, knots, taps, chain.medium.observation.taps, out)


METRICS: dict[str, Callable[[Chain, TurboLoop, LaneArray], Step]] = {
    "bit_errors": _bit_errors,
    "information": _information,
    "tap_errors": _tap_errors,
}
"""Each binds the step that writes one number for each frame into `out`, which starts at 0."""


class Metrics:
    """All metrics of one loop. `values` is [metric, lane], and `measure` brings it up to date."""

    def __init__(self, chain: Chain, loop: TurboLoop) -> None:
        rows = chain.lanes.real(len(METRICS), 1)
        self.values = rows.data[:, 0]
        steps = (bind(chain, loop, rows[row]) for row, bind in enumerate(METRICS.values()))
        self.measure = in_turn(*steps)

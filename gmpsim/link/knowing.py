"""What receivers believe of the channel, and how far that is from the truth."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.baseband import Observation, at_time
from gmpsim.csi import Pilots
from gmpsim.equalizers import FrontEnd
from gmpsim.estimators import Estimator, Knots
from gmpsim.link.link import Link
from gmpsim.link.transmitter import ChannelState, Transmitter
from gmpsim.simd import LaneArray, Rows, Step, dot, in_turn, kernel, muladd, zero
from gmpsim.stages import Stage, in_a_row

_METERED_TIMES = 128


class Knowing(NamedTuple):
    front: FrontEnd
    stage: Stage
    """Brings the front end up to date."""
    meter: Callable[[LaneArray], Step] | None = None
    """Binds the step that reads an antenna pair's squared error into a dial."""


@kernel
def _measure_error(times: Rows, grid: Knots, knots: Rows, truth: Rows, out: Rows) -> None:
    (_, delays, rx, tx), total = truth.shape, zero(out)
    for k in range(len(times)):
        true, along = at_time(truth, times[k]), grid.along[k]
        first, second = knots[grid.interval[k]], at_time(knots, grid.interval[k] + 1)
        for delay in range(delays):
            for r in range(rx):
                for t in range(tx):
                    own = first[delay, r, t]
                    error = muladd(second[delay, r, t] - own, along, own) - true[delay, r, t]
                    total += dot(error, error)
    out[0] = total / (len(times) * rx * tx)


def metered_times(link: Link) -> NDArray[np.int32]:
    """The burst's data, thinned by a stride that does not keep step with the pilots."""
    layout = link.layout
    stride = max(1, layout.data_length // _METERED_TIMES)
    while math.gcd(stride, layout.every or 1) > 1:
        stride += 1
    return layout.data_indices()[stride // 2 :: stride].copy()


def _front(link: Link, sender: Transmitter, observation: Observation) -> FrontEnd:
    return FrontEnd(sender.lanes, link.layout, observation, sender.symbols.kind)


def estimating(link: Link, sender: Transmitter, prior: LaneArray) -> Knowing:
    """With an estimator of its own, which each step renews from these priors."""
    assert isinstance(link.csi, Pilots)
    heard = (sender.samples, sender.observation.noise)
    estimator = Estimator(sender.lanes, link.csi, link.channel, link.layout, *heard)
    front = _front(link, sender, estimator.observation)
    front.is_renewed = link.csi.refines
    moves = link.channel.varies or link.view.varies
    times = metered_times(link) if moves else np.zeros(1, np.int32)
    (intervals, along), spanned = estimator.grid, times + link.layout.preamble_samples
    grid = Knots(intervals[spanned], along[spanned])
    return Knowing(
        front,
        in_a_row(
            estimator.stage(sender.burst_mapper, link.waveform, prior),
            Stage.repeating(front.refresh),
        ),
        lambda out: _measure_error.bind(times, grid, estimator.taps, sender.observation.taps, out),
    )


def _told(link: Link, sender: Transmitter) -> Knowing:
    """From the estimate that comes with the frames. Its error is the same at all times."""
    belief = ChannelState(link, sender.lanes, sender.observation.received, link.view.kind)
    front, taps = _front(link, sender, belief.observation), belief.observation.taps

    def adopt_estimate() -> None:
        assert sender.batch.estimate is not None
        terms, error = sender.batch.estimate
        belief.set(terms, sender.batch.noise + link.channel.shape.tx * error)

    start = (np.zeros(1, np.int32), Knots.still(1))
    return Knowing(
        front,
        Stage(reset=in_turn(adopt_estimate, front.refresh)),
        lambda out: _measure_error.bind(*start, taps, sender.observation.taps, out),
    )


def shared_knowing(link: Link, sender: Transmitter) -> Knowing:
    """What holds for a whole batch, and so for all receivers. Its stage is static."""
    if link.csi.is_perfect:
        front = _front(link, sender, sender.observation)
        return Knowing(front, Stage(reset=front.refresh))
    if not link.csi.is_tracked(link.channel):
        return _told(link, sender)
    once = estimating(link, sender, sender.lanes.ones(sender.ratios))
    return once._replace(stage=Stage(reset=in_turn(once.stage.reset, lambda: once.stage.step(0))))

"""The front end: from a frame's samples to the effective channel of its data.

It is a row of stages: channel estimation, whitening and pilot removal. A link has only those that
it needs. With told taps and no pilots it has none, and detectors read the samples where they lie.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gmpsim.baseband import Observation
from gmpsim.baseband.copying import copy_all
from gmpsim.csi import Pilots
from gmpsim.equalizers import BandedChannel, BlockChannel, EffectiveChannel
from gmpsim.equalizers.cyclic.banded_form import banded_form, banded_symbols
from gmpsim.estimators import Estimator, Knots, preamble_estimator
from gmpsim.frame import SymbolMap
from gmpsim.simd import LaneArray, Lanes
from gmpsim.stages import Stage, in_a_row
from gmpsim.turbo.pilot_removal import pilot_removal
from gmpsim.turbo.setup import ReceiverSetup
from gmpsim.waveforms import Blocked


class ReceiverInput(NamedTuple):
    """All that a receiver is given of a batch of frames. It writes to none of it."""

    samples: LaneArray
    """[sample, rx]: the whole frame, before any processing."""
    taps: LaneArray | None
    """[1 or a sample of the burst, tap, rx, tx]; None if the receiver is to estimate them."""
    noise: LaneArray | None
    """[1]: N0; None if the receiver is to estimate it."""


class TapEstimate(NamedTuple):
    """The taps as the front end has them, before any whitening."""

    taps: LaneArray
    """[knot, tap, rx, tx]."""
    knots: Knots | None = None
    """Where each sample of the frame lies among them; None if the first row stands for all."""


class _Source(NamedTuple):
    """The stages up to the pilot removal, and the observation that they fill."""

    stages: list[Stage]
    observation: Observation
    estimate: TapEstimate
    scales: LaneArray | None = None


def _told(setup: ReceiverSetup, lanes: Lanes, given: ReceiverInput) -> _Source:
    assert given.taps is not None
    assert given.noise is not None
    layout, stages = setup.format.layout, []
    burst = given.samples[layout.preamble_samples :]
    if layout.pilot_blocks:  # they are removed from a copy
        original, burst = burst, lanes.complex(*burst.shape)
        stages.append(Stage.repeating(copy_all.bind(original.reshape(-1), burst.reshape(-1))))
    return _Source(stages, Observation(burst, given.taps, given.noise), TapEstimate(given.taps))


def _estimated(
    setup: ReceiverSetup, lanes: Lanes, given: ReceiverInput, prior: LaneArray | None
) -> _Source:
    csi, statistics, frame_format = setup.csi, setup.statistics, setup.format
    assert isinstance(csi, Pilots)
    if not csi.needs_tracking(statistics):
        assert given.noise is not None
        observation, estimate = preamble_estimator(
            lanes, csi, statistics, frame_format.layout, given.samples, given.noise
        )
        return _Source([Stage.repeating(estimate)], observation, TapEstimate(observation.taps))
    if prior is None:
        prior = lanes.ones(frame_format.bit_count)
    estimator = Estimator(lanes, csi, statistics, frame_format, given.samples, given.noise)
    observation, whiten = estimator.whitening()
    stages = [estimator.stage(prior), Stage.repeating(whiten)]
    scales = estimator.scales if setup.channel.varies else None
    return _Source(stages, observation, TapEstimate(estimator.taps, estimator.knots), scales)


def effective_channel(
    setup: ReceiverSetup,
    lanes: Lanes,
    observation: Observation,
    is_refined: bool = False,
    scales: LaneArray | None = None,
) -> EffectiveChannel:
    """Of the burst, once its pilots have been removed."""
    waveform, layout = setup.format.waveform, setup.format.layout
    common: dict[str, Any] = setup.channel.structure() | {
        "lanes": lanes,
        "observation": observation,
        "symbol_kind": setup.format.constellation.kind,
        "is_refined": is_refined,
    }
    if isinstance(waveform, Blocked):
        return BlockChannel(**common, waveform=waveform, burst=layout.burst_map(), scales=scales)
    nulls = layout.pilot_indices() if layout.pilot_blocks else np.zeros(0, np.int64)
    return BandedChannel(**common, nulls=nulls)


class FrontEnd:
    def __init__(
        self,
        setup: ReceiverSetup,
        lanes: Lanes,
        given: ReceiverInput,
        prior: LaneArray | None = None,
    ) -> None:
        """With the `prior` ratios of a turbo loop, it runs again in every iteration.

        Without, its stage is static, and any number of loops may share it.
        """
        self._layout = setup.format.layout
        if given.taps is not None:
            stages, observation, self.estimate, scales = _told(setup, lanes, given)
        else:
            stages, observation, self.estimate, scales = _estimated(setup, lanes, given, prior)
        if self._layout.pilot_blocks:
            stages.append(Stage.repeating(pilot_removal(lanes, self._layout, observation)))
        self.channel = effective_channel(setup, lanes, observation, prior is not None, scales)
        stage = in_a_row(*stages, Stage.repeating(self.channel.update))
        self.stage = stage if prior is not None else stage.once()

    @cached_property
    def _banded_form(self) -> tuple[BandedChannel, SymbolMap | None]:
        assert isinstance(self.channel, BlockChannel)
        return banded_form(self.channel), banded_symbols(self.channel)

    def for_detector(self, in_banded_form: bool) -> tuple[EffectiveChannel, SymbolMap | None]:
        """The channel, and where the data lies among its symbols; None if they are the data."""
        if in_banded_form:
            return self._banded_form
        if self._layout.pilot_blocks and not self._layout.block:
            return self.channel, self._layout.burst_map()
        return self.channel, None

"""What a receiver is given."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gmpsim.baseband import Observation
from gmpsim.csi import ChannelView
from gmpsim.equalizers.matched import FrontEnd, Matched
from gmpsim.frame.layout import pin_rows, place_data
from gmpsim.modem import Gaussian, Mapper, Message
from gmpsim.simd import FrameNumbers, LaneArray, Lanes, Step, in_turn
from gmpsim.stages import Stage
from gmpsim.waveforms import Waveform

KNOWN = 1e-12
"""The variance of a known symbol: as good as 0, but with an inverse."""


class Genie(NamedTuple):
    """What only a bound may know of a batch."""

    sent: LaneArray
    """The true symbols."""
    noise: LaneArray
    """The true N0."""
    numbers: FrameNumbers


@dataclass(frozen=True, eq=False)
class Reception:
    """A batch of frames, as one receiver gets it. It must not write to any of it."""

    front: FrontEnd
    mapper: Mapper
    """Of every slot of the burst. Those of pilots carry a spare bit, which nothing reads."""
    data_mapper: Mapper
    channel: ChannelView
    waveform: Waveform
    genie: Genie | None
    """Given only to a receiver with the trait GENIE."""
    samples: LaneArray
    """[time of the layout's span, rx]: all that was received, untouched. For the trait NO_TAPS."""
    messages: list[Message] = field(default_factory=list)
    """Those that the detector has asked for, to be looked at from outside."""

    @property
    def lanes(self) -> Lanes:
        return self.front.lanes

    @property
    def observation(self) -> Observation:
        return self.front.observation

    @property
    def matched(self) -> Matched:
        return self.front.matched

    def new_gaussian(self) -> Gaussian:
        return Gaussian.empty(self.lanes, self.front.kind, self.mapper.symbols)

    def new_message(self, mapper: Mapper | None = None) -> Message:
        """For the demapper. By default it is about every slot of the burst."""
        mapper = mapper or self.mapper
        self.messages.append(Message.empty(self.lanes, mapper.constellation.kind, mapper.symbols))
        return self.messages[-1]

    def sent_in_burst(self) -> tuple[LaneArray, Step]:
        """The genie's symbols with zeros for the pilots, and the step that copies them."""
        assert self.genie
        layout, sent = self.front.layout, self.genie.sent
        if not layout.has_pilot_slots:
            return sent, in_turn()
        burst = self.lanes.zeros(sent.kind, layout.slots)
        return burst, place_data(layout, sent, burst)

    def past_pilots(self, prior: Gaussian, equalize: Step) -> Step:
        """An equalizer's step, after one that marks the cancelled pilots as known zeros."""
        layout = self.front.layout
        if not layout.has_pilot_slots:
            return equalize
        places, tx = layout.pilot_indices(), layout.shape.tx
        by_step = (array.reshape(-1, tx) for array in prior)
        return in_turn(
            pin_rows.bind(places, np.zeros((len(places), tx)), KNOWN, *by_step), equalize
        )

    def after_front(self, listen: Step, demap: Step) -> Stage:
        """A detector whose message depends on the observation alone."""
        if self.front.is_renewed:
            return Stage.repeating(in_turn(listen, demap))
        return Stage.repeating(demap, reset=listen)


class Bits(NamedTuple):
    """Likelihood ratios P(0)/P(1) of the coded bits, then of the padding."""

    prior: LaneArray
    extrinsic: LaneArray

"""What every receiver provides, and what it is given."""

import enum
import math
from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import BeforeValidator, model_validator

from gmpsim.channels import ChannelView, Observation
from gmpsim.channels.layout import pin_rows, place_data
from gmpsim.codes.plugin import DECODERS, Decoder
from gmpsim.equalizers.matched import FrontEnd, Matched
from gmpsim.modem import Gaussian, Mapper, Message
from gmpsim.options import Block, Real, Switch, Text, canonical, one_of, option
from gmpsim.simd import FrameNumbers, Kind, LaneArray, Lanes, Step, in_turn
from gmpsim.stages import Stage, Trait
from gmpsim.waveforms import Waveform

SINGLE_LLR = 16.0
"""The largest LLR that single precision carries through the decoder."""
DOUBLE_LLR = 80.0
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
        places, tx = layout.pilot_places(), layout.shape.tx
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
    evidence: LaneArray


class Needs(NamedTuple):
    """What a receiver asks of the arithmetic, on one link."""

    double: bool = False
    joint_bits: int = 1
    """How many bits' ratios it multiplies together."""
    max_snr_db: float = math.inf


class Judging(enum.Flag):
    """How a receiver without priors deals with interference. Importance sampling aims by it."""

    LMMSE = enum.auto()
    ZERO_FORCING = enum.auto()
    FEEDBACK = enum.auto()
    SEQUENCES = enum.auto()
    ANY = LMMSE | ZERO_FORCING | FEEDBACK | SEQUENCES


def _parse_limit(value: object) -> object:
    return DOUBLE_LLR if canonical(value) in ("none", "inf", ".inf", "unlimited") else value


LlrLimit = Annotated[Real, BeforeValidator(_parse_limit)]


def damping_option(default: float | None, remark: str = "") -> Any:
    description = f"The share of the old message that stays in each new one. {remark}"
    return option(default, description.strip(), ge=0, le=0.99)


def llr_limit_option(default: float) -> Any:
    description = "Largest LLR passed to the decoder. `none` means 80, the most there is room for."
    return option(default, description, gt=0, le=DOUBLE_LLR)


class Receiver(Block):
    judging: ClassVar[Judging] = Judging.ANY

    name: Text = option("", "The curve's label. Default: the type.")
    llr_limit: LlrLimit = llr_limit_option(12.0)
    feedback: Annotated[str, one_of("extrinsic", "posterior")] = option(
        "extrinsic", "Which of the decoder's LLRs return to the equalizer."
    )

    decoder: Annotated[Decoder, DECODERS] | None = option(
        None, "Your own, as `package.module:name`. Default: the code's."
    )

    @model_validator(mode="before")
    @classmethod
    def _name_after_type(cls, given: Any) -> Any:
        if isinstance(given, dict) and not any(canonical(key) == "name" for key in given):
            return {**given, "name": given.get("type")}
        return given

    def resolved(self) -> dict[str, Any]:
        """A decoder's hash is the receiver's, so that an edit to it holds up only this curve."""
        own = super().resolved()
        return own | {"sha256": own["decoder"].pop("sha256")} if self.decoder else own

    def cautions(self) -> list[str]:
        return self.decoder.cautions() if self.decoder else []

    @property
    def largest_ratio(self) -> float:
        return math.exp(self.llr_limit)

    @property
    def is_soft(self) -> bool:
        """Whether its LLRs say more than its decisions do."""
        return True

    def listen(self, reception: Reception) -> Reception:
        """A batch as its detector takes it."""
        return reception

    def needs(self, channel: ChannelView, mapper: Mapper) -> Needs:
        """Raises ValueError, with the words that follow the name, if the link is beyond it."""
        return Needs()

    def operations(self, channel: ChannelView, mapper: Mapper) -> float:
        """Roughly, for each symbol in each iteration. This is the demapper's part."""
        shape = mapper.constellation
        return shape.axes * len(shape.levels) * (18 + shape.axis_bits)

    @property
    def takes_blocks(self) -> bool:
        """Whether it works on waveforms other than the serial one."""
        return False

    @property
    def knows_pilot_slots(self) -> bool:
        """Whether it can tell the slots of cancelled pilots from those of data."""
        return True

    def fewest_pilots(self, channel: ChannelView) -> int:
        """Of a preamble or a block, if it is to learn from them before the first data."""
        return 0

    def traits(self, channel: ChannelView) -> Trait:
        """Those of its detector, on such a channel."""
        return Trait.PLAIN

    @abstractmethod
    def detector(self, reception: Reception, bits: Bits) -> Stage:
        """The half of the loop that faces the channel: from the bits' priors to their evidence."""


class LinearReceiver(Receiver):
    """One whose equalizer is a filter, and so must know whether the symbols are real."""

    judging: ClassVar = Judging.LMMSE

    circular: Switch = option(False, "Equalize real symbols as complex ones, as textbooks do.")

    def symbol_kind(self, mapper: Mapper) -> Kind:
        return "complex" if self.circular else mapper.constellation.kind

    def listen(self, reception: Reception) -> Reception:
        if not self.circular:
            return reception
        return replace(reception, front=reception.front.circular, mapper=reception.mapper.circular)

    def outputs(self, channel: ChannelView, mapper: Mapper) -> int:
        """The numbers of the symbols' own kind that it hears at each time."""
        is_split = self.symbol_kind(mapper) == "real" and channel.kind == "complex"
        return channel.shape.rx * (2 if is_split else 1)

    def banded_operations(self, channel: ChannelView, mapper: Mapper, band: int) -> float:
        """Roughly, for each row of a banded matrix that is factored and inverted."""
        return (2 if "real" in (channel.kind, self.symbol_kind(mapper)) else 6) * band**2 + 20


def require_at_most(limit: int, what: str, size: int) -> None:
    if size > limit:
        raise ValueError(f"would need {what} = {size:,}; the limit is {limit:,}")

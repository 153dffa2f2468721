"""What every receiver provides."""

import enum
import math
from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import BeforeValidator, model_validator

from gmpsim.codes.plugin import DECODERS, Decoder
from gmpsim.csi import ChannelView
from gmpsim.modem import Mapper
from gmpsim.options import Block, Real, Switch, Text, canonical, one_of, option
from gmpsim.receivers.reception import Bits, Reception
from gmpsim.simd import Kind
from gmpsim.stages import Stage, Trait

SINGLE_LLR = 16.0
"""The largest LLR that single precision carries through the decoder."""
DOUBLE_LLR = 80.0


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

    def warnings(self) -> list[str]:
        return self.decoder.warnings() if self.decoder else []

    @property
    def clip_level(self) -> float:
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
        """The half of the loop that faces the channel: from the bits' priors to their extrinsic."""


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

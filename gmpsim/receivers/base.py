"""What every receiver provides."""

import math
from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator, model_validator

from gmpsim.aliases.names import keep_released_names
from gmpsim.baseband import ChannelStructure
from gmpsim.codes.plugin import DECODERS, Decoder
from gmpsim.modem import Mapper
from gmpsim.options import Block, Real, Switch, Text, canonical, one_of, option
from gmpsim.receivers.reception import Bits, Reception
from gmpsim.simd import Kind
from gmpsim.stages import Capabilities, Stage

SINGLE_LLR = 16.0
"""The largest LLR that single precision carries through the decoder."""
DOUBLE_LLR = 80.0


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
        settings = super().resolved()
        if self.decoder:
            settings["sha256"] = settings["decoder"].pop("sha256")
        return settings

    def warnings(self) -> list[str]:
        return self.decoder.warnings() if self.decoder else []

    @property
    def clip_level(self) -> float:
        """The largest likelihood ratio that it passes to the decoder."""
        return math.exp(self.llr_limit)

    @property
    def needs_wide_llrs(self) -> bool:
        return self.llr_limit > SINGLE_LLR

    def capabilities(self, channel: ChannelStructure, mapper: Mapper) -> Capabilities:
        """Those of its detector, on such a channel."""
        return Capabilities()

    def check(self, channel: ChannelStructure, mapper: Mapper) -> None:
        """Raise ValueError, with the words that follow its name, if the link is beyond it."""

    def operations(self, channel: ChannelStructure, mapper: Mapper) -> float:
        """Roughly, for each symbol in each iteration. This is the demapper's part."""
        constellation = mapper.constellation
        return constellation.axes * len(constellation.levels) * (18 + constellation.axis_bits)

    def adjust(self, reception: Reception) -> Reception:
        """A batch as its detector takes it."""
        return reception

    @abstractmethod
    def detector(self, reception: Reception, bits: Bits) -> Stage:
        """The half of the loop that faces the channel: from prior to extrinsic ratios."""


class LinearReceiver(Receiver):
    """One whose equalizer is a filter, and so must know whether the symbols are real."""

    circular: Switch = option(False, "Equalize real symbols as complex ones, as textbooks do.")

    def symbol_kind(self, mapper: Mapper) -> Kind:
        return "complex" if self.circular else mapper.constellation.kind

    def adjust(self, reception: Reception) -> Reception:
        if not self.circular:
            return reception
        channel, mapper = reception.channel.circular, reception.mapper.circular
        return replace(reception, channel=channel, mapper=mapper)

    def outputs(self, channel: ChannelStructure, mapper: Mapper) -> int:
        """How many numbers of the symbols' kind it observes at each time."""
        is_split = self.symbol_kind(mapper) == "real" and channel.kind == "complex"
        return channel.shape.rx * (2 if is_split else 1)

    def banded_operations(self, channel: ChannelStructure, mapper: Mapper, band: int) -> float:
        """Roughly, for each row of a banded matrix that is factored and inverted."""
        is_real = "real" in (channel.kind, self.symbol_kind(mapper))
        return (2 if is_real else 6) * band**2 + 20


def require_at_most(limit: int, what: str, size: int) -> None:
    if size > limit:
        raise ValueError(f"would need {what} = {size:,}; the limit is {limit:,}")


keep_released_names(__name__)

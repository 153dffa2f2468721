"""What every receiver provides, and what it is given."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, model_validator

from gmpsim.channels import Channel, Observation
from gmpsim.equalizers.matched import Matched, matched_filter
from gmpsim.modem import Gaussian, Mapper, Message
from gmpsim.options import Block, Real, Text, canonical, one_of, option
from gmpsim.simd import FrameNumbers, LaneArray, Lanes, Step

SINGLE_LLR = 16.0
"""The largest LLR that single precision carries through the decoder."""
DOUBLE_LLR = 80.0


@dataclass(eq=False)
class Reception:
    """A batch of frames at the receiver. All receivers of a scenario share one."""

    lanes: Lanes
    mapper: Mapper
    channel: Channel
    observation: Observation
    sent: LaneArray
    """The true symbols, for bounds alone."""
    true_noise: LaneArray
    numbers: FrameNumbers
    front_end: list[Step] = field(default_factory=list)
    """Work that receivers have asked for, done once for each batch."""

    @cached_property
    def matched(self) -> Matched:
        matched, fill = matched_filter(self.lanes, self.observation, self.sent.kind)
        self.front_end.append(fill)
        return matched

    def new_gaussian(self) -> Gaussian:
        return Gaussian.empty(self.lanes, self.sent.kind, len(self.sent))

    def new_message(self) -> Message:
        return Message.empty(self.lanes, self.sent.kind, len(self.sent))


class Detector(NamedTuple):
    """The half of a turbo receiver that faces the channel."""

    detect: Callable[[int], Any]
    """Given the iteration, from 0: read the bits' prior ratios and write their evidence."""
    prepare: Step = lambda: None
    """Runs once for each batch, before the first iteration."""


def _parse_limit(value: object) -> object:
    return DOUBLE_LLR if canonical(value) in ("none", "inf", ".inf", "unlimited") else value


LlrLimit = Annotated[Real, BeforeValidator(_parse_limit)]


def llr_limit_option(default: float) -> Any:
    description = "Largest LLR passed to the decoder. `none` means 80, the most there is room for."
    return option(default, description, gt=0, le=DOUBLE_LLR)


class Receiver(Block):
    name: Text = option("", "The curve's label. Default: the type.")
    llr_limit: LlrLimit = llr_limit_option(12.0)
    feedback: Annotated[Literal["extrinsic", "posterior"], one_of("extrinsic", "posterior")] = (
        option("extrinsic", "Which of the decoder's LLRs return to the equalizer.")
    )

    @model_validator(mode="before")
    @classmethod
    def _name_after_type(cls, given: Any) -> Any:
        if isinstance(given, dict) and not any(canonical(key) == "name" for key in given):
            return {**given, "name": given.get("type")}
        return given

    @property
    def needs_double(self) -> bool:
        return self.llr_limit > SINGLE_LLR

    @property
    def largest_ratio(self) -> float:
        return math.exp(self.llr_limit)

    def check(self, channel: Channel, mapper: Mapper) -> None:
        """Raise ValueError if this link is beyond the receiver."""

    @abstractmethod
    def detector(self, reception: Reception, prior: LaneArray, evidence: LaneArray) -> Detector: ...

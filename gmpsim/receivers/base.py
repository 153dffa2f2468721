"""What every receiver provides, and what it is given."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import BeforeValidator, model_validator

from gmpsim.channels import ChannelView
from gmpsim.equalizers import FrontEnd
from gmpsim.modem import Gaussian, Mapper, Message
from gmpsim.options import Block, Real, Text, canonical, one_of, option
from gmpsim.simd import FrameNumbers, LaneArray, Step

SINGLE_LLR = 16.0
"""The largest LLR that single precision carries through the decoder."""
DOUBLE_LLR = 80.0


@dataclass(eq=False)
class Reception(FrontEnd):
    """A batch of frames at the receiver. All receivers of a scenario share one."""

    mapper: Mapper
    channel: ChannelView
    sent: LaneArray
    """The true symbols, for bounds alone."""
    true_noise: LaneArray
    numbers: FrameNumbers

    def new_gaussian(self) -> Gaussian:
        return Gaussian.empty(self.lanes, self.kind, len(self.sent))

    def new_message(self) -> Message:
        return Message.empty(self.lanes, self.kind, len(self.sent))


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
    is_bound: ClassVar[bool] = False
    """Whether it is spared the interference."""
    has_memory: ClassVar[bool] = False
    """Whether the detector carries anything over from one iteration to the next."""

    name: Text = option("", "The curve's label. Default: the type.")
    llr_limit: LlrLimit = llr_limit_option(12.0)
    feedback: Annotated[str, one_of("extrinsic", "posterior")] = option(
        "extrinsic", "Which of the decoder's LLRs return to the equalizer."
    )

    @model_validator(mode="before")
    @classmethod
    def _name_after_type(cls, given: Any) -> Any:
        if isinstance(given, dict) and not any(canonical(key) == "name" for key in given):
            return {**given, "name": given.get("type")}
        return given

    @property
    def largest_ratio(self) -> float:
        return math.exp(self.llr_limit)

    def needs(self, channel: ChannelView, mapper: Mapper) -> Needs:
        """Raises ValueError, with the words that follow the name, if the link is beyond it."""
        return Needs()

    @abstractmethod
    def detector(self, reception: Reception, bits: Bits) -> Detector: ...

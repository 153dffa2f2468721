"""CSI models under which the receiver is told the taps."""

from abc import abstractmethod
from typing import ClassVar, Self

import numpy as np

from gmpsim.baseband import ChannelStatistics, ChannelStructure
from gmpsim.frame import Layout, PilotPattern
from gmpsim.options import Block, Real, option


class CsiModel(Block):
    is_perfect: ClassVar[bool] = False

    @property
    def pilots(self) -> PilotPattern:
        return PilotPattern()

    @property
    def estimates_noise(self) -> bool:
        """Whether the receiver estimates N0. Otherwise it is told N0."""
        return False

    @property
    def refines(self) -> bool:
        """Whether each receiver estimates the channel again in every iteration."""
        return False

    @property
    def error_variance(self) -> float | None:
        """The energy of the error in taps that the receiver is told; None if it has no such."""
        return None

    def check(self, channel: ChannelStatistics, layout: Layout) -> None:
        """Raise OptionError if the channel cannot be known in this way."""

    def structure(self, channel: ChannelStatistics) -> ChannelStructure:
        """Of the taps as the receiver has them. With an error, any tap may be any number."""
        return ChannelStructure(
            shape=channel.shape,
            kind="complex",
            support=np.arange(channel.shape.taps),
            varies=channel.varies,
        )

    def fit_warnings(self, channel: ChannelStatistics) -> list[str]:
        """Of options that do not suit this channel."""
        return []

    def with_one_fit(self) -> Self:
        """The same with one estimate for the whole frame, if the scenario leaves that open."""
        return self

    def assumptions(self, channel: ChannelStatistics) -> str:
        """What the estimator is told of the taps and the noise; empty if nothing is estimated."""
        return ""

    @abstractmethod
    def describe(self) -> str: ...


class Perfect(CsiModel):
    """The receiver has the true taps."""

    is_perfect: ClassVar = True

    def structure(self, channel: ChannelStatistics) -> ChannelStructure:
        return ChannelStructure(
            shape=channel.shape, kind=channel.kind, support=channel.support, varies=channel.varies
        )

    def describe(self) -> str:
        return "perfect"


class StatedError(CsiModel):
    """The true taps plus a Gaussian error, spread evenly over them and fixed within a frame."""

    variance: Real = option(..., "The error's energy over the channel's.", ge=0, le=100)

    @property
    def error_variance(self) -> float:
        return self.variance

    def describe(self) -> str:
        return f"taps known with an error of relative energy {self.variance:g}"

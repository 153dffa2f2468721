"""What the receiver knows of the channel. It treats the estimate's error as added noise."""

from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.baseband import Shape
from gmpsim.channels.base import Channel
from gmpsim.frame import Layout
from gmpsim.options import Block, Real, option
from gmpsim.simd import Kind, Purpose, gaussians


class ChannelView(NamedTuple):
    """What a receiver may assume of the taps that it is given."""

    shape: Shape
    kind: Kind
    support: NDArray[np.int64]
    varies: bool
    block: int = 0
    """The samples in each of the waveform's blocks; 0 on a serial link."""
    prefix: int = 0
    is_fixed: bool = False
    """Whether every frame meets the same taps."""

    @property
    def is_cyclic(self) -> bool:
        """Whether a waveform's blocks meet a cyclic convolution."""
        return bool(self.block) and not self.varies and self.prefix >= self.shape.taps - 1


class Estimate(NamedTuple):
    taps: NDArray[Any]
    """[frame, term, tap, rx, tx]."""
    error: float
    """The mean squared error, summed over the taps of an antenna pair."""


class CsiModel(Block):
    is_perfect: ClassVar[bool] = False

    @property
    def refines(self) -> bool:
        """Whether each receiver renews its estimate in every iteration."""
        return False

    def check(self, channel: Channel, layout: Layout) -> None:
        """Raise OptionError if the channel cannot be known in this way."""

    def view(self, channel: Channel) -> ChannelView:
        return ChannelView(channel.shape, "complex", np.arange(channel.shape.taps), channel.varies)

    def layout(self, shape: Shape, data_length: int) -> Layout:
        return Layout(shape, data_length)

    def is_tracked(self, channel: Channel) -> bool:
        """Whether a receiver's own stage estimates the taps. If not, `estimate` gives them."""
        return False

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def estimate(
        self,
        channel: Channel,
        layout: Layout,
        taps: NDArray[Any],
        noise: float,
        seed: int,
        frames: NDArray[np.int64],
    ) -> Estimate: ...


class Perfect(CsiModel):
    """The receiver has the true taps."""

    is_perfect: ClassVar = True

    def view(self, channel: Channel) -> ChannelView:
        return ChannelView(channel.shape, channel.kind, channel.support, channel.varies)

    def describe(self) -> str:
        return "perfect"

    def estimate(
        self,
        channel: Channel,
        layout: Layout,
        taps: NDArray[Any],
        noise: float,
        seed: int,
        frames: NDArray[np.int64],
    ) -> Estimate:
        return Estimate(taps, 0.0)


class StatedError(CsiModel):
    """The true taps plus a Gaussian error, spread evenly over them and fixed within a frame."""

    variance: Real = option(..., "The error's energy over the channel's.", ge=0, le=100)

    def describe(self) -> str:
        return f"taps known with an error of relative energy {self.variance:g}"

    def estimate(
        self,
        channel: Channel,
        layout: Layout,
        taps: NDArray[Any],
        noise: float,
        seed: int,
        frames: NDArray[np.int64],
    ) -> Estimate:
        errors = gaussians(seed, Purpose.ESTIMATION, frames, *channel.shape)
        terms = channel.constant(layout.sample_count) * np.sqrt(self.variance / channel.shape.taps)
        return Estimate(taps + errors[:, None] * terms[:, None, None, None], self.variance)

"""What the receiver knows of the channel. It treats the estimate's error as added noise."""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.channels.base import Channel, Shape
from gmpsim.errors import OptionError
from gmpsim.options import Block, Integer, Real, one_of, option
from gmpsim.simd import Kind, Purpose, gaussians
from gmpsim.stages import Trait

_MAX_PILOT_VALUES = 2**22


class ChannelView(NamedTuple):
    """What a receiver may assume of the taps that it is given."""

    shape: Shape
    kind: Kind
    support: NDArray[np.int64]
    varies: bool


class Estimate(NamedTuple):
    taps: NDArray[Any]
    """[frame, term, tap, rx, tx]."""
    error: float
    """The mean squared error, summed over the taps of an antenna pair."""


class Knowledge(Block):
    is_perfect: ClassVar[bool] = False
    traits: ClassVar[Trait] = Trait.PLAIN

    def check(self, channel: Channel) -> None:
        """Raise OptionError if the channel cannot be known in this way."""

    def view(self, channel: Channel) -> ChannelView:
        return ChannelView(channel.shape, "complex", np.arange(channel.shape.taps), channel.varies)

    def pilot_times(self, channel: Channel) -> int:
        """The symbol times spent on pilots in each frame."""
        return 0

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def estimate(
        self,
        channel: Channel,
        taps: NDArray[Any],
        noise: float,
        seed: int,
        frames: NDArray[np.int64],
    ) -> Estimate: ...


class Perfect(Knowledge):
    """The receiver has the true taps."""

    is_perfect: ClassVar = True

    def view(self, channel: Channel) -> ChannelView:
        return ChannelView(channel.shape, channel.kind, channel.support, channel.varies)

    def describe(self) -> str:
        return "perfect"

    def estimate(
        self,
        channel: Channel,
        taps: NDArray[Any],
        noise: float,
        seed: int,
        frames: NDArray[np.int64],
    ) -> Estimate:
        return Estimate(taps, 0.0)


class StatedError(Knowledge):
    """The true taps plus a Gaussian error, spread evenly over them and fixed within a frame."""

    variance: Real = option(..., "The error's energy over the channel's.", ge=0, le=100)

    def describe(self) -> str:
        return f"taps known with an error of relative energy {self.variance:g}"

    def estimate(
        self,
        channel: Channel,
        taps: NDArray[Any],
        noise: float,
        seed: int,
        frames: NDArray[np.int64],
    ) -> Estimate:
        estimates = taps.astype(complex)
        errors = gaussians(seed, Purpose.ESTIMATION, frames, *channel.shape)
        estimates[:, 0] += errors * np.sqrt(self.variance / channel.shape.taps)
        return Estimate(estimates, self.variance)


class Pilots(Knowledge):
    """Estimation from a preamble: shifts of a Zadoff-Chu sequence, with a cyclic prefix."""

    traits: ClassVar = Trait.STILL_TAPS

    length: Integer = option(..., "Pilots on each antenna: at least tx × taps.", ge=1, le=10**5)
    estimator: Annotated[str, one_of("lmmse", "ls")] = option(
        "lmmse", "`ls` is least squares. `lmmse` also knows the covariance of each pair's taps."
    )

    def check(self, channel: Channel) -> None:
        unknowns = channel.shape.band
        if not unknowns <= self.length <= _MAX_PILOT_VALUES // unknowns:
            limits = f"from tx × taps = {unknowns} to {_MAX_PILOT_VALUES // unknowns}"
            raise OptionError("length", f"must be {limits}, not {self.length}")

    def pilot_times(self, channel: Channel) -> int:
        return self.length + channel.shape.taps - 1

    def describe(self) -> str:
        return f"{self.estimator.upper()} estimate from {self.length} pilots on each antenna"

    def matrix(self, shape: Shape) -> NDArray[np.complex128]:
        """[time, tap, tx]: the pilot that each tap carries to each observation."""
        time, tap, antenna = np.indices((self.length, shape.taps, shape.tx))
        place = (time - tap - antenna * shape.taps) % self.length
        return np.asarray(np.exp(-1j * np.pi * place * (place + self.length % 2) / self.length))

    def estimate(
        self,
        channel: Channel,
        taps: NDArray[Any],
        noise: float,
        seed: int,
        frames: NDArray[np.int64],
    ) -> Estimate:
        pilots = self.matrix(channel.shape)
        received = gaussians(seed, Purpose.ESTIMATION, frames, self.length, channel.shape.rx)
        received = received * np.sqrt(noise) + np.einsum("klt,flrt->fkr", pilots, taps[:, 0])
        # The pilots are orthogonal, so least squares is a correlation.
        estimates = np.einsum("klt,fkr->flrt", pilots.conj(), received) / self.length
        errors = np.eye(channel.shape.taps) * noise / self.length
        if self.estimator == "lmmse":
            gain = np.linalg.solve(channel.tap_moments + errors, channel.tap_moments)
            estimates, errors = np.einsum("lm,fmrt->flrt", gain, estimates), gain @ errors
        return Estimate(estimates[:, None], float(np.trace(errors)))

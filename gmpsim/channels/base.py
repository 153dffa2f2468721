"""What every channel model provides."""

import math
from abc import abstractmethod
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from gmpsim.aliases.names import keep_released_names
from gmpsim.arrays import Floats
from gmpsim.baseband import Shape
from gmpsim.baseband.spectra import Line, Scatter
from gmpsim.baseband.statistics import moments_root
from gmpsim.options import Block, Integer
from gmpsim.simd import Kind

if TYPE_CHECKING:
    from gmpsim.channels.fading import GaussianFading

MAX_ANTENNAS = 64
MAX_TAPS = 1024
MAX_VALUES = 2**24
"""The most taps in a whole set of channels."""

Antennas = Annotated[Integer, Field(ge=1, le=MAX_ANTENNAS)]
Taps = Annotated[Integer, Field(ge=1, le=MAX_TAPS)]


class Channel(Block):
    """A channel model: y[k] = Σ_l H[k, l] x[k − l] + n[k].

    Realisations have mean energy 1 for each antenna pair. Any other `gain` is applied by
    lowering the noise, so that tiny measured gains cost no precision.
    """

    @property
    @abstractmethod
    def shape(self) -> Shape: ...

    @property
    def kind(self) -> Kind:
        return "complex"

    @property
    def varies(self) -> bool:
        """Whether it is time-varying. If not, it is quasi-static: constant within a frame."""
        return False

    @property
    def is_random(self) -> bool:
        """Whether the taps differ from frame to frame."""
        return True

    @property
    def fixed_responses(self) -> NDArray[Any] | None:
        """All its realisations at mean energy 1, [realisation, tap, rx, tx], if it lists them."""
        return None

    @property
    def model_error(self) -> Floats | None:
        """The true response less the taps that receivers model; None if they model all of it.

        It is for one antenna pair, and outlasts those taps equally at both ends. `shape` and
        `realise` give the modelled taps, and `fixed_responses` the true ones.
        """
        return None

    @property
    def pulse_correlation(self) -> Floats | None:
        """Of the sent pulses, at the lags 0, 1, ...; None if they are orthogonal."""
        return None

    @property
    def gaussian_fading(self) -> "GaussianFading | None":
        """The model of its taps, if they are jointly Gaussian."""
        return None

    @property
    def gain(self) -> float:
        """The mean energy of an antenna pair."""
        return 1.0

    @property
    def support(self) -> NDArray[np.int64]:
        """The delays at which a tap can be other than zero."""
        return np.arange(self.shape.taps)

    @abstractmethod
    def describe(self) -> str: ...

    def describe_scaling(self) -> str:
        return "mean energy 1 for each antenna pair"

    @property
    @abstractmethod
    def tap_moments(self) -> NDArray[Any]:
        """E[h hᴴ] over the taps of an antenna pair: what an LMMSE estimator knows beforehand."""

    @property
    def scatters(self) -> list[Scatter]:
        """A Gaussian model of the taps: components with Doppler spectra, of these `tap_moments`."""
        return [Scatter(moments_root(self.tap_moments), Line())]

    def check(self, sample_count: int) -> None:
        """Raise OptionError if it cannot serve a frame of this many samples."""

    def terms(self, sample_count: int) -> int:
        """Return the number of coefficients that the basis expansion of a frame's taps has."""
        return 1

    def basis(self, sample_count: int) -> NDArray[Any]:
        """Return the basis functions that turn the terms into taps: see `mobility`."""
        return np.ones((sample_count, 1))

    def constant(self, sample_count: int) -> NDArray[np.float64]:
        """Return the terms of a tap that is 1 throughout the frame."""
        return np.ones(self.terms(sample_count))

    @abstractmethod
    def realise(self, seed: int, frames: NDArray[np.int64], sample_count: int) -> NDArray[Any]:
        """Return the terms of these frames' taps, with the shape [frame, term, tap, rx, tx]."""

    def white_size(self, sample_count: int) -> int:
        """Return how many CN(0, 1) draws `realise_from` takes for each frame."""
        return 0

    @property
    def is_decided_by_white(self) -> bool:
        """Whether `realise_from` needs nothing but those draws, and is continuous in them."""
        return False

    def separate_realisations(self, sample_count: int) -> float:
        """Return how many of its realisations small steps of those draws do not join."""
        return 0 if self.is_decided_by_white else math.inf

    def realise_from(
        self, white: NDArray[Any], seed: int, frames: NDArray[np.int64], sample_count: int
    ) -> NDArray[Any]:
        """Like `realise`, but with given draws [frame, white_size].

        Splitting changes them a little at a time, and so reaches the rarest fades.
        """
        return self.realise(seed, frames, sample_count)


keep_released_names(__name__)

"""Doppler spectra of power 1, with frequencies in cycles for each symbol time.

Each gives tones whose powers have its autocorrelation over a frame. Independent Gaussian weights on
those tones then make a truly Gaussian process with that autocorrelation.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import special

from gmpsim.arrays import Floats

_BELL_REACH = 5.5
"""In deviations. Beyond it lies under 1e-7 of the power."""


class Tones(NamedTuple):
    frequencies: Floats
    powers: Floats


class Spectrum(Hashable, Protocol):
    def autocorrelation(self, lags: Floats) -> NDArray[Any]:
        """E[h(t + lag) conj(h(t))]; real if the spectrum is symmetric."""

    def tones(self, times: int) -> Tones: ...


@dataclass(frozen=True)
class Line:
    frequency: float = 0.0

    def autocorrelation(self, lags: Floats) -> NDArray[Any]:
        return np.exp(2j * np.pi * self.frequency * lags) if self.frequency else np.ones_like(lags)

    def tones(self, times: int) -> Tones:
        return Tones(np.array([self.frequency]), np.ones(1))


@dataclass(frozen=True)
class Jakes:
    """J0(2π fd k) is the mean of exp(j 2π fd k cos θ) over θ.

    At M evenly spaced angles that mean is exact to within 2 J_2M(2π fd k), which is negligible once
    2M is past the argument.
    """

    largest: float

    def autocorrelation(self, lags: Floats) -> NDArray[Any]:
        return np.asarray(special.j0(2 * np.pi * self.largest * lags))

    def tones(self, times: int) -> Tones:
        phase = 2 * math.pi * self.largest * times
        count = math.ceil(phase / 2 + 3 * math.cbrt(phase)) + 2
        shifts = self.largest * np.cos(np.pi * (np.arange(count) + 0.5) / count)
        return Tones(shifts, np.full(count, 1 / count))


@dataclass(frozen=True)
class GaussianSpectrum:
    """A Gaussian spectrum. Evenly spaced tones repeat its autocorrelation, far beyond the frame."""

    deviation: float
    centre: float = 0.0

    def autocorrelation(self, lags: Floats) -> NDArray[Any]:
        envelope = np.exp(-2 * (np.pi * self.deviation * lags) ** 2)
        return np.asarray(envelope * Line(self.centre).autocorrelation(lags))

    def tones(self, times: int) -> Tones:
        density = self.deviation * times + 1  # tones for each deviation
        reach = math.ceil(_BELL_REACH * density)
        offsets = np.arange(-reach, reach + 1) / density
        powers = np.exp(-(offsets**2) / 2)
        return Tones(self.centre + self.deviation * offsets, powers / powers.sum())


@dataclass(frozen=True)
class Blend:
    parts: tuple[Spectrum, ...]
    shares: tuple[float, ...]
    """Of the power. Only their ratios count."""

    def _weighted(self) -> list[tuple[Spectrum, float]]:
        pairs = zip(self.parts, self.shares, strict=True)
        return [(part, share / sum(self.shares)) for part, share in pairs]

    def autocorrelation(self, lags: Floats) -> NDArray[Any]:
        return np.asarray(sum(part.autocorrelation(lags) * s for part, s in self._weighted()))

    def tones(self, times: int) -> Tones:
        parts = (np.array(part.tones(times)) * [[1], [share]] for part, share in self._weighted())
        return Tones(*np.hstack(list(parts)))


class Scatter(NamedTuple):
    """Independent sources of unit power that share a spectrum."""

    mixing: Floats
    """[tap, source]: how they reach the taps."""
    spectrum: Spectrum

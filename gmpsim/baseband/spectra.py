"""Doppler spectra of power 1, with frequencies in cycles per symbol time.

Each spectrum can be replaced by a few tones that have the same autocorrelation over a frame. A sum
of those tones with independent Gaussian weights is a Gaussian process with that autocorrelation.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import special

from gmpsim.arrays import Floats

_GAUSSIAN_CUTOFF = 5.5
"""In standard deviations. Less than 1e-7 of the power lies beyond it."""


class Tones(NamedTuple):
    """A discrete spectrum. The powers sum to 1."""

    frequencies: Floats
    powers: Floats


class Spectrum(Hashable, Protocol):
    def autocorrelation(self, lags: Floats) -> NDArray[Any]:
        """Return E[h(t + lag) conj(h(t))], which is real if the spectrum is symmetric."""

    def tones(self, sample_count: int) -> Tones:
        """Return tones that have this autocorrelation at lags of up to `sample_count`."""


@dataclass(frozen=True)
class Line:
    """A spectral line: one Doppler shift. At frequency 0, the channel is quasi-static."""

    frequency: float = 0.0

    def autocorrelation(self, lags: Floats) -> NDArray[Any]:
        return np.exp(2j * np.pi * self.frequency * lags) if self.frequency else np.ones_like(lags)

    def tones(self, sample_count: int) -> Tones:
        return Tones(np.array([self.frequency]), np.ones(1))


@dataclass(frozen=True)
class Jakes:
    """The classical spectrum of isotropic scattering, whose autocorrelation is J0(2π fd k).

    That is the mean of exp(j 2π fd k cos θ) over θ. At M evenly spaced angles the mean is exact to
    within 2 J_2M(2π fd k), which is negligible once 2M is past the argument.
    """

    max_doppler: float
    """The maximum Doppler shift fd."""

    def autocorrelation(self, lags: Floats) -> NDArray[Any]:
        return np.asarray(special.j0(2 * np.pi * self.max_doppler * lags))

    def tones(self, sample_count: int) -> Tones:
        phase = 2 * math.pi * self.max_doppler * sample_count
        count = math.ceil(phase / 2 + 3 * math.cbrt(phase)) + 2
        shifts = self.max_doppler * np.cos(np.pi * (np.arange(count) + 0.5) / count)
        return Tones(shifts, np.full(count, 1 / count))


@dataclass(frozen=True)
class GaussianSpectrum:
    """A Gaussian Doppler spectrum, with this standard deviation and centre frequency.

    Evenly spaced tones have a periodic autocorrelation. They are so close that its first repetition
    lies far beyond the frame.
    """

    deviation: float
    centre: float = 0.0

    def autocorrelation(self, lags: Floats) -> NDArray[Any]:
        envelope = np.exp(-2 * (np.pi * self.deviation * lags) ** 2)
        return np.asarray(envelope * Line(self.centre).autocorrelation(lags))

    def tones(self, sample_count: int) -> Tones:
        density = self.deviation * sample_count + 1  # tones for each deviation
        per_side = math.ceil(_GAUSSIAN_CUTOFF * density)
        offsets = np.arange(-per_side, per_side + 1) / density
        powers = np.exp(-(offsets**2) / 2)
        return Tones(self.centre + self.deviation * offsets, powers / powers.sum())


@dataclass(frozen=True)
class Blend:
    """A weighted sum of spectra."""

    parts: tuple[Spectrum, ...]
    shares: tuple[float, ...]
    """Each part's share of the power. Only their ratios count."""

    def _weighted(self) -> list[tuple[Spectrum, float]]:
        pairs = zip(self.parts, self.shares, strict=True)
        return [(part, share / sum(self.shares)) for part, share in pairs]

    def autocorrelation(self, lags: Floats) -> NDArray[Any]:
        weighted = (part.autocorrelation(lags) * share for part, share in self._weighted())
        return np.asarray(sum(weighted))

    def tones(self, sample_count: int) -> Tones:
        frequencies = []
        powers = []
        for part, share in self._weighted():
            tones = part.tones(sample_count)
            frequencies.append(tones.frequencies)
            powers.append(tones.powers * share)
        return Tones(np.concatenate(frequencies), np.concatenate(powers))


class Scatter(NamedTuple):
    """A fading component: independent Gaussian sources of unit power with one Doppler spectrum."""

    mixing: Floats
    """[tap, source]: how they reach the taps."""
    spectrum: Spectrum

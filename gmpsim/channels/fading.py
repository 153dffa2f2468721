"""Fading channels: Gaussian taps, drawn anew for each frame."""

import math
import re
from abc import abstractmethod
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from gmpsim.aliases.names import keep_released_names
from gmpsim.arrays import Complexes, Floats
from gmpsim.baseband import Shape
from gmpsim.baseband.spectra import Jakes, Line, Scatter, Spectrum
from gmpsim.channels.base import Antennas, Channel
from gmpsim.channels.mobility import ToneExpansion, tone_expansion
from gmpsim.errors import OptionError
from gmpsim.options import PowerRatio, Real, option
from gmpsim.options.numbers import parse_hertz
from gmpsim.simd import Purpose, gaussians

Correlation = Annotated[Real, Field(ge=0, le=1)]


def _correlation_root(size: int, correlation: float) -> Floats:
    """The Cholesky factor of R[i, j] = ρ^|i − j|, which holds for ρ = 1 too."""
    lag = np.subtract.outer(np.arange(size), np.arange(size))
    root = np.tril(correlation ** np.abs(lag))
    root[:, 1:] *= math.sqrt(1 - correlation**2)
    return root


class GaussianFading(Channel):
    """Taps that are a fixed linear function of independent CN(0, 1) numbers, the white draws."""

    tx: Antennas = option(1, "Transmit antennas.")
    rx: Antennas = option(1, "Receive antennas.")
    tx_correlation: Correlation = option(0.0, "Kronecker model: ρ^|i−j| between tx antennas.")
    rx_correlation: Correlation = option(0.0, "The same between rx antennas.")

    @property
    @abstractmethod
    def mixing(self) -> Floats:
        """[tap, source]: how independent sources of unit power reach the taps. Its energy is 1."""

    @property
    @abstractmethod
    def first_tap(self) -> int:
        """The index of the tap at which the first path arrives."""

    @abstractmethod
    def describe_profile(self) -> str: ...

    @property
    def shape(self) -> Shape:
        return Shape(len(self.mixing), self.rx, self.tx)

    @property
    def gaussian_fading(self) -> "GaussianFading":
        return self

    @property
    def white_shape(self) -> tuple[int, int, int]:
        return self.mixing.shape[1], self.rx, self.tx

    @property
    def rice(self) -> float:
        """The Rician K-factor: the power of the line of sight over all scattered power."""
        return 0.0

    @property
    @abstractmethod
    def spectrum(self) -> Spectrum:
        """The Doppler spectrum of the scattered power, if the channel is time-varying."""

    @abstractmethod
    def describe_motion(self) -> str:
        """Describe the Doppler spread of a time-varying channel."""

    @property
    def _diffuse_components(self) -> list[Scatter]:
        return [Scatter(self._diffuse_mixing, self.spectrum)]

    @property
    def _line_of_sight_doppler(self) -> float:
        return 0.0

    @property
    def scatters(self) -> list[Scatter]:
        if not self.varies:
            return super().scatters
        components = list(self._diffuse_components)
        if self.rice:
            spectrum = Line(self._line_of_sight_doppler)
            components.append(Scatter(self._line_of_sight[:, None], spectrum))
        return components

    @cached_property
    def _diffuse_mixing(self) -> Floats:
        return self.mixing / math.sqrt(1 + self.rice)

    @cached_property
    def _line_of_sight(self) -> Floats:
        taps = np.arange(len(self.mixing))
        return np.where(taps == self.first_tap, math.sqrt(self.rice / (1 + self.rice)), 0)

    @property
    def tap_moments(self) -> NDArray[Any]:
        diffuse = self._diffuse_mixing @ self._diffuse_mixing.T
        return diffuse + np.outer(self._line_of_sight, self._line_of_sight)

    def describe(self) -> str:
        distribution = f"Rician, K = {self.rice:g}" if self.rice else "Rayleigh"
        parts = [distribution, self.describe_profile()]
        if self.tx_correlation or self.rx_correlation:
            parts.append(
                f"correlation {self.tx_correlation:g} (tx) and {self.rx_correlation:g} (rx)"
            )
        parts.append(self.describe_motion() if self.varies else "a new draw for each frame")
        return ", ".join(parts)

    def warnings(self) -> list[str]:
        sides = {"tx": (self.tx, self.tx_correlation), "rx": (self.rx, self.rx_correlation)}
        return [
            f"`{side}_correlation` has no effect, as `{side}` is 1"
            for side, (antennas, correlation) in sides.items()
            if correlation and antennas == 1
        ]

    def _correlate(self, white: Complexes, mixing: Floats) -> Complexes:
        """Apply the delay profile, and the Kronecker model's correlation between antennas."""
        if np.array_equal(mixing, np.diag(mixing.diagonal())):
            taps = white * mixing.diagonal()[:, None, None]
        else:
            taps = np.einsum("ls,...srt->...lrt", mixing, white)
        if self.rx_correlation:
            rx_root = _correlation_root(self.rx, self.rx_correlation)
            taps = np.einsum("ir,...rt->...it", rx_root, taps)
        if self.tx_correlation:
            tx_root = _correlation_root(self.tx, self.tx_correlation)
            taps = np.einsum("it,...t->...i", tx_root, taps)
        return np.asarray(taps)

    def colour(self, white: Complexes) -> Complexes:
        """Turn white draws [..., source, rx, tx] into quasi-static taps [..., tap, rx, tx]."""
        return self._correlate(white, self._diffuse_mixing) + self._line_of_sight[:, None, None]

    def _expansion(self, sample_count: int) -> ToneExpansion:
        spectra = [component.spectrum for component in self._diffuse_components]
        if self._line_of_sight_doppler:
            spectra.append(Line(self._line_of_sight_doppler))
        return tone_expansion(tuple(spectra), sample_count)

    def terms(self, sample_count: int) -> int:
        return self._expansion(sample_count).terms if self.varies else 1

    def basis(self, sample_count: int) -> NDArray[Any]:
        return self._expansion(sample_count).basis

    def constant(self, sample_count: int) -> Floats:
        return self._expansion(sample_count).constant if self.varies else np.ones(1)

    def _frame_white_shape(self, sample_count: int) -> tuple[int, int, int, int]:
        """[tone, source, rx, tx]."""
        if not self.varies:
            return 1, *self.white_shape
        sources = max(component.mixing.shape[1] for component in self._diffuse_components)
        return self._expansion(sample_count).tone_count, sources, self.rx, self.tx

    @property
    def is_decided_by_white(self) -> bool:
        """Not if a subclass draws its taps in a way of its own."""
        return type(self).realise is GaussianFading.realise

    def white_size(self, sample_count: int) -> int:
        return math.prod(self._frame_white_shape(sample_count)) if self.is_decided_by_white else 0

    def realise(self, seed: int, frames: NDArray[np.int64], sample_count: int) -> NDArray[Any]:
        white = gaussians(seed, Purpose.CHANNEL, frames, *self._frame_white_shape(sample_count))
        return self._terms(white, sample_count)

    def realise_from(
        self, white: NDArray[Any], seed: int, frames: NDArray[np.int64], sample_count: int
    ) -> NDArray[Any]:
        if not self.is_decided_by_white:
            return self.realise(seed, frames, sample_count)
        return self._terms(white.reshape(-1, *self._frame_white_shape(sample_count)), sample_count)

    def _terms(self, white: Complexes, sample_count: int) -> Complexes:
        if not self.varies:
            return self.colour(white)
        expansion, components = self._expansion(sample_count), self._diffuse_components
        weights = np.zeros((*white.shape[:2], *self.shape), complex)
        for (mixing, _), band in zip(components, expansion.tones_of_spectra, strict=False):
            weights[:, band] = self._correlate(white[:, band, : mixing.shape[1]], mixing)
        # The first tone is the constant. A line of sight with a Doppler shift has the last one.
        line_of_sight_tone = -1 if self._line_of_sight_doppler else 0
        weights[:, line_of_sight_tone] = self._line_of_sight[:, None, None]
        return expansion.terms_from(weights)


class Mobile(GaussianFading):
    """Fading that is time-varying if it has a Doppler shift."""

    doppler: Real = option(
        0.0,
        "Maximum Doppler shift × symbol time; or, with a `symbol_rate`, as in `50 Hz`. Above 0, "
        "the channel is time-varying, with a Jakes spectrum unless the profile specifies another.",
        ge=0,
        le=0.5,
    )

    @model_validator(mode="before")
    @classmethod
    def _doppler_from_hertz(cls, given: Any) -> Any:
        keys = {cls.match_key(key): key for key in given} if isinstance(given, dict) else {}
        shift = given[keys["doppler"]] if "doppler" in keys else ""
        if not re.search(r"(?i)hz\s*$", str(shift)):
            return given
        if "symbol_rate" not in keys:
            raise OptionError(
                "doppler", "in Hz needs a `symbol_rate`; else give shift × symbol time"
            )
        try:
            rate = parse_hertz(given[keys["symbol_rate"]])
        except ValueError as error:
            raise OptionError("symbol_rate", str(error)) from None
        try:
            return given | {keys["doppler"]: parse_hertz(shift) / rate if rate > 0 else 0}
        except ValueError as error:
            raise OptionError("doppler", str(error)) from None

    @property
    def varies(self) -> bool:
        return self.doppler > 0

    @property
    def spectrum(self) -> Spectrum:
        return Jakes(self.doppler)

    def describe_motion(self) -> str:
        return f"Doppler {self.doppler:g}"


class RicianFading(Mobile):
    """Fading to which a line of sight can be added."""

    k_factor: PowerRatio = option(
        0.0,
        "Rician factor, linear or as in `10 dB`: the power of a fixed line of sight over all "
        "scattered power. It arrives with the first path, in one phase for every antenna pair.",
        ge=0,
        le=1e9,
    )

    @property
    def rice(self) -> float:
        return self.k_factor


keep_released_names(__name__)

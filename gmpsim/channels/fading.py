"""Fading channels: Gaussian taps, drawn anew for each frame."""

import math
import re
from abc import abstractmethod
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from gmpsim.baseband import Shape
from gmpsim.baseband.spectra import Jakes, Line, Scatter, Spectrum
from gmpsim.channels.base import Antennas, Channel
from gmpsim.channels.mobility import Motion, motion
from gmpsim.errors import OptionError
from gmpsim.options import PowerRatio, Real, option
from gmpsim.options.numbers import parse_hertz
from gmpsim.simd import Purpose, gaussians

Correlation = Annotated[Real, Field(ge=0, le=1)]


def _correlation_root(size: int, correlation: float) -> NDArray[np.float64]:
    """The Cholesky factor of R[i, j] = ρ^|i − j|, which holds for ρ = 1 too."""
    lag = np.subtract.outer(np.arange(size), np.arange(size))
    root = np.tril(correlation ** np.abs(lag))
    root[:, 1:] *= math.sqrt(1 - correlation**2)
    return root


class Fading(Channel):
    """Taps that are a fixed linear function of independent CN(0, 1) numbers, the white draws."""

    tx: Antennas = option(1, "Transmit antennas.")
    rx: Antennas = option(1, "Receive antennas.")
    tx_correlation: Correlation = option(0.0, "Kronecker model: ρ^|i−j| between tx antennas.")
    rx_correlation: Correlation = option(0.0, "The same between rx antennas.")

    @property
    @abstractmethod
    def mixing(self) -> NDArray[np.float64]:
        """[tap, source]: how independent sources of unit power reach the taps. Its energy is 1."""

    @property
    @abstractmethod
    def first_tap(self) -> int:
        """Where the first path arrives."""

    @abstractmethod
    def describe_profile(self) -> str: ...

    @property
    def shape(self) -> Shape:
        return Shape(len(self.mixing), self.rx, self.tx)

    @property
    def gaussian_fading(self) -> "Fading":
        return self

    @property
    def white_shape(self) -> tuple[int, int, int]:
        return self.mixing.shape[1], self.rx, self.tx

    @property
    def rice(self) -> float:
        """The power of the line of sight over all scattered power."""
        return 0.0

    @property
    @abstractmethod
    def spectrum(self) -> Spectrum:
        """Of the scattered power, if the taps vary."""

    @abstractmethod
    def describe_motion(self) -> str: ...

    @property
    def _moving(self) -> list[Scatter]:
        return [Scatter(self._scattered, self.spectrum)]

    @property
    def _sight_shift(self) -> float:
        return 0.0

    @property
    def scatters(self) -> list[Scatter]:
        if not self.varies:
            return super().scatters
        sight = Scatter(self._line_of_sight[:, None], Line(self._sight_shift))
        return self._moving + [sight] * bool(self.rice)

    @cached_property
    def _scattered(self) -> NDArray[np.float64]:
        return self.mixing / math.sqrt(1 + self.rice)

    @cached_property
    def _line_of_sight(self) -> NDArray[np.float64]:
        taps = np.arange(len(self.mixing))
        return np.where(taps == self.first_tap, math.sqrt(self.rice / (1 + self.rice)), 0)

    @property
    def tap_moments(self) -> NDArray[Any]:
        return self._scattered @ self._scattered.T + np.outer(
            self._line_of_sight, self._line_of_sight
        )

    def describe(self) -> str:
        law = f"Rician, K = {self.rice:g}" if self.rice else "Rayleigh"
        parts = [law, self.describe_profile()]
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

    def _scatter(
        self, white: NDArray[np.complex128], scattered: NDArray[np.float64]
    ) -> NDArray[np.complex128]:
        if np.array_equal(scattered, np.diag(scattered.diagonal())):
            taps = white * scattered.diagonal()[:, None, None]
        else:
            taps = np.einsum("ls,...srt->...lrt", scattered, white)
        if self.rx_correlation:
            taps = np.einsum(
                "ir,...rt->...it", _correlation_root(self.rx, self.rx_correlation), taps
            )
        if self.tx_correlation:
            taps = np.einsum("it,...t->...i", _correlation_root(self.tx, self.tx_correlation), taps)
        return np.asarray(taps)

    def colour(self, white: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """Taps [..., tap, rx, tx] that hold still, from white draws [..., source, rx, tx]."""
        return self._scatter(white, self._scattered) + self._line_of_sight[:, None, None]

    def _motion(self, times: int) -> Motion:
        sight = [Line(self._sight_shift)] * bool(self._sight_shift)
        return motion((*(scatter.spectrum for scatter in self._moving), *sight), times)

    def terms(self, times: int) -> int:
        return self._motion(times).terms if self.varies else 1

    def basis(self, times: int) -> NDArray[Any]:
        return self._motion(times).basis

    def constant(self, times: int) -> NDArray[np.float64]:
        return self._motion(times).constant if self.varies else np.ones(1)

    def realise(self, seed: int, frames: NDArray[np.int64], times: int) -> NDArray[Any]:
        if not self.varies:
            return self.colour(gaussians(seed, Purpose.CHANNEL, frames, 1, *self.white_shape))
        moving, tones = self._moving, self._motion(times)
        sources = max(mixing.shape[1] for mixing, _ in moving)
        white = gaussians(seed, Purpose.CHANNEL, frames, tones.tones, sources, self.rx, self.tx)
        weights = np.zeros((*white.shape[:2], *self.shape), complex)
        edges = np.cumsum([1, *tones.counts])
        for (mixing, _), start, stop in zip(moving, edges, edges[1:], strict=False):
            weights[:, start:stop] = self._scatter(white[:, start:stop, : mixing.shape[1]], mixing)
        weights[:, -1 if self._sight_shift else 0] = self._line_of_sight[:, None, None]
        return tones.arrange(weights)


class Mobile(Fading):
    """Fading among scatterers, which a moving antenna passes."""

    doppler: Real = option(
        0.0,
        "Largest Doppler shift × symbol time; or, with a `symbol_rate`, as in `50 Hz`. Above 0, "
        "taps vary, with a Jakes spectrum unless the profile has its own.",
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

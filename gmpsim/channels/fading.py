"""Fading channels: Gaussian taps, drawn anew for each frame."""

import math
import re
from abc import abstractmethod
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from gmpsim.channels.base import MAX_TAPS, Antennas, Channel, Shape, Taps
from gmpsim.channels.mobility import doppler_basis, doppler_terms
from gmpsim.errors import OptionError
from gmpsim.options import Decibels, Listed, PowerRatio, Real, option
from gmpsim.options.numbers import parse_hertz
from gmpsim.simd import Purpose, gaussians

Correlation = Annotated[Real, Field(ge=0, le=1)]
Level = Annotated[Decibels, Field(ge=-300, le=300)]


def _correlation_root(size: int, correlation: float) -> NDArray[np.float64]:
    """The Cholesky factor of R[i, j] = ρ^|i − j|, which holds for ρ = 1 too."""
    lag = np.subtract.outer(np.arange(size), np.arange(size))
    root = np.tril(correlation ** np.abs(lag))
    root[:, 1:] *= math.sqrt(1 - correlation**2)
    return root


def level_cautions(profile_db: tuple[float, ...]) -> list[str]:
    if len(set(profile_db)) > 1 and all(0 < level <= 1 for level in profile_db):
        return ["`profile_db` lies between 0 and 1, as linear powers do, but it is read in dB"]
    return []


class Fading(Channel):
    """Taps that are a fixed linear function of independent CN(0, 1) numbers, the white draws."""

    synonyms: ClassVar = {"nt": "tx", "ntx": "tx", "nr": "rx", "nrx": "rx"}

    tx: Antennas = option(1, "Transmit antennas.")
    rx: Antennas = option(1, "Receive antennas.")
    k_factor: PowerRatio = option(
        0.0,
        "Rician factor, linear or as in `10 dB`: the power of a fixed line of sight over all "
        "scattered power. It arrives with the first path, in one phase for every antenna pair.",
        ge=0,
        le=1e9,
    )
    tx_correlation: Correlation = option(0.0, "Kronecker model: ρ^|i−j| between tx antennas.")
    rx_correlation: Correlation = option(0.0, "The same between rx antennas.")
    doppler: Real = option(
        0.0,
        "Largest Doppler shift × symbol time; or, with a `symbol_rate`, as in `50 Hz`. Above 0, "
        "taps vary with a Jakes spectrum.",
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
    @abstractmethod
    def spread(self) -> NDArray[np.float64]:
        """[tap, source]: how independent sources of unit power reach the taps. Its energy is 1."""

    @property
    @abstractmethod
    def first_tap(self) -> int:
        """Where the first path arrives."""

    @abstractmethod
    def describe_profile(self) -> str: ...

    @property
    def shape(self) -> Shape:
        return Shape(len(self.spread), self.rx, self.tx)

    @property
    def white_shape(self) -> tuple[int, int, int]:
        return self.spread.shape[1], self.rx, self.tx

    @property
    def varies(self) -> bool:
        return self.doppler > 0

    @cached_property
    def _scattered(self) -> NDArray[np.float64]:
        return self.spread / math.sqrt(1 + self.k_factor)

    @cached_property
    def _line_of_sight(self) -> NDArray[np.float64]:
        taps = np.arange(len(self.spread))
        return np.where(taps == self.first_tap, math.sqrt(self.k_factor / (1 + self.k_factor)), 0)

    @property
    def tap_moments(self) -> NDArray[Any]:
        return self._scattered @ self._scattered.T + np.outer(
            self._line_of_sight, self._line_of_sight
        )

    def describe(self) -> str:
        law = f"Rician, K = {self.k_factor:g}" if self.k_factor else "Rayleigh"
        parts = [law, self.describe_profile()]
        if self.tx_correlation or self.rx_correlation:
            parts.append(
                f"correlation {self.tx_correlation:g} (tx) and {self.rx_correlation:g} (rx)"
            )
        parts.append(f"Doppler {self.doppler:g}" if self.varies else "a new draw for each frame")
        return ", ".join(parts)

    def cautions(self) -> list[str]:
        sides = {"tx": (self.tx, self.tx_correlation), "rx": (self.rx, self.rx_correlation)}
        return [
            f"`{side}_correlation` has no effect, as `{side}` is 1"
            for side, (antennas, correlation) in sides.items()
            if correlation and antennas == 1
        ]

    def _scatter(self, white: NDArray[np.complex128]) -> NDArray[np.complex128]:
        scattered = self._scattered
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
        return self._scatter(white) + self._line_of_sight[:, None, None]

    def terms(self, times: int) -> int:
        return 1 + doppler_terms(self.doppler, times) if self.varies else 1

    def basis(self, times: int) -> NDArray[np.complex128]:
        return np.hstack([np.ones((times, 1)), doppler_basis(self.doppler, times)])

    def realise(self, seed: int, frames: NDArray[np.int64], times: int) -> NDArray[Any]:
        if not self.varies:
            return self.colour(gaussians(seed, Purpose.CHANNEL, frames, 1, *self.white_shape))
        white = gaussians(seed, Purpose.CHANNEL, frames, self.terms(times), *self.white_shape)
        terms = self._scatter(white)
        terms[:, 0] = self._line_of_sight[:, None, None]
        return terms


class Rayleigh(Fading):
    """Independent symbol-spaced taps, of equal power unless a profile or a decay is given."""

    taps: Taps | None = option(None, "Symbol-spaced taps. Default: 1, or as many as the profile.")
    profile_db: Annotated[tuple[Level, ...], Listed] | None = option(
        None, "The power of each tap, in dB. Only their ratios count."
    )
    decay_db: Decibels | None = option(
        None, "An exponential profile: each tap is this many dB below the one before.", ge=0, le=100
    )

    @model_validator(mode="after")
    def _check_profile(self) -> Self:
        if self.decay_db is not None and (self.profile_db or not self.taps):
            raise OptionError("decay_db", "needs `taps`, and no `profile_db`")
        if self.profile_db and self.taps not in (None, len(self.profile_db)):
            raise OptionError(
                "profile_db", f"has {len(self.profile_db)} values, for {self.taps} taps"
            )
        if len(self.profile_db or ()) > MAX_TAPS:
            raise OptionError("profile_db", f"has over {MAX_TAPS} values")
        return self

    @cached_property
    def spread(self) -> NDArray[np.float64]:
        levels = np.array(self.profile_db or -(self.decay_db or 0.0) * np.arange(self.taps or 1))
        powers = 10 ** ((levels - levels.max()).clip(-300) / 10)
        return np.diag(np.sqrt(powers / powers.sum()))

    @property
    def first_tap(self) -> int:
        return 0

    def cautions(self) -> list[str]:
        return super().cautions() + level_cautions(self.profile_db or ())

    def describe_profile(self) -> str:
        if self.decay_db:
            return f"{self.decay_db:g} dB less on each tap"
        return "given tap powers" if self.profile_db else "equal tap powers"


class Rician(Rayleigh):
    """The same as `rayleigh`, but `k_factor` is required."""

    @model_validator(mode="after")
    def _check_factor(self) -> Self:
        if "k_factor" not in self.model_fields_set:
            raise OptionError("k_factor", 'missing key "k_factor"')
        return self

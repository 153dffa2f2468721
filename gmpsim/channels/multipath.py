"""Fading paths at any delays, seen through a raised-cosine pulse at the symbol rate."""

from abc import abstractmethod
from functools import cached_property
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from gmpsim.arrays import Floats
from gmpsim.baseband.statistics import Level, level_warnings
from gmpsim.channels.base import MAX_TAPS
from gmpsim.channels.fading import GaussianFading, RicianFading
from gmpsim.channels.pulse import (
    KEPT_ENERGY,
    MAX_SPAN,
    PULSE_SPAN,
    ROLLOFF,
    flat_channel_warnings,
    kept_taps,
    raised_cosine,
    tap_times,
)
from gmpsim.errors import OptionError
from gmpsim.options import Hertz, Listed, Real, Seconds, option


def principal_components(gains: Floats) -> Floats:
    """Reduce the paths' gains [tap, path] to fewer sources that give the same covariance."""
    directions, sizes, _ = np.linalg.svd(gains, full_matrices=False)
    signs = np.sign(np.cos(np.arange(len(directions))) @ directions)  # LAPACK's are arbitrary
    return np.asarray((directions * sizes * signs)[:, sizes > 1e-6])


class SampledPaths(NamedTuple):
    gains: Floats
    """[tap, path]: each path's amplitude at each kept tap."""
    first_tap: int
    """The tap at which the earliest path arrives."""


class Multipath(GaussianFading):
    """Samples are timed to the earliest path. A path between two samples correlates their taps."""

    symbol_rate: Hertz = option(..., "Symbols a second, as in `10e6` or `10 MHz`.", gt=0, le=1e15)
    rolloff: Real = option(
        ROLLOFF, "Of the raised-cosine pulse, both filters together.", ge=0, le=1
    )
    kept_energy: Real = option(
        KEPT_ENERGY,
        "Taps at either end are dropped while this share of the energy stays. That shortens the "
        "channel itself, not only a receiver's model of it.",
        ge=0.5,
        lt=1,
    )

    @abstractmethod
    def paths(self) -> tuple[Floats, Floats]:
        """Each path's delay in seconds, and its power in dB."""

    @property
    def _span(self) -> float:
        """The maximum excess delay, in symbols."""
        return float(np.ptp(self.paths()[0])) * self.symbol_rate

    def _span_advice(self) -> str:
        return "delays are in seconds, as in 300e-9"

    @model_validator(mode="after")
    def _check_length(self) -> Self:
        if self._span > MAX_SPAN:
            problem = f"the paths span {self._span:.3g} symbols, over the limit of {MAX_SPAN}"
            raise OptionError("symbol_rate", f"{problem}; {self._span_advice()}")
        return self

    def warnings(self) -> list[str]:
        return super().warnings() + flat_channel_warnings(self._span)

    @cached_property
    def _sampled(self) -> SampledPaths:
        delays, levels = self.paths()
        lags = (delays - delays.min()) * self.symbol_rate
        times = tap_times(lags.max())
        amplitudes = 10 ** ((levels - levels.max()) / 20)
        gains = raised_cosine(times[:, None] - lags, self.rolloff) * amplitudes
        share = np.square(gains).sum(axis=1) / np.square(gains).sum()
        kept = kept_taps(share, self.kept_energy)
        first_tap = PULSE_SPAN - int(kept.argmax())
        return SampledPaths(gains[kept] / np.linalg.norm(gains[kept]), first_tap)

    @cached_property
    def mixing(self) -> Floats:
        return principal_components(self._sampled.gains)

    @property
    def first_tap(self) -> int:
        return self._sampled.first_tap

    def describe_profile(self) -> str:
        return f"{len(self.paths()[0])} paths ({self.type}) at {self.symbol_rate:g} symbols/s"


class Paths(Multipath, RicianFading):
    """Any power-delay profile, brought to symbol spacing."""

    delays: Annotated[tuple[Annotated[Seconds, Field(ge=0, le=1e6)], ...], Listed] = option(
        ..., "Each path's delay, in seconds."
    )
    profile_db: Annotated[tuple[Level, ...], Listed] = option(..., "Each path's power, in dB.")

    def paths(self) -> tuple[Floats, Floats]:
        if not len(self.delays) == len(self.profile_db) <= MAX_TAPS:
            raise OptionError(
                "profile_db", f"needs one value for each delay, and at most {MAX_TAPS}"
            )
        return np.array(self.delays), np.array(self.profile_db)

    def warnings(self) -> list[str]:
        return super().warnings() + level_warnings(self.profile_db)

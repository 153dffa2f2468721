"""Fading taps that are independent, and one symbol apart."""

from functools import cached_property
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from gmpsim.baseband.statistics import Level, level_warnings
from gmpsim.channels.base import MAX_TAPS, Taps
from gmpsim.channels.fading import RicianFading
from gmpsim.errors import OptionError
from gmpsim.options import Decibels, Listed, option


class Rayleigh(RicianFading):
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
    def mixing(self) -> NDArray[np.float64]:
        if self.profile_db:
            levels = np.array(self.profile_db)
        else:
            levels = -(self.decay_db or 0.0) * np.arange(self.taps or 1)
        powers = 10 ** ((levels - levels.max()).clip(-300) / 10)
        return np.diag(np.sqrt(powers / powers.sum()))

    @property
    def first_tap(self) -> int:
        return 0

    def warnings(self) -> list[str]:
        return super().warnings() + level_warnings(self.profile_db or ())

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

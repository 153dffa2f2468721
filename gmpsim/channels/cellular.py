"""The standard profiles of mobile radio, brought to symbol spacing."""

import math
from functools import cached_property
from typing import Annotated

import numpy as np

from gmpsim.arrays import Floats
from gmpsim.baseband.spectra import Blend, GaussianSpectrum, Jakes, Scatter, Spectrum
from gmpsim.channels.fading import Mobile, RicianFading
from gmpsim.channels.multipath import Multipath, principal_components
from gmpsim.channels.profiles import (
    COST207_PROFILES,
    LTE_PROFILES,
    TDL_LINE_OF_SIGHT_DB,
    TDL_PROFILES,
)
from gmpsim.options import PowerRatio, Revision, Seconds, one_of, option

_LINE_OF_SIGHT_DOPPLER = 0.7
"""As a share of the maximum Doppler shift, in both TR 38.901 and COST 207."""
_RURAL_SCATTERED = 0.41**2
_RURAL_DIRECT = 0.91**2


class _Tdl(Multipath, Mobile):
    delay_spread: Seconds = option(
        ..., "RMS, with any line of sight, in seconds, as in `300e-9` or `300 ns`.", ge=0, le=1e6
    )

    @property
    def _table_k_factor(self) -> float:
        if self.type not in TDL_LINE_OF_SIGHT_DB:
            return 0.0
        levels = np.array(TDL_PROFILES[self.type])[:, 1] - TDL_LINE_OF_SIGHT_DB[self.type]
        return float(1 / np.sum(10 ** (levels / 10)))

    def paths(self) -> tuple[Floats, Floats]:
        delays, levels = np.array(TDL_PROFILES[self.type]).T
        if self.rice != self._table_k_factor:
            # A line of sight draws the power to the first path, which narrows the table's spread.
            # Section 7.7.6 of the report scales the delays back.
            powers = 10 ** (levels / 10)
            powers[delays.argmin()] += self.rice * powers.sum()
            delays = delays / np.sqrt(np.cov(delays, aweights=powers, bias=True))
        return delays * self.delay_spread, levels

    def _span_advice(self) -> str:
        advice = super()._span_advice()
        if self.rice > self._table_k_factor:
            advice += ", and a large `k_factor` stretches them to keep `delay_spread`"
        return advice


class Tdl(_Tdl, RicianFading):
    """A tapped delay line of 3GPP TR 38.901, brought to symbol spacing."""

    @property
    def revision(self) -> Revision:
        if self.k_factor and self.delay_spread:
            return Revision(2, "`delay_spread` is the RMS spread with the line of sight included")
        return Revision()


class TdlLineOfSight(_Tdl):
    """TDL-D or TDL-E, whose line of sight has 0.7 of the maximum Doppler shift."""

    k_factor: PowerRatio | None = option(
        None,
        "The line of sight's power over all scattered power. Default: the table's, about 9 dB.",
        ge=0,
        le=1e9,
    )

    @property
    def rice(self) -> float:
        return self._table_k_factor if self.k_factor is None else self.k_factor

    @property
    def _line_of_sight_doppler(self) -> float:
        return _LINE_OF_SIGHT_DOPPLER * self.doppler


class Lte(Multipath, RicianFading):
    """LTE's extended pedestrian, vehicular and urban profiles: 3GPP TS 36.101, annex B.2."""

    def paths(self) -> tuple[Floats, Floats]:
        nanoseconds, levels = np.array(LTE_PROFILES[self.type], float)
        return nanoseconds * 1e-9, levels


class Cost207(Multipath, Mobile):
    """A profile of COST 207, with a Doppler spectrum for each path."""

    profile: Annotated[str, one_of(*COST207_PROFILES)] = option(
        ..., "Rural area, typical urban, bad urban or hilly terrain, and the number of paths."
    )

    @property
    def _doppler_classes(self) -> list[str]:
        return COST207_PROFILES[self.profile][2].split()

    @cached_property
    def _powers(self) -> tuple[Floats, float]:
        """The scattered power of each path, and the power of the line of sight."""
        powers = 10 ** (np.array(COST207_PROFILES[self.profile][1]) / 10)
        if "R" not in self._doppler_classes:
            return powers, 0.0
        direct = _RURAL_DIRECT / (_RURAL_DIRECT + _RURAL_SCATTERED) * powers[0]
        powers[0] -= direct
        return powers, direct

    def paths(self) -> tuple[Floats, Floats]:
        microseconds = np.array(COST207_PROFILES[self.profile][0])
        scattered, _ = self._powers
        return microseconds * 1e-6, 10 * np.log10(scattered)

    @property
    def rice(self) -> float:
        scattered, direct = self._powers
        return float(direct / scattered.sum())

    @property
    def _line_of_sight_doppler(self) -> float:
        return _LINE_OF_SIGHT_DOPPLER * self.doppler if self.rice else 0.0

    def _gaussian_lobes(self, *lobes: tuple[float, float, float]) -> Spectrum:
        """Each lobe is its peak in dB, then its centre and deviation over the maximum Doppler."""
        spectra = (
            GaussianSpectrum(width * self.doppler, centre * self.doppler)
            for _, centre, width in lobes
        )
        powers = (10 ** (peak / 10) * width for peak, _, width in lobes)
        return Blend(tuple(spectra), tuple(powers))

    @cached_property
    def _diffuse_components(self) -> list[Scatter]:
        spectra = {
            "C": Jakes(self.doppler),
            "G1": self._gaussian_lobes((0, -0.8, 0.05), (-10, 0.4, 0.1)),
            "G2": self._gaussian_lobes((0, 0.7, 0.1), (-15, -0.4, 0.15)),
        }
        classes = np.array([name.replace("R", "C") for name in self._doppler_classes])
        gains = self._sampled.gains / math.sqrt(1 + self.rice)
        return [
            Scatter(principal_components(gains[:, classes == name]), spectrum)
            for name, spectrum in spectra.items()
            if name in classes
        ]

    def describe_profile(self) -> str:
        return f"{self.profile.upper()}: {super().describe_profile()}"

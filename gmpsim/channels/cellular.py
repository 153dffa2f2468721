"""The standard profiles of mobile radio, brought to symbol spacing."""

import math
from functools import cached_property
from typing import Annotated

import numpy as np

from gmpsim.arrays import Floats
from gmpsim.baseband.spectra import Blend, GaussianSpectrum, Jakes, Scatter, Spectrum
from gmpsim.channels.fading import Mobile, RicianFading
from gmpsim.channels.multipath import Multipath, principal
from gmpsim.channels.profiles import COST207_PROFILES, LTE_PROFILES, TDL_PROFILES, TDL_SIGHTS_DB
from gmpsim.options import PowerRatio, Revision, Seconds, one_of, option

_SIGHT_SHIFT = 0.7
"""Of the largest Doppler shift, in both TR 38.901 and COST 207."""
_RURAL_SCATTERED, _RURAL_DIRECT = 0.41**2, 0.91**2


class _Tdl(Multipath, Mobile):
    delay_spread: Seconds = option(
        ..., "RMS, with any line of sight, in seconds, as in `300e-9` or `300 ns`.", ge=0, le=1e6
    )

    @property
    def _table_rice(self) -> float:
        if self.type not in TDL_SIGHTS_DB:
            return 0.0
        levels = np.array(TDL_PROFILES[self.type])[:, 1] - TDL_SIGHTS_DB[self.type]
        return float(1 / np.sum(10 ** (levels / 10)))

    def paths(self) -> tuple[Floats, Floats]:
        delays, levels = np.array(TDL_PROFILES[self.type]).T
        if self.rice != self._table_rice:
            # A line of sight draws the power to the first path, which narrows the table's spread.
            # Section 7.7.6 of the report scales the delays back.
            powers = 10 ** (levels / 10)
            powers[delays.argmin()] += self.rice * powers.sum()
            delays = delays / np.sqrt(np.cov(delays, aweights=powers, bias=True))
        return delays * self.delay_spread, levels

    def _span_advice(self) -> str:
        stretch = ", and a large `k_factor` stretches them to keep `delay_spread`"
        return super()._span_advice() + stretch * (self.rice > self._table_rice)


class Tdl(_Tdl, RicianFading):
    """A tapped delay line of 3GPP TR 38.901, brought to symbol spacing."""

    @property
    def revision(self) -> Revision:
        if self.k_factor and self.delay_spread:
            return Revision(2, "`delay_spread` is the RMS spread with the line of sight included")
        return Revision()


class TdlWithSight(_Tdl):
    """One of the report's two with a line of sight, which has 0.7 of the largest Doppler shift."""

    k_factor: PowerRatio | None = option(
        None,
        "The line of sight's power over all scattered power. Default: the table's, about 9 dB.",
        ge=0,
        le=1e9,
    )

    @property
    def rice(self) -> float:
        return self._table_rice if self.k_factor is None else self.k_factor

    @property
    def _sight_shift(self) -> float:
        return _SIGHT_SHIFT * self.doppler


class Lte(Multipath, RicianFading):
    """LTE's extended pedestrian, vehicular and urban profiles: 3GPP TS 36.101, annex B.2."""

    def paths(self) -> tuple[Floats, Floats]:
        nanoseconds, levels = np.array(LTE_PROFILES[self.type], float)
        return nanoseconds * 1e-9, levels


class Cost207(Multipath, Mobile):
    """A profile of COST 207, with each path's own Doppler spectrum."""

    profile: Annotated[str, one_of(*COST207_PROFILES)] = option(
        ..., "Rural area, typical urban, bad urban or hilly terrain, and the number of paths."
    )

    @property
    def _classes(self) -> list[str]:
        return COST207_PROFILES[self.profile][2].split()

    @cached_property
    def _powers(self) -> tuple[Floats, float]:
        """The scattered power of each path, and the power of the line of sight."""
        powers = 10 ** (np.array(COST207_PROFILES[self.profile][1]) / 10)
        share = _RURAL_DIRECT / (_RURAL_DIRECT + _RURAL_SCATTERED) if "R" in self._classes else 0
        direct = share * powers[0]
        powers[0] -= direct
        return powers, direct

    def paths(self) -> tuple[Floats, Floats]:
        return np.array(COST207_PROFILES[self.profile][0]) * 1e-6, 10 * np.log10(self._powers[0])

    @property
    def rice(self) -> float:
        return float(self._powers[1] / self._powers[0].sum())

    @property
    def _sight_shift(self) -> float:
        return _SIGHT_SHIFT * self.doppler if self.rice else 0.0

    def _bells(self, *lobes: tuple[float, float, float]) -> Spectrum:
        """Each lobe has its peak in dB, then its centre and deviation over the largest shift."""
        bells = (
            GaussianSpectrum(width * self.doppler, centre * self.doppler)
            for _, centre, width in lobes
        )
        return Blend(tuple(bells), tuple(10 ** (peak / 10) * width for peak, _, width in lobes))

    @cached_property
    def _moving(self) -> list[Scatter]:
        spectra = {
            "C": Jakes(self.doppler),
            "G1": self._bells((0, -0.8, 0.05), (-10, 0.4, 0.1)),
            "G2": self._bells((0, 0.7, 0.1), (-15, -0.4, 0.15)),
        }
        classes = np.array([name.replace("R", "C") for name in self._classes])
        gains = self._sampled[0] / math.sqrt(1 + self.rice)
        return [
            Scatter(principal(gains[:, classes == name]), spectrum)
            for name, spectrum in spectra.items()
            if name in classes
        ]

    def describe_profile(self) -> str:
        return f"{self.profile.upper()}: {super().describe_profile()}"

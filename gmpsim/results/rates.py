"""Information rates as users read them."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmpsim.arrays import Floats
from gmpsim.results.record import GAUSSIAN, UNIFORM, CaseRecord, Rate

RATE_ARRAYS = ("esn0_db", "rate", "rate_low", "rate_high")
NO_RATES = "these results hold no information rates: add `rates: {}` to the scenario, and rerun"


@dataclass(frozen=True, eq=False)
class RateCurve:
    """One measure in one case, in bits for each symbol time over all antennas: [point]."""

    scenario: str
    case: str
    measure: str
    """`gaussian`, `iud` or a receiver's name."""
    settings: dict[str, Any]
    esn0_db: Floats
    rate: Floats
    rate_low: Floats
    rate_high: Floats
    """With `rate_low`, the 95% interval."""

    def snr_at(self, rate: float) -> float:
        """The Es/N0 at which the curve first rises through a rate; NaN if no points flank it."""
        from scipy.interpolate import PchipInterpolator

        if len(self.rate) < 2 or not self.rate[0] <= rate < self.rate.max():
            return math.nan
        roots = PchipInterpolator(self.esn0_db, self.rate).solve(rate, extrapolate=False)
        return float(np.nanmin(roots, initial=self.esn0_db[np.argmax(self.rate > rate)]))


def _pooled(rates: list[Rate]) -> Floats:
    """Of several seeds."""
    weights = np.array([rate.frames for rate in rates]) / sum(rate.frames for rate in rates)
    value, low, high = np.array([(rate.value, rate.low, rate.high) for rate in rates]).T
    below, above = (np.linalg.norm(weights * (limit - value)) for limit in (low, high))
    return np.asarray(weights @ value + np.array([0, -below, above]))


def rate_curves(name: str, label: str, case: CaseRecord) -> list[RateCurve]:
    shift, curves = case.esn0_minus_ebn0_db if case.axis == "ebn0_db" else 0, []
    for measure in dict.fromkeys([GAUSSIAN, UNIFORM, *case.receivers]):
        measured = (rate for rate in case.rates if rate.measure == measure)
        groups = itertools.groupby(measured, lambda rate: rate.snr_db)
        if rows := [(point + shift, *_pooled(list(rates))) for point, rates in groups]:
            curves.append(RateCurve(name, label, measure, case.settings, *np.transpose(rows)))
    return curves

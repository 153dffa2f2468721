"""Information rates as users read them."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmpsim.arrays import Floats
from gmpsim.results.record import GAUSSIAN, UNIFORM, CaseRecord, Rate

RATE_REVISION = 2
"""Revision 1 took `gaussian` and `iud` from the serial link, on the taps that receivers model."""
RATE_ARRAYS = ("esn0_db", "rate", "rate_low", "rate_high")
NO_RATES = "these results hold no information rates: add `rates: {}` to the scenario, and rerun"


@dataclass(frozen=True, eq=False)
class RateCurve:
    """One measure in one case, in bits for each symbol time over all antennas: [point]."""

    scenario: str
    case: str
    measure: str
    """`gaussian`, `iud` or a receiver's name. A rate of an earlier release that is not the link's
    own says whose it is, as in `iud (serial link)`."""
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


def former_link(case: CaseRecord, rate: Rate) -> str:
    """The other link that an earlier release measured this rate on; empty if it is the case's."""
    if rate.revision >= RATE_REVISION or rate.measure not in (GAUSSIAN, UNIFORM):
        return ""
    channel = case.settings["channel"]
    differences = {
        "serial link": case.settings["waveform"]["type"] != "serial",
        "shortened pulse": channel["type"] == "ftn" and channel["tau"] < 1,
    }
    return ", ".join(text for text, holds in differences.items() if holds)


def _named_rates(case: CaseRecord) -> dict[str, list[Rate]]:
    named: dict[str, list[Rate]] = {}
    for measure in dict.fromkeys([GAUSSIAN, UNIFORM, *case.receivers]):
        for rate in case.rates:
            if rate.measure == measure:
                link = former_link(case, rate)
                named.setdefault(f"{measure} ({link})" if link else measure, []).append(rate)
    return named


def rate_curves(name: str, label: str, case: CaseRecord) -> list[RateCurve]:
    shift, curves = case.esn0_minus_ebn0_db if case.axis == "ebn0_db" else 0, []
    for measure, measured in _named_rates(case).items():
        groups = itertools.groupby(measured, lambda rate: rate.snr_db)
        rows = [(point + shift, *_pooled(list(rates))) for point, rates in groups]
        curves.append(RateCurve(name, label, measure, case.settings, *np.transpose(rows)))
    return curves

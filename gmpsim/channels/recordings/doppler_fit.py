"""A smooth Doppler spectrum that fits a measured one."""

import math
from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Floats
from gmpsim.baseband.spectra import Blend, GaussianSpectrum

_MOST_GAUSSIANS = 40
_OVERLAP = math.sqrt(3)
"""Widens a Gaussian to half of a flat band's width, so that neighbours join without ripple."""
_LEAST_SHARE = 1e-9

Band = tuple[int, int]
"""The index of its first frequency, and the one past its last."""


class _Moments(NamedTuple):
    share: float
    centre: float
    variance: float


def fit_gaussians(frequencies: Floats, powers: Floats) -> Blend:
    """Fit a sum of Gaussian Doppler spectra to a spectrum on a rising, even grid.

    Each Gaussian describes one band. The band with the worst fit is cut in two, again and again.
    Weak bands count for more than their power, since an estimator at a high SNR depends on the
    skirts.
    """
    shares = powers / powers.sum() + 1e-30
    spacing = frequencies[1] - frequencies[0]

    def moments(band: Band) -> _Moments:
        in_band = frequencies[slice(*band)]
        weights = shares[slice(*band)]
        centre = float(np.average(in_band, weights=weights))
        variance = float(np.average((in_band - centre) ** 2, weights=weights))
        return _Moments(float(weights.sum()), centre, variance)

    def misfit(band: Band) -> float:
        first, stop = band
        if stop - first <= 1:
            return -1  # it cannot be cut
        share, _, variance = moments(band)
        return math.sqrt(share) * variance

    bands = [(0, len(shares))]
    while len(bands) < min(_MOST_GAUSSIANS, len(shares)):
        worst = max(bands, key=misfit)
        first, stop = worst
        at_centre = int(np.searchsorted(frequencies, moments(worst).centre))
        cut = min(max(at_centre, first + 1), stop - 1)
        bands.remove(worst)
        bands += [(first, cut), (cut, stop)]

    kept = [band for band in map(moments, sorted(bands)) if band.share > _LEAST_SHARE]
    grid_variance = spacing**2 / 12
    spectra = [
        GaussianSpectrum(_OVERLAP * math.sqrt(band.variance + grid_variance), band.centre)
        for band in kept
    ]
    return Blend(tuple(spectra), tuple(band.share for band in kept))

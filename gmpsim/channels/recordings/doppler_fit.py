"""A smooth Doppler spectrum that fits a measured one."""

import math

import numpy as np

from gmpsim.arrays import Floats
from gmpsim.baseband.spectra import Blend, GaussianSpectrum

_BELLS = 40
_OVERLAP = math.sqrt(3)
"""Widens a bell to half of an even band's width, so that neighbours join without ripple."""
_LEAST_SHARE = 1e-9


def fit_bells(frequencies: Floats, powers: Floats) -> Blend:
    """One bell for each band of a spectrum on a rising, even grid.

    The band that a bell describes worst is cut in two, again and again. Weak bands count for more
    than their power, since an estimator at a high SNR depends on the skirts.
    """
    shares, spacing = powers / powers.sum() + 1e-30, frequencies[1] - frequencies[0]

    def moments(band: tuple[int, int]) -> tuple[float, float, float]:
        own, weights = frequencies[slice(*band)], shares[slice(*band)]
        centre = float(np.average(own, weights=weights))
        return float(weights.sum()), centre, float(np.average((own - centre) ** 2, weights=weights))

    def misfit(band: tuple[int, int]) -> float:
        share, _, variance = moments(band)
        return math.sqrt(share) * variance if band[1] - band[0] > 1 else -1

    bands = [(0, len(shares))]
    while len(bands) < min(_BELLS, len(shares)):
        first, stop = worst = max(bands, key=misfit)
        cut = min(max(int(np.searchsorted(frequencies, moments(worst)[1])), first + 1), stop - 1)
        bands.remove(worst)
        bands += [(first, cut), (cut, stop)]
    kept = [own for own in map(moments, sorted(bands)) if own[0] > _LEAST_SHARE]
    bells = [
        GaussianSpectrum(_OVERLAP * math.sqrt(var + spacing**2 / 12), mean) for _, mean, var in kept
    ]
    return Blend(tuple(bells), tuple(share for share, _, _ in kept))

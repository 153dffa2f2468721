"""The Karhunen-Loève basis of a fading process, and how fast that process is."""

import numpy as np

from gmpsim.arrays import Array, Floats
from gmpsim.baseband.spectra import Scatter, Spectrum

DROPPED_POWER = 1e-5
"""The most of a source's power that the eigenvectors which are left out may have."""
_MOST_FINE_FUNCTIONS = 24
"""A recording's noise is wide and weak. To follow it below `DROPPED_POWER` could take hundreds."""


def doppler_widths(scatters: list[Scatter]) -> tuple[float, float]:
    """The largest shift of a Jakes spectrum that bends as much; and the band of 99.9% of it."""
    bends, bands = [], []
    for _, spectrum in scatters:
        shifts, powers = spectrum.tones(1)
        order = np.argsort(-np.abs(shifts))
        bends.append((powers @ shifts**4 / 0.375) ** 0.25)
        bands.append(abs(shifts[order][powers[order].cumsum() > 1e-3][0]))
    return float(np.max(bends)), float(np.max(bends + bands))


def leading_modes(covariance: Array, dropped: float) -> tuple[Floats, Array]:
    """The eigenvalues and eigenvectors, largest first, but for those of this mean power in all."""
    powers, modes = np.linalg.eigh(covariance)
    left_out = powers.cumsum() / len(covariance)
    fine = min(np.count_nonzero(left_out > dropped), _MOST_FINE_FUNCTIONS)
    count = max(fine, np.count_nonzero(left_out > DROPPED_POWER))
    return powers[::-1][:count], modes[:, ::-1][:, :count]


def eigenbasis(spectrum: Spectrum, times: Floats, dropped: float = DROPPED_POWER) -> Array:
    """[time, function], scaled so that white weights give the spectrum's autocorrelation."""
    covariance = spectrum.autocorrelation(np.subtract.outer(times, times))
    powers, modes = leading_modes(covariance, dropped)
    return np.asarray(modes * np.sqrt(powers))

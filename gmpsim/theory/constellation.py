"""The information that a constellation's uniform points carry through Gaussian noise alone.

    I = log2 M − mean over x and n of log2 Σ exp(|n|² − |√snr (x − x') + n|²),   n ~ CN(0, 1)

The sum is over the points x'. The mean over n is by Gauss-Hermite quadrature.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from gmpsim.arrays import Floats
from gmpsim.modem import Constellation

_REAL_NODES, _COMPLEX_NODES = 96, 24
"""On each axis of the noise. They give the rate to about 1e-4 bits."""
_MOST_REAL_LEVELS, _MOST_COMPLEX_POINTS = 64, 32
"""The work grows with their square, and takes about a second here."""
_GRID_DB = np.arange(-50.0, 71.0)
_TABLE_DB = np.linspace(_GRID_DB[0], _GRID_DB[-1], 6001)


def has_quadrature(constellation: Constellation) -> bool:
    levels = constellation.levels
    return len(levels) <= (_MOST_COMPLEX_POINTS if np.iscomplexobj(levels) else _MOST_REAL_LEVELS)


def _rate(constellation: Constellation, snr: float) -> float:
    levels = constellation.levels
    is_complex = np.iscomplexobj(levels)
    nodes, weights = special.roots_hermite(_COMPLEX_NODES if is_complex else _REAL_NODES)
    if is_complex:
        nodes, weights = np.add.outer(nodes, 1j * nodes).ravel(), np.outer(weights, weights).ravel()
    differences = math.sqrt(snr) * np.subtract.outer(levels, levels)[..., None]
    exponents = -(np.abs(differences) ** 2) - 2 * (differences.conj() * nodes).real
    losses = np.log2(np.exp(exponents).sum(axis=1)).mean(axis=0)
    return constellation.bits - constellation.axes * float(np.average(losses, weights=weights))


def uniform_rate(constellation: Constellation) -> Callable[[Floats], Floats]:
    """Return the function from Es/N0, linear, to bits for each symbol."""
    from scipy.interpolate import CubicSpline

    on_grid = [_rate(constellation, 10 ** (snr_db / 10)) for snr_db in _GRID_DB]
    table = CubicSpline(_GRID_DB, on_grid)(_TABLE_DB)
    return lambda snr: np.asarray(np.interp(10 * np.log10(snr), _TABLE_DB, table, left=0))

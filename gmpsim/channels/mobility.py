"""Taps that vary within a frame, as a sum of tones with Gaussian weights.

J0(2π fd k) is the mean of exp(j 2π fd k cos θ) over θ. At M evenly spaced angles that mean is
exact to within 2 J_2M(2π fd k), which is negligible once 2M is past the argument. So M tones with
independent weights make a truly Gaussian process with Jakes's autocorrelation over the frame.
"""

import math

import numpy as np
from numpy.typing import NDArray

from gmpsim.simd import Rows, kernel, muladd

MAX_BASIS_VALUES = 2**24


def doppler_terms(doppler: float, times: int) -> int:
    phase = 2 * math.pi * doppler * times
    return math.ceil(phase / 2 + 3 * math.cbrt(phase)) + 2


def doppler_basis(doppler: float, times: int) -> NDArray[np.complex128]:
    """[time, term]: the tones, of total power 1."""
    count = doppler_terms(doppler, times)
    shifts = doppler * np.cos(np.pi * (np.arange(count) + 0.5) / count)
    return np.asarray(np.exp(2j * np.pi * np.outer(np.arange(times), shifts)) / math.sqrt(count))


@kernel
def sum_terms(basis: Rows, terms: Rows, taps: Rows) -> None:
    """taps[time] = Σ basis[time, term] · terms[term]. The basis comes flat, as any size may."""
    for time in range(len(taps)):
        for entry in range(taps.shape[1]):
            taps[time, entry] = 0
        for term in range(len(terms)):
            tone = basis[time * len(terms) + term]
            for entry in range(taps.shape[1]):
                taps[time, entry] = muladd(terms[term, entry], tone, taps[time, entry])

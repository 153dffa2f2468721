"""Time-varying taps, as a basis expansion whose coefficients are called terms.

With a basis of P rows, taps[time] = Σ_j basis[time mod P, j] · terms[time div P + j]. In a short
frame the terms are the weights of tones, and the basis has those tones at every time. In a long one
that would cost the square of its length. The terms are then samples of the same sum, P apart, and
the basis interpolates.
"""

import functools
import math
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Complexes, Floats, Integers
from gmpsim.baseband.spectra import Spectrum
from gmpsim.simd import Rows, kernel, local, muladd, unrolled, zero

_MOST_BASIS_VALUES = 2**20
_LONGEST_PERIOD = 4096
_SAMPLES_PER_CYCLE = 10
_STENCIL = 12
"""With `_SAMPLES_PER_CYCLE`, it keeps the interpolation's error near 2e-7 of the taps' size."""
_GRIDDING_REACH = 8
"""Grid points either side of a tone, for an error near 5e-8."""


def lagrange_basis(period: int, stencil: int) -> Floats:
    """Return the weights [period, stencil] of Lagrange interpolation between terms.

    The first term lies stencil/2 − 1 periods before time 0.
    """
    positions = np.arange(period) / period + stencil // 2 - 1
    nodes = np.arange(stencil)
    same_node = np.eye(stencil)
    factors = (positions[:, None, None] - nodes) / (np.subtract.outer(nodes, nodes) + same_node)
    return np.asarray(np.where(same_node, 1, factors).prod(axis=-1))


class _Gridding(NamedTuple):
    """Greengard and Lee's non-uniform FFT: spread the tones on a grid, transform, deconvolve."""

    spreading: Any
    """A sparse matrix [grid point, tone] of Gaussian kernels."""
    outputs: Integers
    """The output of the FFT that each term is."""
    deconvolution: Floats


class ToneExpansion:
    """A frame's fading as a sum of tones: first a constant, then the tones of each spectrum.

    Attributes:
        tone_count: The number of all tones.
        tones_of_spectra: Where the tones of each spectrum lie among all.
        is_sampled: Whether the terms are samples of the sum, and not the weights of its tones.
        terms: The number of terms.
    """

    def __init__(self, spectra: tuple[Spectrum, ...], sample_count: int) -> None:
        self._sample_count = sample_count
        parts = [spectrum.tones(sample_count) for spectrum in spectra]
        self._frequencies = np.concatenate([[0], *(part.frequencies for part in parts)])
        self._amplitudes = np.sqrt(np.concatenate([[1], *(part.powers for part in parts)]))
        self.tone_count = len(self._frequencies)
        edges = accumulate((len(part.powers) for part in parts), initial=1)
        self.tones_of_spectra = [slice(start, stop) for start, stop in pairwise(edges)]

        self.is_sampled = self.tone_count * sample_count > _MOST_BASIS_VALUES
        shortest_cycle = 1 / max(np.abs(self._frequencies).max(), 1e-9)
        self._period = min(max(1, int(shortest_cycle / _SAMPLES_PER_CYCLE)), _LONGEST_PERIOD)
        if self.is_sampled:
            self.terms = (sample_count - 1) // self._period + _STENCIL
        else:
            self.terms = self.tone_count

    @property
    def constant(self) -> Floats:
        """The terms of a tap that is 1 throughout."""
        return np.ones(self.terms) if self.is_sampled else np.eye(1, self.terms)[0]

    @cached_property
    def basis(self) -> NDArray[Any]:
        if self.is_sampled:
            return lagrange_basis(self._period, _STENCIL)
        phases = 2j * np.pi * np.outer(np.arange(self._sample_count), self._frequencies)
        return np.asarray(np.exp(phases) * self._amplitudes)

    @cached_property
    def _gridding(self) -> _Gridding:
        from scipy import fft, sparse

        grid_size = fft.next_fast_len(2 * self.terms)
        middle = self.terms // 2
        cycles = self._frequencies * self._period  # from one term to the next
        sharpness = 0.75 * np.pi / _GRIDDING_REACH
        nearest = np.round(cycles * grid_size).astype(int)
        points = nearest[:, None] + np.arange(-_GRIDDING_REACH, _GRIDDING_REACH + 1)
        kernels = np.exp(-sharpness * (points - grid_size * cycles[:, None]) ** 2)
        at_middle = self._amplitudes * np.exp(2j * np.pi * cycles * (middle - _STENCIL // 2 + 1))
        values = kernels * at_middle[:, None]
        rows = points.ravel() % grid_size
        columns = np.repeat(np.arange(self.tone_count), points.shape[1])
        spreading = sparse.csr_array(
            (values.ravel(), (rows, columns)), (grid_size, self.tone_count)
        )
        outputs = np.arange(self.terms) - middle
        exponents = (np.pi * outputs / grid_size) ** 2 / sharpness
        return _Gridding(spreading, outputs, math.sqrt(sharpness / np.pi) * np.exp(exponents))

    def terms_from(self, weights: Complexes) -> Complexes:
        """Return the terms [frame, term, ...] that the tones' weights [frame, tone, ...] give."""
        if not self.is_sampled:
            return weights
        from scipy import fft

        spreading, outputs, deconvolution = self._gridding
        terms = np.empty((len(weights), self.terms, *weights.shape[2:]), complex)
        for frame_weights, out in zip(weights, terms, strict=True):
            grid = spreading @ frame_weights.reshape(self.tone_count, -1)
            samples = fft.ifft(grid, axis=0, norm="forward")[outputs]
            out[...] = (samples * deconvolution[:, None]).reshape(out.shape)
        return terms


tone_expansion = functools.lru_cache(maxsize=4)(ToneExpansion)


@kernel
def sum_terms(basis: Rows, period: int, terms: Rows, taps: Rows) -> None:
    """Evaluate the basis expansion. The basis is flattened, so its shape is not compiled in."""
    width = len(basis) // period
    sums = local(taps, taps.shape[1])
    for time in range(len(taps)):
        first, phase = divmod(time, period)
        for entry in unrolled(taps.shape[1]):
            sums[entry] = zero(sums)
        for term in range(width):
            weight = basis[phase * width + term]
            for entry in unrolled(taps.shape[1]):
                sums[entry] = muladd(terms[first + term, entry], weight, sums[entry])
        for entry in unrolled(taps.shape[1]):
            taps[time, entry] = sums[entry]

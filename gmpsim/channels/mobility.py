"""Taps that vary within a frame, as weighted sums of a few terms.

With a basis of P rows, taps[time] = Σ_j basis[time mod P, j] · terms[time div P + j]. In a short
frame the terms are the weights of tones, and the basis has those tones at every time. In a long one
that would cost the square of its length. The terms are then samples of the same sum, P apart, and
the basis interpolates.
"""

import functools
import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Floats
from gmpsim.baseband.spectra import Spectrum
from gmpsim.simd import Rows, kernel, local, muladd, unrolled, zero

_MOST_BASIS_VALUES = 2**20
_SAMPLES_PER_CYCLE, _STENCIL, _LONGEST_PERIOD = 10, 12, 4096
"""They keep the interpolation's error near 2e-7 of the taps' size."""
_GRIDDING_REACH = 8
"""Grid points either side of a tone, for an error near 5e-8."""


def lagrange_basis(period: int, stencil: int) -> Floats:
    """For terms whose first lies stencil/2 − 1 periods before time 0."""
    place, nodes = np.arange(period) / period + stencil // 2 - 1, np.arange(stencil)
    factors = (place[:, None, None] - nodes) / (np.subtract.outer(nodes, nodes) + np.eye(stencil))
    return np.asarray(np.where(np.eye(stencil), 1, factors).prod(axis=-1))


class Motion:
    """A constant, then the tones of each spectrum, over a frame of so many times."""

    def __init__(self, spectra: tuple[Spectrum, ...], times: int) -> None:
        tones = [spectrum.tones(times) for spectrum in spectra]
        self.counts, self._times = [len(own.powers) for own in tones], times
        self._frequencies = np.concatenate([[0], *(own.frequencies for own in tones)])
        self._amplitudes = np.sqrt(np.concatenate([[1], *(own.powers for own in tones)]))
        self.tones = len(self._frequencies)
        self.is_sampled = self.tones * times > _MOST_BASIS_VALUES
        cycle = 1 / max(np.abs(self._frequencies).max(), 1e-9)
        self._period = min(max(1, int(cycle / _SAMPLES_PER_CYCLE)), _LONGEST_PERIOD)
        self.terms = (times - 1) // self._period + _STENCIL if self.is_sampled else self.tones

    @property
    def constant(self) -> Floats:
        """The terms of a tap that is 1 throughout."""
        return np.ones(self.terms) if self.is_sampled else np.eye(1, self.terms)[0]

    @cached_property
    def basis(self) -> NDArray[Any]:
        if self.is_sampled:
            return lagrange_basis(self._period, _STENCIL)
        phases = 2j * np.pi * np.outer(np.arange(self._times), self._frequencies)
        return np.asarray(np.exp(phases) * self._amplitudes)

    @cached_property
    def _gridding(self) -> tuple[Any, NDArray[np.int64], Floats]:
        """Greengard and Lee's non-uniform FFT: blur each tone onto a grid, transform, unblur."""
        from scipy import fft, sparse

        size, middle = fft.next_fast_len(2 * self.terms), self.terms // 2
        cycles, blur = self._frequencies * self._period, 0.75 * np.pi / _GRIDDING_REACH
        nearest = np.round(cycles * size).astype(int)
        points = nearest[:, None] + np.arange(-_GRIDDING_REACH, _GRIDDING_REACH + 1)
        start = self._amplitudes * np.exp(2j * np.pi * cycles * (middle - _STENCIL // 2 + 1))
        values = np.exp(-blur * (points - size * cycles[:, None]) ** 2) * start[:, None]
        places = (points.ravel() % size, np.repeat(np.arange(self.tones), points.shape[1]))
        offsets = np.arange(self.terms) - middle
        unblur = math.sqrt(blur / np.pi) * np.exp((np.pi * offsets / size) ** 2 / blur)
        return sparse.csr_array((values.ravel(), places), (size, self.tones)), offsets, unblur

    def arrange(self, weights: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """The terms [frame, term, ...], from the tones' weights [frame, tone, ...]."""
        if not self.is_sampled:
            return weights
        from scipy import fft

        grid, offsets, unblur = self._gridding
        terms = np.empty((len(weights), self.terms, *weights.shape[2:]), complex)
        for own, out in zip(weights, terms, strict=True):
            blurred = fft.ifft(grid @ own.reshape(self.tones, -1), axis=0, norm="forward")
            out[...] = (blurred[offsets] * unblur[:, None]).reshape(out.shape)
        return terms


motion = functools.lru_cache(maxsize=4)(Motion)


@kernel
def sum_terms(basis: Rows, period: int, terms: Rows, taps: Rows) -> None:
    """The basis comes flat, as any size may."""
    width, sums = len(basis) // period, local(taps, taps.shape[1])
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

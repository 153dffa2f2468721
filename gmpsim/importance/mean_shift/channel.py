"""The static channel H, its matched filter Hᴴ/N0 and its Gram matrix G = HᴴH/N0.

Signals have the shape [time · antennas + antenna, frame].
"""

import numpy as np
from scipy import fft

from gmpsim.arrays import Array, Integers
from gmpsim.link import Link


def _multiply(matrices: Array, vectors: Array) -> Array:
    """Multiply matrices [k, output, input] by vectors [k, input, frame], for each k."""
    total = matrices[:, :, 0, None] * vectors[:, None, 0]
    for i in range(1, vectors.shape[1]):
        total = total + matrices[:, :, i, None] * vectors[:, None, i]
    return np.asarray(total)


class FirFilter:
    """A MIMO filter: out[time] = Σ taps[lag] @ signal[time − lag + advance]."""

    def __init__(self, taps: Array, advance: int) -> None:
        self._taps = np.real_if_close(taps)
        self._advance = advance
        self._frequency_responses: dict[int, Array] = {}

    def __call__(self, signal: Array, extra_times: int = 0) -> Array:
        """Filter a signal. The output is longer than it by `extra_times`, which may be negative."""
        lags, outputs, inputs = self._taps.shape
        signal = signal.reshape(-1, inputs, signal.shape[-1])
        times = len(signal) + extra_times
        if lags == 1:
            filtered = _multiply(self._taps, signal)
        else:
            filtered = self._convolve(signal)[self._advance : self._advance + times]
        return filtered.reshape(times * outputs, -1)

    def _convolve(self, signal: Array) -> Array:
        size = fft.next_fast_len(len(signal) + len(self._taps), real=True)
        if size not in self._frequency_responses:
            self._frequency_responses[size] = fft.fft(self._taps, size, axis=0)
        response = self._frequency_responses[size]
        if np.isrealobj(signal) and np.isrealobj(self._taps):
            spectrum = _multiply(response[: size // 2 + 1], fft.rfft(signal, size, axis=0))
            return np.asarray(fft.irfft(spectrum, size, axis=0))
        spectrum = _multiply(response, fft.fft(signal, size, axis=0))
        return np.asarray(fft.ifft(spectrum, axis=0))


class StaticChannel:
    """A link's channel at one noise level."""

    def __init__(self, link: Link, noise_variance: float) -> None:
        first_frame = np.zeros(1, np.int64)
        taps = np.real_if_close(link.channel.realise(link.seed, first_frame, 1)[0, 0])
        taps = taps * link.pulse_amplitude
        self.delays, _, self.tx = taps.shape
        self._channel = FirFilter(taps, advance=0)
        matched_taps = taps[::-1].conj().swapaxes(1, 2) / noise_variance
        self._matched_filter = FirFilter(matched_taps, advance=self.delays - 1)

        correlations = [
            np.einsum("lrt,lru->tu", taps[lag:].conj(), taps[: self.delays - lag]) / noise_variance
            for lag in range(self.delays)
        ]
        beyond_memory = np.zeros_like(correlations[0])
        self._autocorrelation = np.array([*correlations, beyond_memory])

    def convolve(self, symbols: Array) -> Array:
        """Return Hx."""
        return self._channel(symbols, extra_times=self.delays - 1)

    def matched_filter(self, samples: Array) -> Array:
        """Return Hᴴy/N0."""
        return self._matched_filter(samples, extra_times=1 - self.delays)

    def gram(self, i: Integers, j: Integers) -> Array:
        """Return G[i, j] for arrays of symbol indices, which may lie outside the frame."""
        earlier_time, earlier_antenna = np.divmod(np.minimum(i, j), self.tx)
        later_time, later_antenna = np.divmod(np.maximum(i, j), self.tx)
        lag = np.minimum(later_time - earlier_time, self.delays)
        upper = self._autocorrelation[lag, earlier_antenna, later_antenna]
        return np.asarray(np.where(i <= j, upper, upper.conj()))

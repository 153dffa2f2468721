"""The information rate of Gaussian inputs of equal power on a quasi-static channel.

Each frequency is a flat channel, with a mode for each eigenvalue λ of HᴴH. A mode carries
log2(1 + λ Es/N0) bits. Real inputs see the real channel of twice the antennas, and get half of
log2(1 + 2λ Es/N0).
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Floats

_VALUES = 2**22
"""Spectra are worked out about so many numbers at a time."""
_MOST_BINS = 2**16


def fewest_bins(taps: int) -> int:
    return 8 * taps if taps > 1 else 1


class Modes(NamedTuple):
    gains: Floats
    """[channel, mode]: λ, or 2λ for real inputs."""
    share: float
    """Of a complex symbol time, for each mode."""

    @classmethod
    def of(cls, taps: NDArray[Any], is_real: bool) -> Self:
        """Of channels [channel, tap, rx, tx]. The fewer they are, the finer their spectra."""
        taps = np.concatenate([taps.real, taps.imag], axis=2) if is_real else taps
        count, delays, rx, tx = taps.shape
        finest = min(_VALUES // (count * rx * tx), _MOST_BINS) if delays > 1 else 1
        bins, parts = max(fewest_bins(delays), finest), 2 if is_real else 1
        gains = []
        for some in np.array_split(taps, min(count, -(-count * bins * rx * tx // _VALUES))):
            h = np.fft.fft(some, bins, axis=1)
            gram = h @ h.conj().mT if rx < tx else h.conj().mT @ h
            values = gram.real if min(rx, tx) == 1 else np.linalg.eigvalsh(gram)
            gains.append(parts * values.reshape(len(some), -1).clip(1e-30))
        return cls(np.concatenate(gains), 1 / (bins * parts))

    def pooled(self) -> Self:
        """As one channel that is each of these for an equal time."""
        return type(self)(self.gains.reshape(1, -1), self.share / len(self.gains))

    def rates(self, esn0: float) -> Floats:
        """[channel], in bits for each symbol time."""
        return np.asarray(np.log1p(self.gains * esn0).sum(axis=1) * self.share / math.log(2))

    def needed_snr(self, bits: float) -> Floats:
        """[channel]: the Es/N0, linear, at which each carries so many bits.

        The rate is convex in the SNR's logarithm, so Newton's method converges from any start.
        """
        nats = bits * math.log(2) / self.share
        esn0 = math.expm1(nats / self.gains.shape[1]) / self.gains.mean(axis=1)
        for _ in range(100):
            snrs = self.gains * esn0[:, None]
            step = (nats - np.log1p(snrs).sum(axis=1)) / (snrs / (1 + snrs)).sum(axis=1)
            esn0 = esn0 * np.exp(step.clip(max=5))
            if np.abs(step).max() < 1e-4:
                break
        return np.asarray(esn0)

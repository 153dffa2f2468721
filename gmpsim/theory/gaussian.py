"""The information rate of Gaussian inputs of equal power on a quasi-static channel.

Each frequency is a flat channel, with a mode for each eigenvalue λ of HᴴH. A mode carries
log2(1 + λ Es/N0) bits. Real inputs see the real channel of twice the antennas, and get half of
log2(1 + 2λ Es/N0). Real samples in time tie each frequency to its mirror image, whereas real
symbols on subcarriers each meet one frequency. Blocks have only the frequencies of their DFT.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Floats
from gmpsim.waveforms import Waveform

_VALUES = 2**22
"""Spectra are worked out about so many numbers at a time."""
_MOST_BINS = 2**16
_SHORT_BLOCK = 64
"""The frequencies of a block up to this long are all taken, however few its taps."""


def fewest_bins(taps: int, waveform: Waveform) -> int:
    if block := waveform.framing(taps)[0]:
        return min(block, max(8 * taps, _SHORT_BLOCK))
    return 8 * taps if taps > 1 else 1


def _with_real_antennas(response: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([response.real, response.imag], axis=2)


class Modes(NamedTuple):
    gains: Floats
    """[channel, mode]: λ, or 2λ for real inputs."""
    share: float
    """Of a complex symbol time, for each mode."""

    @classmethod
    def of(cls, taps: NDArray[Any], is_real: bool, waveform: Waveform) -> Self:
        """Of channels [channel, tap, rx, tx]. The fewer they are, the finer their spectra.

        The waveform is one that `equivalent_waveform` returns.
        """
        count, delays, rx, tx = taps.shape
        parts = 2 if is_real else 1
        rx *= parts
        finest = min(_VALUES // (count * rx * tx), _MOST_BINS) if delays > 1 else 1
        finest = min(finest, waveform.framing(delays)[0] or finest)
        bins = max(fewest_bins(delays, waveform), finest)
        gains = []
        for some in np.array_split(taps, min(count, -(-count * bins * rx * tx // _VALUES))):
            if not is_real:
                h = np.fft.fft(some, bins, axis=1)
            elif waveform.is_on_subcarriers:
                h = _with_real_antennas(np.fft.fft(some, bins, axis=1))
            else:
                h = np.fft.fft(_with_real_antennas(some), bins, axis=1)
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

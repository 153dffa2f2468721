"""What the families share. Arrays have the frames of a batch as their last axis."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from gmpsim.arrays import Floats, Integers
from gmpsim.link import Link

Samples = NDArray[Any]

LARGEST_EXPONENT = 300


class Filter:
    """out[time] = Σ kernel[lag] @ values[time − lag + centre], on rows [(time, antenna), frame]."""

    def __init__(self, kernel: Samples, centre: int) -> None:
        self._kernel, self._centre = np.real_if_close(kernel), centre
        self._responses: dict[int, Samples] = {}

    def __call__(self, values: Samples, more_times: int = 0) -> Samples:
        lags, outputs, inputs = self._kernel.shape
        values = values.reshape(-1, inputs, values.shape[-1])
        times = len(values) + more_times
        if lags == 1:
            return self._mix(self._kernel, values).reshape(times * outputs, -1)
        size = fft.next_fast_len(len(values) + lags, real=True)
        if size not in self._responses:
            self._responses[size] = fft.fft(self._kernel, size, axis=0)
        if np.isrealobj(values) and np.isrealobj(self._kernel):
            response = self._responses[size][: size // 2 + 1]
            out = fft.irfft(self._mix(response, fft.rfft(values, size, axis=0)), size, axis=0)
        else:
            out = fft.ifft(self._mix(self._responses[size], fft.fft(values, size, axis=0)), axis=0)
        return np.asarray(out[self._centre : self._centre + times]).reshape(times * outputs, -1)

    @staticmethod
    def _mix(matrices: Samples, values: Samples) -> Samples:
        terms = (matrices[:, :, i, None] * values[:, None, i] for i in range(values.shape[1]))
        return np.asarray(sum(terms, next(terms)))


class Medium:
    """The channel H at one noise level, and its Gram matrix G = HᴴH/N0."""

    def __init__(self, link: Link, noise: float) -> None:
        taps = np.real_if_close(link.channel.realise(link.seed, np.zeros(1, np.int64), 1)[0, 0])
        self.delays, _, self.tx = taps.shape
        self._send = Filter(taps, 0)
        self._match = Filter(taps[::-1].conj().swapaxes(1, 2) / noise, self.delays - 1)
        lags = [
            np.einsum("lrt,lru->tu", taps[lag:].conj(), taps[: self.delays - lag]) / noise
            for lag in range(self.delays)
        ]
        self._lags = np.array([*lags, 0 * lags[0]])

    def send(self, symbols: Samples) -> Samples:
        return self._send(symbols, self.delays - 1)

    def match(self, samples: Samples) -> Samples:
        """Hᴴy/N0."""
        return self._match(samples, 1 - self.delays)

    def gram(self, i: Integers, j: Integers) -> Samples:
        first, last = np.minimum(i, j), np.maximum(i, j)
        lag = np.minimum(last // self.tx - first // self.tx, self.delays)
        upper = self._lags[lag, first % self.tx, last % self.tx]
        return np.asarray(np.where(i <= j, upper, upper.conj()))


class Sent(NamedTuple):
    symbols: Samples
    """[symbol, frame]."""
    labels: Integers
    """[symbol, axis, frame]."""

    @classmethod
    def of(cls, link: Link, labels: Integers) -> "Sent":
        levels = link.constellation.levels[labels]
        return cls(
            levels[:, 0] + 1j * levels[:, 1] if levels.shape[1] == 2 else levels[:, 0], labels
        )


class Ways(NamedTuple):
    """Those in which one bit of one frame may be mistaken. Each is a push Hδ of the noise."""

    chances: Floats
    """The mean of exp(−θL) over the noise."""
    energies: Floats
    """δᴴGδ."""
    places: Integers
    """[way, k]: the symbols at which δ is not 0."""
    values: Samples


class Mistakes(ABC):
    """A family's ways on one batch. Arrays are [symbol, axis, position, frame]."""

    @abstractmethod
    def chances(self) -> Floats:
        """For each bit, the sum over its ways."""

    @abstractmethod
    def claims(self, noise: Samples) -> Floats:
        """The same of exp(−θL), given the matched filter's output for the noise alone."""

    @abstractmethod
    def ways(self, symbol: int, axis: int, position: int, frame: int) -> Ways: ...


class Family(ABC):
    theta: float = 0.5
    closeness: Floats
    """[antenna, gap, on unlike axes]: the log of two near bits' factor in a word's chance."""
    is_joint: bool = False
    """Whether a word's near symbols are weighed together, as by a loop that has converged."""
    shares_ways: bool = False
    """Whether one way may make several bits wrong."""

    @abstractmethod
    def mistakes(self, sent: Sent) -> Mistakes: ...


def bits_of(labels: Integers, count: int) -> Integers:
    """With a new last axis, the most significant first."""
    return np.asarray(labels[..., None] >> np.arange(count)[::-1] & 1)

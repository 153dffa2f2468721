"""What every model of a detector's error events provides.

An error event is one way for the detector to get a bit wrong: it prefers a particular competitor to
the sent symbols. The LLR L between the two is linear in the noise r after the matched filter:

    exp(−θL) = B exp(2 Re(δᴴr) − δᴴGδ).

The left side is the event's Chernoff term. Its mean B is the Chernoff bound on P(L < 0), and Hδ is
the direction in which the noise causes the event.

A constellation has two axes if its real and imaginary parts carry separate bits, and one otherwise.
A bit is identified by its symbol, its axis, and its position in the label of that axis.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Array, Floats, Integers
from gmpsim.modem import Constellation

MAX_EXPONENT = 300
"""Exponents are clipped here, so that `exp` does not overflow."""
TINY = 1e-300
"""It stands in for zero in a logarithm or a divisor."""


class SentSymbols(NamedTuple):
    """The symbols of a batch of frames."""

    values: Array
    """[symbol, frame]."""
    labels: Integers
    """[symbol, axis, frame]."""

    @classmethod
    def from_labels(cls, constellation: Constellation, labels: Integers) -> "SentSymbols":
        levels = constellation.levels[labels]
        if constellation.axes == 2:
            return cls(levels[:, 0] + 1j * levels[:, 1], labels)
        return cls(levels[:, 0], labels)


class BitEvents(NamedTuple):
    """The error events that would make one bit of one frame wrong."""

    bounds: Floats
    """[event]: B. It is 0 for an event that the sent symbols rule out."""
    energies: Floats
    """[event]: δᴴGδ."""
    symbols: Integers
    """[event, k]: the symbols at which δ may be nonzero. Some may lie outside the frame."""
    shifts: Array
    """[event, k]: δ at those symbols."""


class BatchEvents(ABC):
    """A model's error events, given the sent symbols of a batch."""

    @abstractmethod
    def chernoff_bounds(self) -> Floats:
        """Return the sum of B over each bit's events, as [symbol, axis, position, frame]."""

    @abstractmethod
    def chernoff_terms(self, matched_noise: Array) -> Floats:
        """Return the same sums of exp(−θL), given r with shape [symbol, frame]."""

    @abstractmethod
    def of_bit(self, symbol: int, axis: int, position: int, frame: int) -> BitEvents:
        """Return the events of one bit."""


class EventModel(ABC):
    """The error events of one kind of detector, on one channel at one noise level."""

    theta: float = 0.5
    """The Chernoff parameter θ. One half is the best for exact LLRs."""
    log_pair_gains: Floats
    """[antenna, gap in symbols, whether the axes differ].

    Two bits in nearby symbols see correlated noise. This is the log of the factor by which that
    raises the bound of a codeword that has both, on average over the data.
    """
    is_joint: bool = False
    """Whether the detector in effect decides nearby symbols jointly, as a converged loop does."""
    has_multi_bit_events: bool = False
    """Whether one event can make several bits of a codeword wrong."""

    @abstractmethod
    def events(self, sent: SentSymbols) -> BatchEvents: ...


def label_bits(labels: Integers, count: int) -> Integers:
    """Return the bits of each label on a new last axis, the most significant first."""
    shifts = np.arange(count)[::-1]
    return np.asarray((labels[..., None] >> shifts) & 1)


def nearest_first(points: Array) -> Integers:
    """Return [label, k]: all labels in order of their distance from each point, itself first."""
    # Rounding makes equal distances tie, so their order is the same on every machine.
    distances = np.abs(points[:, None] - points).round(9)
    return np.argsort(distances, axis=1, kind="stable")


def sums_by_bit(values: Floats, flips: Integers, labels: Integers) -> list[Floats]:
    """Return, for each bit of a label, the sum of the values of the competitors that flip it.

    Args:
        values: Shape [..., competitor].
        flips: Shape [label, competitor, bit], with 1 where the competitor differs from the label.
        labels: The sent labels, shape [...].
    """
    return [(values * flips[labels, :, bit]).sum(axis=-1) for bit in range(flips.shape[2])]

"""The effective channel: all that a detector knows of a batch of frames.

It leads from the data symbols to samples in white noise. The front end has already estimated it,
whitened it and removed the pilots. It has one of two forms:

- A `BandedChannel` is y[k] = Σ_l H[k, l] x[k − l] + n[k], directly on the symbols.
- A `BlockChannel` is the same on the samples of a waveform's blocks. `cyclic.banded_form` turns it
  into a banded one for the detectors that need that.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from gmpsim.arrays import Booleans, Integers
from gmpsim.baseband import ChannelStructure, Observation, Shape
from gmpsim.equalizers.matched import Matched, correlate_taps, matched_filter, split_antennas
from gmpsim.frame import SymbolMap
from gmpsim.modem import Gaussian
from gmpsim.simd import Kind, LaneArray, Lanes, Rows, Step, in_turn, kernel, unrolled
from gmpsim.waveforms import Blocked

KNOWN = 1e-12
"""The variance of a known symbol: as good as 0, but with an inverse."""


@kernel
def _pin_to_zero(times: Rows, mean: Rows, variance: Rows) -> None:
    for row in range(len(times)):
        for t in unrolled(mean.shape[1]):
            mean[times[row], t] = 0
            variance[times[row], t] = KNOWN


@dataclass(frozen=True, eq=False, kw_only=True)
class EffectiveChannel(ChannelStructure):
    """Detectors only read it, and several may share one."""

    lanes: Lanes
    observation: Observation
    symbol_kind: Kind
    """Whether the symbols are real or complex."""
    is_refined: bool = False
    """Whether the observation changes in every iteration, and not only with each batch."""
    updates: list[Step] = field(default_factory=list)
    """The steps that work out what follows from the observation alone, such as `matched`."""

    @cached_property
    def circular(self) -> Self:
        """The same for symbols that are taken as complex. It is updated along with this one."""
        return self if self.symbol_kind == "complex" else replace(self, symbol_kind="complex")

    @property
    def banded(self) -> "BandedChannel":
        """This channel, for a detector that has not declared that it takes blocks."""
        assert isinstance(self, BandedChannel)
        return self

    def update(self) -> None:
        """The front end calls this whenever the observation has changed."""
        for step in self.updates:
            step()

    def pin_nulls(self, prior: Gaussian) -> Step:
        """The step that gives each null symbol the prior of a known 0."""
        return in_turn()


@dataclass(frozen=True, eq=False, kw_only=True)
class BandedChannel(EffectiveChannel):
    """Symbols are numbered time · tx + antenna, and there is silence before and after them."""

    nulls: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    """The symbol times that are known to carry 0."""

    @classmethod
    def of(cls, lanes: Lanes, observation: Observation, symbol_kind: Kind) -> Self:
        """For taps of which nothing is known beforehand."""
        snapshot_count, delays, rx, tx = observation.taps.shape
        return cls(
            shape=Shape(delays, rx, tx),
            kind=observation.taps.kind,
            support=np.arange(delays),
            varies=snapshot_count > 1,
            lanes=lanes,
            observation=observation,
            symbol_kind=symbol_kind,
        )

    @property
    def sample_count(self) -> int:
        """At each receive antenna."""
        return len(self.observation.received)

    @property
    def length(self) -> int:
        """In symbol times."""
        return self.sample_count - self.shape.taps + 1

    @property
    def symbol_count(self) -> int:
        return self.length * self.shape.tx

    @cached_property
    def is_data(self) -> Booleans:
        """[symbol time]: false at the nulls."""
        mask = np.ones(self.length, bool)
        mask[self.nulls] = False
        return mask

    def pin_nulls(self, prior: Gaussian) -> Step:
        if not len(self.nulls):
            return in_turn()
        mean, variance = (array.reshape(-1, self.shape.tx) for array in prior)
        return _pin_to_zero.bind(self.nulls, mean, variance)

    @cached_property
    def matched(self) -> Matched:
        taps, tx = self.observation.taps, self.shape.tx
        gram_kind: Kind = "real" if self.symbol_kind == "real" else taps.kind
        gram = self.lanes.zeros(gram_kind, min(len(taps), self.length) * tx, self.shape.band)
        output = self.lanes.zeros(self.symbol_kind, self.symbol_count)
        self.updates.append(correlate_taps.bind(self.observation, gram, self.is_refined))
        self.updates.append(matched_filter.bind(self.observation, output.reshape(-1, tx)))
        return Matched(gram, output)

    @cached_property
    def like_symbols(self) -> Observation:
        """The observation, made real if the symbols are: an antenna's Re and Im are then two."""
        observation = self.observation
        if self.symbol_kind == "complex" or observation.received.kind == "real":
            return observation
        delays, rx, tx = self.shape
        received = self.lanes.real(self.sample_count, 2 * rx)
        taps = self.lanes.real(len(observation.taps), delays, 2 * rx, tx)
        split = Observation(received, taps, observation.noise)
        self.updates.append(split_antennas.bind(observation, split))
        return split


@dataclass(frozen=True, eq=False, kw_only=True)
class BlockChannel(EffectiveChannel):
    """The observation is that of the waveform's samples in time, with their cyclic prefixes."""

    waveform: Blocked
    burst: SymbolMap
    """Where the blocks' samples lie in the observation's time. Those of the prefixes are copies."""
    scales: LaneArray | None = None
    """[time]: the factor by which whitening has scaled a sample and its taps; None if by none."""

    @property
    def length(self) -> int:
        """In symbol times, which is also the samples of all blocks without their prefixes."""
        return len(self.burst.originals)

    @property
    def symbol_count(self) -> int:
        return self.length * self.shape.tx

    @property
    def block_starts(self) -> Integers:
        """[block]: the time of its first sample after the prefix."""
        return self.burst.originals[:: self.block].copy()

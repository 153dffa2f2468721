"""Where a frame's data, cyclic prefixes and pilots lie in time.

    with a preamble:   | prefix | pilots | guard |  data ...                        | tail |
    with `every`:      | pilots |  data  | pilots |  data  | pilots |                 tail |
    data in blocks:    | prefix |  block | prefix |  block | ...

The burst is all that follows the preamble and its guard. The guard and the tail are silent, and
last until the channel's response has died away.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Complexes, Integers
from gmpsim.frame.pilots import pilot_sequence
from gmpsim.frame.symbol_map import NULL, SymbolMap


class PilotPattern(NamedTuple):
    length: int = 0
    """The pilots on each stream, in the preamble or in each pilot block; 0 for none."""
    every: int = 0
    """The symbol times of data between pilot blocks; 0 for a preamble."""


class Layout(NamedTuple):
    streams: int
    memory: int
    """The channel's taps less one: the length of the guard, the tail and the preamble's prefix."""
    data_length: int
    """The symbol times of data and padding."""
    pilots: PilotPattern = PilotPattern()
    block: int = 0
    """The samples in each of the waveform's blocks; 0 for serial symbols."""
    prefix: int = 0
    """The samples in each block's cyclic prefix."""

    @property
    def symbol_count(self) -> int:
        """The data symbols of all streams. They are numbered symbol time · streams + stream."""
        return self.data_length * self.streams

    @property
    def pilot_blocks(self) -> int:
        """One comes first, one after each `every` symbol times of data, and one last."""
        if not self.pilots.every:
            return 0
        return -(-self.data_length // self.pilots.every) + 1

    @property
    def burst_length(self) -> int:
        """The symbol times of data, cyclic prefixes and pilot blocks."""
        prefixes = self.data_length // self.block * self.prefix if self.block else 0
        return self.data_length + prefixes + self.pilot_blocks * self.pilots.length

    @property
    def burst_samples(self) -> int:
        """The samples that the burst reaches, at each receive antenna."""
        return self.burst_length + self.memory

    @property
    def preamble_length(self) -> int:
        """The symbol times of the preamble's prefix and pilots."""
        if self.pilots.every or not self.pilots.length:
            return 0
        return self.memory + self.pilots.length

    @property
    def preamble_samples(self) -> int:
        """The samples before the burst's first."""
        return self.preamble_length + self.memory if self.preamble_length else 0

    @property
    def sample_count(self) -> int:
        """All samples of a frame, at each receive antenna."""
        return self.preamble_samples + self.burst_samples

    @property
    def charged_symbols(self) -> int:
        """All symbols that cost energy."""
        return (self.preamble_length + self.burst_length) * self.streams

    @property
    def is_data_alone(self) -> bool:
        """Whether the frame is nothing but its data symbols, in order."""
        return not self.pilots.length and not self.block

    def data_indices(self) -> Integers:
        """For each symbol time of data, its index in the burst."""
        data = np.arange(self.data_length)
        indices = data.copy()
        if self.pilots.every:
            indices += (data // self.pilots.every + 1) * self.pilots.length
        if self.block:
            indices += (data // self.block + 1) * self.prefix
        return indices

    def burst_map(self) -> SymbolMap:
        """The burst, with the pilots as nulls and the cyclic prefixes as copies."""
        data = np.arange(self.data_length)
        originals = self.data_indices()
        sources = np.full(self.burst_length, NULL)
        sources[originals] = data
        if self.block:
            repeated = data[data % self.block >= self.block - self.prefix]
            sources[originals[repeated] - self.block] = repeated
        return SymbolMap(sources, originals)

    def pilot_indices(self) -> Integers:
        """The indices in the burst of the symbol times that carry pilots."""
        return self.burst_map().nulls

    def pilot_sequence(self) -> Complexes:
        """[pilot, stream]: each stream sends a cyclic shift of one Zadoff-Chu sequence."""
        return pilot_sequence(self.pilots.length, self.streams, self.memory + 1)

    def pilot_symbols(self) -> Complexes:
        """[sample, stream] for the whole frame, with 0 where there is no pilot.

        From one pilot block to the next, each stream turns by an angle of its own, so that even
        single pilots tell the streams apart.
        """
        symbols = np.zeros((self.sample_count, self.streams), complex)
        if self.preamble_length:
            with_prefix = np.arange(-self.memory, self.pilots.length) % self.pilots.length
            symbols[: self.preamble_length] = self.pilot_sequence()[with_prefix]
        elif self.pilots.every:
            turns = np.outer(np.arange(self.pilot_blocks), np.arange(self.streams))
            phasors = np.exp(2j * np.pi * turns / self.streams)
            blocks = phasors[:, None] * self.pilot_sequence()
            symbols[self.pilot_indices()] = blocks.reshape(-1, self.streams)
        return symbols

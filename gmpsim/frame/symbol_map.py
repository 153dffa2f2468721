"""Where a frame's data symbols lie in a longer sequence."""

from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Array, Booleans, Integers
from gmpsim.baseband.copying import copy_rows
from gmpsim.simd import LaneArray, Step

NULL = -1


class SymbolMap(NamedTuple):
    """A sequence of symbol times in which data may be repeated, and may be interrupted by nulls.

    A null is a symbol that is known to be 0, such as a pilot once it has been removed.
    """

    sources: Integers
    """[time of the sequence]: the symbol time of data that it carries, or NULL."""
    originals: Integers
    """[symbol time of data]: its index in the sequence. Any other occurrence is a copy."""

    @property
    def is_data(self) -> Booleans:
        return np.asarray(self.sources != NULL)

    @property
    def nulls(self) -> Integers:
        return np.flatnonzero(self.sources == NULL)

    def place(self, data: LaneArray, out: LaneArray) -> Step:
        """The step that copies a value for each data symbol into the sequence. Nulls are skipped.

        Both arrays run over time first, and then over the streams.
        """
        streams = int(np.prod(data.shape)) // len(self.originals)
        targets = np.flatnonzero(self.is_data).astype(np.int32)
        sources = self.sources[targets].astype(np.int32)
        return copy_rows.bind(targets, sources, data.reshape(-1, streams), out.reshape(-1, streams))

    def spread(self, data: Array) -> Array:
        """A plain array [frame, symbol time of data, ...] as the sequence, with 0 for the nulls."""
        sequence = data[:, self.sources]
        sequence[:, self.nulls] = 0
        return sequence

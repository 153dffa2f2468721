"""Where a frame's data and pilots lie in time, and which observations they reach."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.baseband import Shape
from gmpsim.baseband.copying import copy_rows
from gmpsim.simd import LaneArray, Rows, Step, kernel, unrolled

Steps = NDArray[np.int32]


class Layout(NamedTuple):
    """A burst of `steps` symbol times, with silence either side. It has pilots in one of two ways.

    With `every`, a block of them comes first, after each so many steps of data, and last. Without,
    a preamble goes before the burst: a cyclic prefix, the pilots, and silence while they die away.
    With a `block`, the data goes in blocks of samples, each after its own cyclic prefix.
    """

    shape: Shape
    data_length: int
    pilots: int = 0
    """On each antenna, in the preamble or in each block."""
    every: int = 0
    block: int = 0
    prefix: int = 0

    @classmethod
    def observed(cls, shape: Shape, times: int) -> "Layout":
        """The layout whose data gives so many observations."""
        return cls(shape, times - shape.taps + 1)

    @property
    def symbol_count(self) -> int:
        """Data symbols, over all antennas. They are numbered data step · tx + antenna."""
        return self.data_length * self.shape.tx

    @property
    def pilot_blocks(self) -> int:
        """Of pilots."""
        return -(-self.data_length // self.every) + 1 if self.every else 0

    @property
    def burst_length(self) -> int:
        prefixes = self.data_length // self.block * self.prefix if self.block else 0
        return self.data_length + prefixes + self.pilot_blocks * self.pilots

    @property
    def has_pilot_slots(self) -> bool:
        """Whether equalizers meet pilots among their symbols, as they do on a serial link."""
        return bool(self.every and not self.block)

    @property
    def slots(self) -> int:
        """The burst's symbols, pilots included: those that an equalizer works on."""
        return self.burst_length * self.shape.tx

    @property
    def preamble_length(self) -> int:
        """The symbol times of its prefix and pilots."""
        return self.pilots + self.shape.taps - 1 if self.pilots and not self.every else 0

    @property
    def charged_symbols(self) -> int:
        """All that cost energy."""
        return (self.burst_length + self.preamble_length) * self.shape.tx

    @property
    def burst_samples(self) -> int:
        """Observations of the burst."""
        return self.burst_length + self.shape.taps - 1

    @property
    def preamble_samples(self) -> int:
        """Observations before those."""
        return self.preamble_length + self.shape.taps - 1 if self.preamble_length else 0

    @property
    def sample_count(self) -> int:
        """All observations."""
        return self.preamble_samples + self.burst_samples

    def arrivals(self) -> NDArray[np.int64]:
        """[step, tap]: the observation that each tap carries each step to."""
        return np.add.outer(np.arange(self.burst_length), np.arange(self.shape.taps))

    def data_indices(self) -> Steps:
        """The step of the burst that carries each step of data."""
        data = np.arange(self.data_length, dtype=np.int32)
        pilots = (data // self.every + 1) * self.pilots if self.every else 0
        return data + pilots + ((data // self.block + 1) * self.prefix if self.block else 0)

    def copies(self) -> tuple[Steps, Steps]:
        """The steps of the burst that carry data, prefixes too; and the step of data on each."""
        places, data = self.data_indices(), np.arange(self.data_length, dtype=np.int32)
        twice = data[data % self.block >= self.block - self.prefix] if self.block else data[:0]
        return np.r_[places, places[twice] - self.block], np.r_[data, twice]

    def is_data(self) -> NDArray[np.bool_]:
        """For each step of the burst."""
        mask = np.zeros(self.burst_length, bool)
        mask[self.copies()[0]] = True
        return mask

    def pilot_indices(self) -> Steps:
        """The steps of the burst that carry pilots."""
        return np.flatnonzero(~self.is_data()).astype(np.int32)

    def spread_out(self, rows: NDArray[Any], filler: int) -> NDArray[Any]:
        """Rows for each data symbol, as rows for each slot of the burst."""
        if not self.has_pilot_slots:
            return rows
        spread = np.full((self.burst_length, self.shape.tx, *rows.shape[1:]), filler, rows.dtype)
        spread[self.data_indices()] = rows.reshape(-1, *spread.shape[1:])
        return spread.reshape(-1, *rows.shape[1:])

    def pilot_symbols(self) -> NDArray[np.complex128]:
        """[time of the span, tx], with 0 where there is no pilot.

        Each antenna sends its own cyclic shift of one Zadoff-Chu sequence. From block to block it
        also turns by its own angle, so that even single pilots tell the antennas apart.
        """
        (taps, _, tx), length = self.shape, self.pilots
        symbols, antenna = np.zeros((self.sample_count, tx), complex), np.arange(tx)
        if not length:
            return symbols
        place = np.arange(length)[:, None] if self.every else np.arange(1 - taps, length)[:, None]
        place = (place - antenna * min(taps, length // tx)) % length
        block = np.exp(-1j * np.pi * place * (place + length % 2) / length)
        if not self.every:
            symbols[: self.preamble_length] = block
            return symbols
        turns = np.exp(2j * np.pi * np.outer(np.arange(self.pilot_blocks), antenna) / tx)
        symbols[self.pilot_indices()] = (turns[:, None] * block).reshape(-1, tx)
        return symbols


def place_data(layout: Layout, data: LaneArray, out: LaneArray, first: int = 0) -> Step:
    """Copy a value for each data symbol into `out`, whose step `first` is the burst's start."""
    (targets, sources), tx = layout.copies(), layout.shape.tx
    return copy_rows.bind(targets + first, sources, data.reshape(-1, tx), out.reshape(-1, tx))


@kernel
def pin_rows(places: Rows, values: Rows, doubt: float, mean: Rows, variance: Rows) -> None:
    """Set the Gaussians of these steps."""
    for row in range(len(places)):
        for t in unrolled(mean.shape[1]):
            mean[places[row], t], variance[places[row], t] = values[row, t], doubt

"""Orthogonal frequency-division multiplexing."""

from typing import ClassVar

from gmpsim.waveforms.base import Blocked, Mixing


class Ofdm(Blocked):
    """The inverse DFT of each block. Every subcarrier has data."""

    is_on_subcarriers: ClassVar = True

    @property
    def mixing(self) -> Mixing:
        return Mixing(self.block)

"""From information bits to the symbols of a frame, and from those to their indices in time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Integers
from gmpsim.codes import Code, Interleaver
from gmpsim.frame.layout import Layout, PilotPattern
from gmpsim.frame.padding import RepeatedBits, spread_evenly
from gmpsim.modem import Constellation, Mapper
from gmpsim.waveforms import Waveform

_MINOR_PADDING = 0.01
"""Up to this share of a serial frame, padding is an edge effect like the frame's own ends."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FrameFormat:
    """All that a transmitter and its receiver must agree on. It knows no channel but its memory.

    The coded bits are punctured, interleaved, padded and mapped. The symbols fill a resource grid
    [symbol time, stream], which the waveform reads in its own terms: for OFDM, a row of the grid is
    a subcarrier of a block. `mapper` says which bit lies where on that grid, and `layout` where the
    waveform's samples, their prefixes and the pilots lie in time.
    """

    info_bits: int
    code: Code
    interleaver: Interleaver
    seed: int
    """Decides the interleaver, and the scrambling of the padding."""
    constellation: Constellation
    waveform: Waveform
    streams: int
    """Each is sent from a transmit antenna of its own."""
    memory: int
    """The longest delay, in symbol times, that the prefixes and guards are made for."""
    pilots: PilotPattern

    @property
    def coded_bits(self) -> int:
        """With the tail, before puncturing."""
        return self.code.coded_bits(self.info_bits)

    @cached_property
    def kept(self) -> NDArray[np.uint32]:
        """The indices of the coded bits that are sent."""
        return self.code.kept(self.info_bits).astype(np.uint32)

    @property
    def sent_bits(self) -> int:
        return len(self.kept)

    @property
    def padding_bits(self) -> int:
        """The bits that fill the grid. They are numbered after the coded bits."""
        return self.layout.symbol_count * self.constellation.bits - self.sent_bits

    @property
    def repeats_bits(self) -> bool:
        """Whether the padding is made of `repeated_bits`. Too little to matter is random bits."""
        if self.padding_bits < 2 * self.constellation.bits:
            return False
        return bool(self.layout.block) or self.padding_bits > _MINOR_PADDING * self.sent_bits

    @cached_property
    def repeated_bits(self) -> RepeatedBits:
        return RepeatedBits.of(self._sent_order, self.padding_bits, self.seed)

    @property
    def bit_count(self) -> int:
        """The coded bits and the padding: the length of the turbo loop's arrays."""
        return self.coded_bits + self.padding_bits

    @cached_property
    def layout(self) -> Layout:
        bits_in_a_unit = self.waveform.unit * self.streams * self.constellation.bits
        data_length = -(-self.sent_bits // bits_in_a_unit) * self.waveform.unit
        block, prefix = self.waveform.framing(self.memory + 1)
        return Layout(self.streams, self.memory, data_length, self.pilots, block, prefix)

    @property
    def exact_rate(self) -> float:
        """The code rate that also charges the tail, the padding, the prefixes and the pilots."""
        return self.info_bits / (self.layout.charged_symbols * self.constellation.bits)

    @property
    def keeps_symbols(self) -> bool:
        """Whether the code arranges its bits in symbols, and they are sent so."""
        fits = self.code.symbol_bits == self.constellation.bits > 1
        return fits and not self.interleaver.permutes

    @cached_property
    def _sent_order(self) -> Integers:
        """The coded bit at each position of the sequence that is mapped."""
        bits = self.constellation.bits
        order = self.kept[self.interleaver.frame_order(self.code, bits, self.sent_bits, self.seed)]
        if self.keeps_symbols and self.constellation.axes == 2:
            # The code has I and Q in turn, whereas a label has all of I first.
            order = order.reshape(-1, self.constellation.axis_bits, 2).transpose(0, 2, 1).ravel()
        return order.astype(np.int64)

    @cached_property
    def mapper(self) -> Mapper:
        padding = self.coded_bits + np.arange(self.padding_bits)
        rows = np.concatenate([self._sent_order, padding]).reshape(self.layout.data_length, -1)
        if self.waveform.is_on_subcarriers and self.repeats_bits:
            self._spread_over_the_band(rows[-self.layout.block :])
        return Mapper.of(self.constellation, rows.ravel())

    def _spread_over_the_band(self, last_block: Integers) -> None:
        """Move the rows with data, which come first, to subcarriers all over the block."""
        used = self.layout.block - self.padding_bits // last_block.shape[1]
        is_used = spread_evenly(used, self.layout.block)
        data, padding = np.split(last_block.copy(), [used])
        last_block[is_used], last_block[~is_used] = data, padding

    def mapper_for(self, is_dry: bool) -> Mapper:
        """Dry arrays only count memory, so they get a mapper that costs nothing to make."""
        if is_dry:
            return Mapper.blank(self.constellation, self.layout.symbol_count)
        return self.mapper

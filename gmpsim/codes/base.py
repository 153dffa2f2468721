"""What every channel code provides."""

from abc import abstractmethod
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import OptionError
from gmpsim.options import Block
from gmpsim.options.register import Register
from gmpsim.simd import LaneArray, Lanes, Rows, Step, by_precision
from gmpsim.stages import Stage, Trait

POSTERIOR_LIMIT = 1e30
"""The largest likelihood ratio of an information bit."""
largest_total = by_precision(1e18, 1e100)
"""A bit's ratio goes no further. Less one message, it is still as sure as a message can be."""


class Ratios(NamedTuple):
    """A decoder's input and outputs, as likelihood ratios P(0)/P(1)."""

    channel: Rows
    """In: what the channel says of each coded bit; 1 where the bit was punctured."""
    extrinsic: Rows
    """Out: what the code and all other bits say of each coded bit."""
    posterior: Rows
    """Out: what everything says of each information bit."""

    def by_step(self, outputs: int) -> "Ratios":
        """With those of the coded bits as [step, output]."""
        evidence, extrinsic = (array.reshape(-1, outputs) for array in self[:2])
        return Ratios(evidence, extrinsic, self.posterior)

    def in_parts(self, width: int) -> "Ratios":
        """As [bit, part of the batch], with so many lanes in a part."""
        return Ratios(*(array.in_parts(width) for array in self))

    def slots(self, sent_bits: int) -> int:
        """Of ratios in parts: one for each codeword of so many bits, in each part."""
        bits, parts = self.channel.shape
        return int(bits // sent_bits * parts)


class Code(Block):
    @property
    @abstractmethod
    def nominal_rate(self) -> Fraction:
        """The nominal rate: puncturing counts, the tail does not."""

    @property
    def block_bits(self) -> int | None:
        """The information bits of one codeword, if the code fixes that."""
        return None

    @property
    def shift_register(self) -> Register | None:
        """The encoder, if this is a convolutional code."""
        return None

    @property
    def burst_bits(self) -> float | None:
        """The information bits that a long error event costs, if those are short."""
        return None

    @property
    def joint_bits(self) -> int:
        """How many likelihood ratios the decoder multiplies before it rescales."""
        return 1

    @property
    def symbol_bits(self) -> int:
        """If over 1, its bits come arranged for symbols of so many: I and Q in turn, best first."""
        return 1

    @property
    def decodes_in_parts(self) -> bool:
        """Its decoder takes a wide batch a register at a time, and so is no slower on one."""
        return False

    @property
    def traits(self) -> Trait:
        """Those of its decoder."""
        return Trait.PLAIN

    def in_loop(self, turbo_iterations: int) -> Self:
        """The code with its decoder set for a loop of so many iterations. Decode only with this."""
        return self

    def unhurried(self) -> Self:
        """The same with a decoder that never stops early, and so gives all that it can."""
        return self

    def check(self, info_bits: int) -> None:
        if self.block_bits and info_bits % self.block_bits:
            problem = f"must be a multiple of the code's {self.block_bits} information bits"
            raise OptionError("info_bits", problem)

    @abstractmethod
    def coded_bits(self, info_bits: int) -> int:
        """The coded bits of a frame, before puncturing."""

    def kept(self, info_bits: int) -> NDArray[np.int64]:
        """The positions of the coded bits that are sent."""
        return np.arange(self.coded_bits(info_bits))

    def operations(self, info_bits: int) -> float:
        """Roughly, for decoding one frame once."""
        return 0

    def low_weight_words(self, info_bits: int) -> NDArray[np.int64]:
        """[word, j]: the 1 bits of some of the lightest codewords, filled up with −1."""
        return np.zeros((0, 1), np.int64)

    def near_words(self, info_bits: int, count: int) -> list[NDArray[np.int64]]:
        """Arrays [word, j]: the 1 bits of the lightest codewords, about `count` for each bit.

        Only a code with `burst_bits` has them.
        """
        return [self.low_weight_words(info_bits)]

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def encoder(self, lanes: Lanes, info: LaneArray, coded: LaneArray) -> Step: ...

    @abstractmethod
    def decoder(self, lanes: Lanes, ratios: Ratios, largest: float) -> Stage:
        """The stage that decodes, with extrinsic ratios held within 1/largest and largest."""

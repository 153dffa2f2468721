"""What every channel code provides."""

from abc import abstractmethod
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gmpsim.aliases.names import keep_released_names
from gmpsim.errors import OptionError
from gmpsim.options import Block, Revision
from gmpsim.options.register import Register
from gmpsim.simd import LaneArray, Lanes, Rows, Step, by_precision
from gmpsim.stages import Capabilities, Stage

POSTERIOR_LIMIT = 1e30
"""The largest likelihood ratio of an information bit."""
total_clip_level = by_precision(1e18, 1e100)
"""The clipping level of a bit's ratio inside a decoder.

It is so high that a clipped ratio, with one message divided out, still exceeds every message.
"""


class Ratios(NamedTuple):
    """A decoder's input and outputs, as likelihood ratios P(0)/P(1)."""

    channel: Rows
    """In: the channel likelihood ratio of each coded bit; 1 where the bit was punctured."""
    extrinsic: Rows
    """Out: the extrinsic ratio of each coded bit, which leaves out its channel ratio."""
    posterior: Rows
    """Out: the posterior ratio of each information bit."""

    def by_step(self, outputs: int) -> "Ratios":
        """Return a view in which the coded bits' ratios are [trellis step, output]."""
        channel = self.channel.reshape(-1, outputs)
        extrinsic = self.extrinsic.reshape(-1, outputs)
        return Ratios(channel, extrinsic, self.posterior)

    def in_parts(self, width: int) -> "Ratios":
        """Return a view as [bit, part of the batch], with `width` lanes in each part."""
        return Ratios(*(array.in_parts(width) for array in self))

    def slots(self, codeword_bits: int) -> int:
        """For a view in parts, return the codewords of a frame times the parts of the batch."""
        bits, parts = self.channel.shape
        return int(bits // codeword_bits * parts)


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
        """About how many information bits a long error event spans. None if that is unbounded."""
        return None

    @property
    def capabilities(self) -> Capabilities:
        """Those of its decoder."""
        return Capabilities()

    @property
    def symbol_bits(self) -> int:
        """If over 1, the coded bits are already interleaved for symbols of this many bits.

        A symbol's bits then alternate between I and Q, with the most reliable first.
        """
        return 1

    def in_loop(self, turbo_iterations: int) -> Self:
        """Return the code with its decoder set for this many turbo iterations.

        Call `decoder` only on the result.
        """
        return self

    def without_early_termination(self) -> Self:
        """Return the code with a decoder that runs all its iterations, as an EXIT chart needs."""
        return self

    def decoder_revision(self, info_bits: int) -> Revision:
        """Like `revision`, for corrections that change the counts only at some frame lengths."""
        return Revision()

    def check(self, info_bits: int) -> None:
        if self.block_bits and info_bits % self.block_bits:
            problem = f"must be a multiple of the code's {self.block_bits} information bits"
            raise OptionError("info_bits", problem)

    @abstractmethod
    def coded_bits(self, info_bits: int) -> int:
        """The coded bits of a frame, before puncturing."""

    def kept(self, info_bits: int) -> NDArray[np.int64]:
        """The indices of the coded bits that are sent."""
        return np.arange(self.coded_bits(info_bits))

    def operations(self, info_bits: int) -> float:
        """Estimate the arithmetic operations of decoding one frame once."""
        return 0

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def encoder(self, lanes: Lanes, info: LaneArray, coded: LaneArray) -> Step: ...

    @abstractmethod
    def decoder(self, lanes: Lanes, ratios: Ratios, clip_level: float) -> Stage:
        """Return the decoder. It clips extrinsic ratios to between 1/clip_level and clip_level."""


keep_released_names(__name__)

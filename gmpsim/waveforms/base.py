"""What every waveform provides: a unitary transform of each stream's symbols, and a prefix."""

from abc import abstractmethod
from typing import ClassVar, Self

from pydantic import model_validator

from gmpsim.aliases.names import keep_released_names
from gmpsim.baseband.copying import copy_all
from gmpsim.errors import OptionError
from gmpsim.fourier import LARGEST_FACTOR, Fourier, radices
from gmpsim.options import Block, Integer, option
from gmpsim.simd import LaneArray, Lanes, Step, in_turn
from gmpsim.waveforms.mixing import Mixing

__all__ = ["Blocked", "Mixing", "Serial", "Waveform", "check_factors"]

MAX_BLOCK = 2**16


def check_factors(key: str, size: int) -> None:
    if (factor := max(radices(size), default=1)) > LARGEST_FACTOR:
        raise OptionError(key, f"has the prime factor {factor}; the limit is {LARGEST_FACTOR}")


class Waveform(Block):
    is_on_subcarriers: ClassVar[bool] = False
    """Whether each symbol is one subcarrier of its block."""

    @property
    def spreads_symbols(self) -> bool:
        """Whether a symbol lasts for more than one sample."""
        return False

    @property
    def unit(self) -> int:
        """A frame is padded to a multiple of so many symbol times."""
        return 1

    def framing(self, taps: int) -> tuple[int, int]:
        """The length of a block and of its prefix, on such a channel; zeros if it has no blocks."""
        return 0, 0

    @property
    def sends_symbols_unchanged(self) -> bool:
        """Whether each sample is one of the symbols."""
        return True

    def modulate(self, lanes: Lanes, symbols: LaneArray, streams: int) -> tuple[LaneArray, Step]:
        """The samples of the symbols, without prefixes, and the step that makes them.

        Both arrays are flat [time, stream].
        """
        return symbols, in_turn()

    def modulate_variances(self, variances: LaneArray, streams: int) -> Step:
        """The step that turns the variances of independent symbols into those of their samples."""
        return in_turn()

    def describe(self, taps: int) -> str:
        return self.type


class Serial(Waveform):
    """The symbols one after another, with no blocks."""


class Blocked(Waveform):
    """Blocks of samples, each after a copy of its own end. Receivers drop that prefix."""

    example: ClassVar = {"block": 10}

    block: Integer = option(..., "Samples in a block.", ge=1, le=MAX_BLOCK)
    prefix: Integer | None = option(
        None, "Samples in its cyclic prefix. Default: the channel's taps, less one.", ge=0
    )

    @model_validator(mode="after")
    def _check_block(self) -> Self:
        check_factors("block", self.block)
        if (self.prefix or 0) > self.block:
            raise OptionError("prefix", f"must be at most the block's {self.block} samples")
        return self

    @property
    @abstractmethod
    def mixing(self) -> Mixing: ...

    @property
    def spreads_symbols(self) -> bool:
        return self.mixing.size > 1

    def transform(
        self, fourier: Fourier, source: LaneArray, tx: int, *, to_samples: bool
    ) -> tuple[LaneArray, Step]:
        """From symbols to samples or back, both flat [time, tx]. By default, each set's DFT."""
        size, stride = self.mixing
        return fourier.transform(source, size, stride * tx, inverse=to_samples)

    def to_samples(
        self, fourier: Fourier, symbols: LaneArray, streams: int
    ) -> tuple[LaneArray, Step]:
        """`transform` for symbols that may be real."""
        make_complex = in_turn()
        if symbols.kind == "real":
            make_complex = copy_all.bind(symbols, fourier.buffers[0])
            symbols = fourier.buffers[0]
        samples, transform = self.transform(fourier, symbols, streams, to_samples=True)
        return samples, in_turn(make_complex, transform)

    def modulate(self, lanes: Lanes, symbols: LaneArray, streams: int) -> tuple[LaneArray, Step]:
        return self.to_samples(Fourier(lanes, len(symbols)), symbols, streams)

    def modulate_variances(self, variances: LaneArray, streams: int) -> Step:
        return self.mixing.average(streams, variances, variances)

    @property
    def sends_symbols_unchanged(self) -> bool:
        return self.mixing.size == 1 and self.mixes_across_blocks_only

    @property
    def mixes_across_blocks_only(self) -> bool:
        """Whether it does the same to every sample of a block, and so commutes with the channel."""
        size, stride = self.mixing
        is_dft = type(self).transform is Blocked.transform
        return is_dft and (size == 1 or stride % self.block == 0)

    @property
    def unit(self) -> int:
        return max(self.block, self.mixing.size * self.mixing.stride)

    def framing(self, taps: int) -> tuple[int, int]:
        if taps > self.block:
            raise OptionError("block", f"must be at least the channel's {taps} taps")
        return self.block, taps - 1 if self.prefix is None else self.prefix

    def describe(self, taps: int) -> str:
        block, prefix = self.framing(taps)
        text = f"{self.type}, blocks of {block} with a prefix of {prefix}"
        if prefix < taps - 1:
            text += f", which is {taps - 1 - prefix} too short for the channel"
        return text


keep_released_names(__name__)

"""The structure of the channel that a detector is given."""

from dataclasses import dataclass, fields
from typing import Any

from gmpsim.arrays import Integers
from gmpsim.baseband.observation import Shape
from gmpsim.simd import Kind


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelStructure:
    """What holds for the taps of every frame. It is known before any array is made."""

    shape: Shape
    kind: Kind
    """Whether the taps are real or complex."""
    support: Integers
    """The delays at which a tap can be other than zero."""
    varies: bool
    """Whether the taps change within a frame."""
    is_fixed: bool = False
    """Whether every frame meets the same taps."""
    block: int = 0
    """The samples in each of the waveform's blocks; 0 for a banded channel."""
    prefix: int = 0
    """The samples in each block's cyclic prefix."""
    in_time_domain: bool = False
    """Whether its blocks are to be equalized over their samples, even if they are cyclic."""

    @property
    def has_short_prefix(self) -> bool:
        """Whether each block is reached by the end of the one before."""
        return bool(self.block) and self.prefix < self.shape.taps - 1

    @property
    def is_cyclic(self) -> bool:
        """Whether each block meets a cyclic convolution, so that frequencies do not interfere."""
        is_general = self.varies or self.has_short_prefix or self.in_time_domain
        return bool(self.block) and not is_general

    def structure(self) -> dict[str, Any]:
        """The fields above, as keywords for a subclass."""
        return {field.name: getattr(self, field.name) for field in fields(ChannelStructure)}

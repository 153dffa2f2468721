"""Orthogonal time-frequency space modulation, with rectangular pulses."""

from typing import ClassVar, Self

from pydantic import model_validator

from gmpsim.options import Integer, option
from gmpsim.waveforms.base import Blocked, Mixing, check_factors


class Otfs(Blocked):
    """The inverse DFT across blocks. `block` counts the delay bins, and each block has a prefix."""

    example: ClassVar = {"block": 5, "doppler_bins": 3}

    doppler_bins: Integer = option(..., "Blocks that each symbol is spread over.", ge=1, le=4096)

    @model_validator(mode="after")
    def _check_bins(self) -> Self:
        check_factors("doppler_bins", self.doppler_bins)
        return self

    @property
    def mixing(self) -> Mixing:
        return Mixing(self.doppler_bins, self.block)

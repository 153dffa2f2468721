"""Fading channels, drawn anew for each frame."""

import math
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from gmpsim.channels.base import MAX_ANTENNAS, MAX_TAPS, Channel, Shape
from gmpsim.options import Integer, option
from gmpsim.simd import Purpose, gaussians


class Rayleigh(Channel):
    """Independent Gaussian taps of equal power, constant within a frame."""

    synonyms: ClassVar = {"nt": "tx", "ntx": "tx", "nr": "rx", "nrx": "rx"}

    tx: Integer = option(1, "Transmit antennas.", ge=1, le=MAX_ANTENNAS)
    rx: Integer = option(1, "Receive antennas.", ge=1, le=MAX_ANTENNAS)
    taps: Integer = option(1, "Symbol-spaced taps.", ge=1, le=MAX_TAPS)

    @property
    def shape(self) -> Shape:
        return Shape(self.taps, self.rx, self.tx)

    def describe(self) -> str:
        return "Rayleigh, a new draw for each frame"

    def realise(self, seed: int, frames: NDArray[np.int64]) -> NDArray[Any]:
        return gaussians(seed, Purpose.CHANNEL, frames, *self.shape) / math.sqrt(self.taps)

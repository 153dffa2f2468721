"""Where a frame's symbols lie in time, and which observations they reach."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.channels.base import Shape


class Layout(NamedTuple):
    """A preamble, apart from the data; then the data, with silence either side."""

    shape: Shape
    steps: int
    """Symbol times that carry data."""
    preamble: int = 0
    """Symbol times of pilots, with their prefix."""

    @classmethod
    def filled(cls, shape: Shape, symbols: int, preamble: int = 0) -> "Layout":
        """The shortest layout with room for so many data symbols."""
        return cls(shape, -(-symbols // shape.tx), preamble)

    @classmethod
    def observed(cls, shape: Shape, times: int) -> "Layout":
        """The layout whose data gives so many observations."""
        return cls(shape, times - shape.taps + 1)

    @property
    def symbols(self) -> int:
        """Data symbols, over all antennas. They are numbered step · tx + antenna."""
        return self.steps * self.shape.tx

    @property
    def charged_symbols(self) -> int:
        """All that cost energy."""
        return (self.steps + self.preamble) * self.shape.tx

    @property
    def times(self) -> int:
        """Observations of the data."""
        return self.steps + self.shape.taps - 1

    def arrivals(self) -> NDArray[np.int64]:
        """[step, tap]: the observation that each tap carries each step to."""
        return np.add.outer(np.arange(self.steps), np.arange(self.shape.taps))

"""Received samples together with the channel that they passed."""

from typing import NamedTuple

from gmpsim.simd import Rows, inline


class Shape(NamedTuple):
    taps: int
    rx: int
    tx: int

    @property
    def band(self) -> int:
        """How many symbols reach one sample. At 1, nothing interferes."""
        return self.taps * self.tx


class Observation(NamedTuple):
    """The samples of a batch of frames, with their taps and noise level."""

    received: Rows
    """[time, rx]: N symbol times give N + L − 1 samples. Real if the taps and the symbols are."""
    taps: Rows
    """[time, tap, rx, tx]. A quasi-static channel has one time."""
    noise: Rows
    """[1]: the variance N0."""


@inline
def at_time(rows: Rows, time: int) -> Rows:
    """The row for this time, of something that has either one row or one for each time."""
    return rows[min(time, len(rows) - 1)]

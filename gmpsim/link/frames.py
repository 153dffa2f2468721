"""Frames before they are sent: their numbers, and the channels that they meet."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.csi.models import Estimate
from gmpsim.link.link import Link


class Frames(NamedTuple):
    numbers: NDArray[np.int64]
    """What keys each frame's random draws."""
    taps: NDArray[Any]
    """[frame, term, tap, rx, tx]."""
    estimate: Estimate | None
    """None if a receiver's own stage makes it."""
    noise: float

    @classmethod
    def through(
        cls, link: Link, numbers: NDArray[np.int64], taps: NDArray[Any], noise: float
    ) -> "Frames":
        if link.csi.is_tracked(link.channel):
            return cls(numbers, taps, None, noise)
        estimate = link.csi.estimate(link.channel, link.layout, taps, noise, link.seed, numbers)
        return cls(numbers, taps, estimate, noise)

    @classmethod
    def plain(cls, link: Link, places: NDArray[np.int64], esn0_db: float) -> "Frames":
        """The frames at these places of a run, drawn from their true law."""
        numbers = link.frame_numbers(places)
        taps = link.channel.realise(link.seed, numbers, link.layout.sample_count)
        return cls.through(link, numbers, taps, link.noise_variance(esn0_db))

    def take(self, chosen: NDArray[np.int64]) -> "Frames":
        taps, estimate = self.taps[chosen], self.estimate
        if estimate is not None:
            known = taps if estimate.taps is self.taps else estimate.taps[chosen]
            estimate = Estimate(known, estimate.error)
        return Frames(self.numbers[chosen], taps, estimate, self.noise)

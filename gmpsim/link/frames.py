"""Frames before they are sent: their numbers, and the channels that they meet."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.channels.estimation import Estimate
from gmpsim.link.link import Link


class Frames(NamedTuple):
    numbers: NDArray[np.int64]
    """What keys each frame's random draws."""
    taps: NDArray[Any]
    """[frame, term, tap, rx, tx]."""
    estimate: Estimate
    noise: float

    @classmethod
    def through(
        cls, link: Link, numbers: NDArray[np.int64], taps: NDArray[Any], noise: float
    ) -> "Frames":
        estimate = link.csi.estimate(link.channel, taps, noise, link.seed, numbers)
        return cls(numbers, taps, estimate, noise)

    @classmethod
    def plain(cls, link: Link, places: NDArray[np.int64], esn0_db: float) -> "Frames":
        """The frames at these places of a run, drawn from their true law."""
        numbers = link.frame_numbers(places)
        taps = link.channel.realise(link.seed, numbers, link.layout.times)
        return cls.through(link, numbers, taps, link.noise_variance(esn0_db))

    def take(self, chosen: NDArray[np.int64]) -> "Frames":
        taps, (estimates, error) = self.taps[chosen], self.estimate
        estimates = taps if estimates is self.taps else estimates[chosen]
        return Frames(self.numbers[chosen], taps, Estimate(estimates, error), self.noise)

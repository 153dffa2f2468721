"""Frames before they are sent: their numbers, and their channels."""

from typing import NamedTuple, Self

from gmpsim.arrays import Array, Integers
from gmpsim.link.link import Link
from gmpsim.simd import Purpose, gaussians


class Frames(NamedTuple):
    numbers: Integers
    """What keys each frame's random draws."""
    taps: Array
    """[frame, term, tap, rx, tx]: the terms that sum to the taps, as `Channel.realise` has them."""
    noise: float
    """N0."""
    tap_errors: Array | None = None
    """[frame, tap, rx, tx]: under `csi: error`, the white draws of the told taps' error."""

    @classmethod
    def through(cls, link: Link, numbers: Integers, taps: Array, noise: float) -> Self:
        """The frames with these numbers, on these channels."""
        variance, shape = link.csi.error_variance, link.channel.shape
        if variance is None:
            return cls(numbers, taps, noise)
        errors = gaussians(link.seed, Purpose.ESTIMATION, numbers, *shape)
        return cls(numbers, taps, noise, errors)

    @classmethod
    def drawn(cls, link: Link, indices: Integers, esn0_db: float) -> Self:
        """The frames at these indices of a run, drawn from their true distribution."""
        numbers = link.frame_numbers(indices)
        taps = link.channel.realise(link.seed, numbers, link.layout.sample_count)
        return cls.through(link, numbers, link.as_sent(taps), link.noise_variance(esn0_db))

    def take(self, chosen: Integers) -> "Frames":
        errors = None if self.tap_errors is None else self.tap_errors[chosen]
        return Frames(self.numbers[chosen], self.taps[chosen], self.noise, errors)

"""A single carrier in blocks."""

from gmpsim.waveforms.base import Blocked, Mixing


class SingleCarrier(Blocked):
    """The symbols themselves in blocks with a prefix, for equalizing in the frequency domain."""

    @property
    def mixing(self) -> Mixing:
        return Mixing()

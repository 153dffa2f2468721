"""The whole chain: transmitter, channel and turbo receivers."""

from gmpsim.link.link import Link
from gmpsim.link.simulator import Outcome, Simulator
from gmpsim.link.transmitter import Frames

__all__ = ["Frames", "Link", "Outcome", "Simulator"]

"""The whole chain: transmitter, channel and turbo receivers."""

from gmpsim.link.frames import Frames
from gmpsim.link.link import Link
from gmpsim.link.simulator import Outcome, Simulator

__all__ = ["Frames", "Link", "Outcome", "Simulator"]

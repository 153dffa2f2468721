"""A simulated link: the transmitter, the channel, the turbo receiver and the metrics around it."""

from gmpsim.link.frames import Frames
from gmpsim.link.link import Link
from gmpsim.link.simulator import Outcome, Simulator

__all__ = ["Frames", "Link", "Outcome", "Simulator"]

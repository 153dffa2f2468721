"""The baseband model that channels and receivers share: y[k] = Σ_l H[k, l] x[k − l] + n[k].

Nothing here draws a channel, so a receiver may import all of it.
"""

from gmpsim.baseband.observation import Observation, Shape, at_time
from gmpsim.baseband.statistics import ChannelStatistics
from gmpsim.baseband.structure import ChannelStructure

__all__ = ["ChannelStatistics", "ChannelStructure", "Observation", "Shape", "at_time"]

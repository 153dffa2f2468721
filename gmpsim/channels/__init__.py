"""Channel models, and the table of their names."""

from gmpsim.channels.base import Channel, Shape
from gmpsim.channels.fading import Fading, Rayleigh
from gmpsim.channels.fixed import Awgn, RayleighSet, Static
from gmpsim.channels.propagation import Observation, at_time, propagate
from gmpsim.options import Family

CHANNELS = Family(
    "channel",
    {
        "awgn": Awgn,
        "static": Static,
        "rayleigh": Rayleigh,
        "rayleigh-set": RayleighSet,
    },
)

__all__ = ["CHANNELS", "Channel", "Fading", "Observation", "Shape", "at_time", "propagate"]

"""Channel models, and the table of their names."""

from gmpsim.channels.base import Channel, Shape
from gmpsim.channels.estimation import ChannelView, Knowledge, Perfect, Pilots, StatedError
from gmpsim.channels.fading import Fading, Rayleigh, Rician
from gmpsim.channels.fixed import Awgn, Given, RayleighSet, Static
from gmpsim.channels.layout import Layout
from gmpsim.channels.measured import Measured
from gmpsim.channels.multipath import Paths, Tdl
from gmpsim.channels.profiles import TDL_PROFILES
from gmpsim.channels.propagation import Observation, at_time, propagate
from gmpsim.channels.textbook import TEXTBOOK_TAPS, Textbook
from gmpsim.options import Family

CHANNELS = Family(
    "channel",
    {
        "awgn": Awgn,
        "static": Static,
        **dict.fromkeys(TEXTBOOK_TAPS, Textbook),
        "rayleigh": Rayleigh,
        "rician": Rician,
        "rayleigh-set": RayleighSet,
        **dict.fromkeys(TDL_PROFILES, Tdl),
        "paths": Paths,
        "file": Measured,
    },
)
KNOWLEDGE = Family("csi", {"perfect": Perfect, "error": StatedError, "pilots": Pilots})

__all__ = [
    "CHANNELS",
    "KNOWLEDGE",
    "Channel",
    "ChannelView",
    "Fading",
    "Given",
    "Knowledge",
    "Layout",
    "Observation",
    "Shape",
    "at_time",
    "propagate",
]

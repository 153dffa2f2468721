"""Channel models, and the table of their names."""

from gmpsim.channels.base import Channel, Shape
from gmpsim.channels.cellular import Cost207, Lte, Tdl, TdlWithSight
from gmpsim.channels.fading import Fading
from gmpsim.channels.faster import FasterThanNyquist
from gmpsim.channels.fixed import Awgn, Given, RayleighSet, Static
from gmpsim.channels.knowledge import ChannelView, Knowledge, Perfect, StatedError
from gmpsim.channels.layout import Layout
from gmpsim.channels.measured import Measured
from gmpsim.channels.multipath import Paths
from gmpsim.channels.pilots import Pilots
from gmpsim.channels.plugin import Drawn
from gmpsim.channels.profiles import LTE_PROFILES, TDL_PROFILES, TDL_SIGHTS_DB
from gmpsim.channels.propagation import Observation, at_time, propagate
from gmpsim.channels.rayleigh import Rayleigh, Rician
from gmpsim.channels.textbook import TEXTBOOK_TAPS, Textbook
from gmpsim.channels.watterson import Watterson
from gmpsim.options import Family

CHANNELS = Family(
    "channel",
    {
        "awgn": Awgn,
        "static": Static,
        **dict.fromkeys(TEXTBOOK_TAPS, Textbook),
        "ftn": FasterThanNyquist,
        "rayleigh": Rayleigh,
        "rician": Rician,
        "rayleigh-set": RayleighSet,
        **{name: TdlWithSight if name in TDL_SIGHTS_DB else Tdl for name in TDL_PROFILES},
        **dict.fromkeys(LTE_PROFILES, Lte),
        "cost207": Cost207,
        "watterson": Watterson,
        "paths": Paths,
        "file": Measured,
    },
    imported=Drawn,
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
    "Pilots",
    "Shape",
    "at_time",
    "propagate",
]

"""Channel models, and the table of their names."""

from gmpsim.aliases.names import keep_released_names
from gmpsim.channels.base import Channel
from gmpsim.channels.cellular import Cost207, Lte, Tdl, TdlLineOfSight
from gmpsim.channels.deterministic import Awgn, Deterministic, RayleighSet, Static
from gmpsim.channels.fading import GaussianFading
from gmpsim.channels.ftn import FasterThanNyquist
from gmpsim.channels.measured import Measured
from gmpsim.channels.multipath import Paths
from gmpsim.channels.plugin import PluginChannel
from gmpsim.channels.profiles import LTE_PROFILES, TDL_LINE_OF_SIGHT_DB, TDL_PROFILES
from gmpsim.channels.propagation import propagate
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
        **{name: TdlLineOfSight if name in TDL_LINE_OF_SIGHT_DB else Tdl for name in TDL_PROFILES},
        **dict.fromkeys(LTE_PROFILES, Lte),
        "cost207": Cost207,
        "watterson": Watterson,
        "paths": Paths,
        "file": Measured,
    },
    imported=PluginChannel,
)

__all__ = ["CHANNELS", "Channel", "Deterministic", "GaussianFading", "propagate"]


keep_released_names(__name__)

"""Constellations, mapping and demapping, and the table of modulations."""

from gmpsim.modem.constellations import Constellation, Modulation, Standard
from gmpsim.modem.custom import Custom
from gmpsim.modem.mapping import Mapper
from gmpsim.modem.messages import Gaussian, Message
from gmpsim.options import Family

_SIZES = {"qam": (16, 64, 256, 1024), "psk": (8, 16, 32, 64), "pam": (4, 8, 16, 32)}
_NAMES = {f"{shape}{size}": f"{size}{shape}" for shape, sizes in _SIZES.items() for size in sizes}

MODULATIONS = Family(
    "modulation",
    dict.fromkeys(["bpsk", "qpsk", *_NAMES.values()], Standard) | {"custom": Custom},
    synonyms=_NAMES
    | dict.fromkeys(["2psk", "psk2", "2pam", "pam2"], "bpsk")
    | dict.fromkeys(["4psk", "psk4", "4qam", "qam4"], "qpsk"),
)

__all__ = ["MODULATIONS", "Constellation", "Gaussian", "Mapper", "Message", "Modulation"]

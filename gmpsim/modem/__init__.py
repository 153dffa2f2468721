"""Constellations, mapping and demapping, and the table of modulations."""

from gmpsim.modem.apsk import Apsk
from gmpsim.modem.constellations import Constellation, Modulation, Standard
from gmpsim.modem.cross import Cross
from gmpsim.modem.custom import Custom
from gmpsim.modem.mapping import Mapper
from gmpsim.modem.messages import Gaussian, Message
from gmpsim.options import Family

_SIZES = {
    (Standard, "qam"): (16, 64, 256, 1024, 4096),
    (Standard, "psk"): (8, 16, 32, 64),
    (Standard, "pam"): (4, 8, 16, 32),
    (Cross, "qam"): (32, 128),
    (Apsk, "apsk"): (16, 32),
}
_NAMED = [(member, shape, size) for (member, shape), sizes in _SIZES.items() for size in sizes]

MODULATIONS = Family(
    "modulation",
    {
        **dict.fromkeys(["bpsk", "qpsk"], Standard),
        **{f"{size}{shape}": member for member, shape, size in _NAMED},
        "custom": Custom,
    },
    synonyms={f"{shape}{size}": f"{size}{shape}" for _, shape, size in _NAMED}
    | dict.fromkeys(["2psk", "psk2", "2pam", "pam2"], "bpsk")
    | dict.fromkeys(["4psk", "psk4", "4qam", "qam4"], "qpsk"),
)

__all__ = ["MODULATIONS", "Constellation", "Gaussian", "Mapper", "Message", "Modulation"]

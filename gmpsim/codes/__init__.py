"""Channel codes and interleavers, and the tables of their names."""

from gmpsim.codes.base import Code, Ratios
from gmpsim.codes.convolutional import Convolutional
from gmpsim.codes.custom_ldpc import Ldpc
from gmpsim.codes.dvbs2 import Dvbs2Columns, Dvbs2Ldpc
from gmpsim.codes.interleavers import Interleaver, Random, SRandom, Unchanged
from gmpsim.codes.lte import LteTurbo
from gmpsim.codes.nr import NrLdpc
from gmpsim.codes.uncoded import Uncoded
from gmpsim.codes.wifi import WifiLdpc
from gmpsim.options import Family

CODES = Family(
    "code",
    {
        "none": Uncoded,
        "convolutional": Convolutional,
        "nr-ldpc": NrLdpc,
        "wifi-ldpc": WifiLdpc,
        "dvbs2-ldpc": Dvbs2Ldpc,
        "lte-turbo": LteTurbo,
        "ldpc": Ldpc,
    },
    synonyms={"uncoded": "none", "conv": "convolutional"},
)
INTERLEAVERS = Family(
    "interleaver", {"random": Random, "s-random": SRandom, "dvbs2": Dvbs2Columns, "none": Unchanged}
)

__all__ = ["CODES", "INTERLEAVERS", "Code", "Interleaver", "Ratios"]

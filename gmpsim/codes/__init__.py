"""Channel codes and interleavers, and the tables of their names."""

from gmpsim.codes.base import Code, Ratios
from gmpsim.codes.convolutional import Convolutional
from gmpsim.codes.interleavers import Interleaver, Random, SRandom, Unchanged
from gmpsim.codes.ldpc import Ldpc
from gmpsim.codes.uncoded import Uncoded
from gmpsim.options import Family

CODES = Family(
    "code",
    {"none": Uncoded, "convolutional": Convolutional, "ldpc": Ldpc},
    synonyms={"uncoded": "none", "conv": "convolutional"},
)
INTERLEAVERS = Family("interleaver", {"random": Random, "s-random": SRandom, "none": Unchanged})

__all__ = ["CODES", "INTERLEAVERS", "Code", "Interleaver", "Ratios"]

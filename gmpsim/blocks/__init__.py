"""The receiver's blocks as functions of plain numpy arrays, for recorded samples and plug-ins.

They run the simulator's own kernels, in double precision. Each takes one frame, or many along a
first axis. A `code` or `modulation` is written as in a scenario. LLRs are ln P(0)/P(1).
"""

from gmpsim.blocks.coding import Decoded, decode, encode
from gmpsim.blocks.equalizing import equalize
from gmpsim.blocks.mapping import Belief, demap, modulate, soft_modulate

__all__ = [
    "Belief",
    "Decoded",
    "decode",
    "demap",
    "encode",
    "equalize",
    "modulate",
    "soft_modulate",
]

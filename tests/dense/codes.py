"""Codes. Each has a nominal `rate`, and works on the bits that are sent: [frame, bit].

`decoder(limit)` gives a function to call in each turbo iteration of the same frames. It returns the
sent bits' extrinsic LLRs, and the information bits' posterior ones. `limit` is the largest LLR that
one BCJR decoder may pass to another.
"""

import numpy as np

from dense import ldpc
from dense.convolutional import Convolutional
from dense.table import Table
from dense.turbo import LteTurbo


class Uncoded:
    rate = 1

    def __init__(self, options, draws):
        pass

    def encode(self, info):
        return info

    def decoder(self, limit):
        return lambda llrs: (np.zeros_like(llrs), llrs)


CODES = Table(
    __file__,
    {
        "none": Uncoded,
        "convolutional": lambda options, draws: Convolutional(options, draws.settings["info_bits"]),
        "ldpc": ldpc.Own,
        "nr-ldpc": ldpc.Nr,
        "wifi-ldpc": ldpc.Wifi,
        "dvbs2-ldpc": ldpc.Dvbs2,
        "lte-turbo": LteTurbo,
    },
)

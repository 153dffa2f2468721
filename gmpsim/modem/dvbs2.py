"""Which of DVB-S2's constellations a modulation stands for (ETSI EN 302 307-1, 5.4)."""

import numpy as np

from gmpsim.modem.apsk import Apsk
from gmpsim.modem.constellations import Constellation, Modulation

_8PSK = Constellation(np.exp(0.25j * np.pi * np.array([1, 0, 4, 5, 2, 7, 3, 6])))
"""Gray, like `8psk`, but turned by 45° and with each label's bits in the reverse order."""
_TYPED_ROUNDING = 1e-3


def dvbs2_constellation(modulation: Modulation) -> Constellation | None:
    """The standard's points with its labels; None if it has no such modulation."""
    if modulation.type == "8psk":
        return _8PSK
    own = modulation.constellation
    if modulation.type == "qpsk" or isinstance(modulation, Apsk):
        return own
    is_8psk = own.bits == 3 and np.abs(own.points - _8PSK.points).max() < _TYPED_ROUNDING
    return own if is_8psk else None

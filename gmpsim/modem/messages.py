"""The two forms in which a belief about each symbol passes between demapper and equalizer."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.simd import Kind, Lanes, Rows


class Gaussian(NamedTuple):
    """exp(−|s − mean|²/variance). For real symbols `variance` is thus twice the true one."""

    mean: Rows
    variance: Rows

    @classmethod
    def empty(cls, lanes: Lanes, kind: Kind, symbols: int) -> "Gaussian":
        return cls(lanes.zeros(kind, symbols), lanes.real(symbols))


class Message(NamedTuple):
    """exp(−w|s|² + 2 Re(conj(s) ξ)), with w the `precision` and ξ the `weighted` mean."""

    weighted: Rows
    precision: Rows

    @classmethod
    def empty(cls, lanes: Lanes, kind: Kind, symbols: int) -> "Message":
        return cls(lanes.zeros(kind, symbols), lanes.real(symbols))


def natural_parameters(mean: NDArray[Any], variance: NDArray[Any]) -> Message:
    """The message of a Gaussian with this true variance, which is real if `mean` is."""
    precision = (1.0 if np.iscomplexobj(mean) else 0.5) / variance
    return Message(mean * precision, precision)

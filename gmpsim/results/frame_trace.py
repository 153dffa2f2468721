"""One frame, taken apart."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class FrameTrace(NamedTuple):
    title: str
    taps: NDArray[Any]
    """[time, tap, rx, tx]: the true ones, over the noise's deviation. Still ones have one time."""
    points: NDArray[Any]
    """The constellation."""
    sent: NDArray[Any]
    """[symbol]."""
    heard: NDArray[Any]
    """[iteration, symbol]: the equalizer's unbiased estimates, or the means under its LLRs."""
    is_equalized: bool
    """Which of the two."""
    errors: NDArray[np.bool_]
    """[iteration, information bit]."""

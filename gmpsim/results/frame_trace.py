"""The frame trace: one frame's channel, equalizer output and errors in each iteration."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class FrameTrace(NamedTuple):
    title: str
    taps: NDArray[Any]
    """[time, tap, rx, tx]: the true taps over the noise's deviation; one time if quasi-static."""
    points: NDArray[Any]
    """The constellation."""
    sent: NDArray[Any]
    """[symbol]."""
    equalizer_output: NDArray[Any]
    """[iteration, symbol]: the equalizer's unbiased estimates, or the means under its LLRs."""
    is_equalized: bool
    """Whether `equalizer_output` holds the equalizer's estimates."""
    errors: NDArray[np.bool_]
    """[iteration, information bit]."""

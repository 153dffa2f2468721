"""Keeping a few slow frames from holding a whole batch, under early stop.

Such frames are left unfinished, and later sent again, from the start, in a batch of their own
kind. That changes no result, since a frame's outcome does not depend on its batch.
"""

import numpy as np
from numpy.typing import NDArray

from gmpsim.link.frames import Frames

FEWEST_BATCHES = 3
"""Fewer would leave too few stragglers to fill a batch."""
_SENDING_COST = 1.5
"""Of sending a frame again, in iterations."""


def like_together(frames: Frames) -> NDArray[np.int64]:
    """The frames by the strength of their channels, so that those of a batch converge together."""
    energies = np.square(np.abs(frames.taps)).sum(axis=(-3, -2))
    return np.argsort(energies.prod(axis=-1).sum(axis=1))


def worth_leaving(stragglers: int, width: int, iterations_done: int) -> bool:
    """Whether repeating the stragglers' work so far costs less than one iteration of the batch."""
    return stragglers * (iterations_done + _SENDING_COST) < width

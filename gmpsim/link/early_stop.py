"""Ending a frame once its turbo loop has reached a fixed point.

A decoder's confidence is no such sign: an approximate equalizer makes a rare frame sure and wrong
for several iterations before it comes right. But if the priors have stopped moving, the next
iteration gets the same input as the last, and gives the same output.
"""

import numpy as np
from numpy.typing import NDArray

from gmpsim.simd import LaneArray, Lanes, Rows, kernel, muladd, zero
from gmpsim.stages import Stage

STILL = 1e-3
"""Below this sum of squared changes in the bits' probabilities, the loop has stopped moving."""
SURE = 1e-2
"""Below this many expected errors, a stage's memory has nothing left to mend."""


@kernel
def _measure_movement(ratios: Rows, earlier: Rows, movement: Rows) -> None:
    total = zero(movement)
    for i in range(len(ratios)):
        probability = 1 / (1 + ratios[i])
        change, earlier[i] = probability - earlier[i], probability
        total = muladd(change, change, total)
    movement[0] = total


def early_stop(lanes: Lanes, watched: LaneArray, doubt: NDArray[np.floating] | None) -> Stage:
    """With `doubt`, a frame must also be sure: for a loop whose state is more than `watched`.

    Its step 0 only takes note of `watched`.
    """
    movement, finished = lanes.real(1), np.zeros(lanes.width, bool)
    measure = _measure_movement.bind(watched, lanes.real(len(watched)), movement)

    def step(iteration: int) -> None:
        measure()
        if iteration:
            still = movement.data[0] < STILL
            finished[still if doubt is None else still & (doubt < SURE)] = True

    return Stage(step, lambda: finished.fill(False), finished, (watched,))

"""Ending a frame once its turbo loop has reached a fixed point.

A decoder's confidence is no such sign: an approximate equalizer makes a rare frame confident but
wrong for several iterations before it converges. But if the priors have stopped changing, the next
iteration gets the same input as the last, and gives the same output.
"""

import numpy as np

from gmpsim.simd import LaneArray, Lanes, Rows, binary_scale, kernel, minimum, muladd, zero
from gmpsim.stages import Stage

CONVERGED = 1e-3
"""Below this sum of squared changes in the bits' probabilities, the loop has converged."""
RELIABLE = 1e-2
"""Below this many expected errors, a stage's state has nothing left to mend."""


@kernel
def _measure_change(ratios: Rows, earlier: Rows, out: Rows) -> None:
    total = zero(out)
    for i in range(len(ratios)):
        probability = 1 / (1 + ratios[i])
        change = probability - earlier[i]
        earlier[i] = probability
        total = muladd(change, change, total)
    out[0] = total


@kernel
def _expect_errors(posterior: Rows, out: Rows) -> None:
    """The number that the decoder itself expects, within a factor of two."""
    total = zero(out)
    for i in range(len(posterior)):
        total += minimum(posterior[i], binary_scale(posterior[i]))
    out[0] = total


def early_stop(lanes: Lanes, watched: LaneArray, posterior: LaneArray | None) -> Stage:
    """The stage that finishes the frames whose `watched` ratios have stopped changing.

    For a loop whose state is more than those, give the information bits' `posterior`: a frame must
    then be reliable too. Step 0 only takes note of `watched`.
    """
    change, expected_errors = lanes.real(1), lanes.real(1)
    measure_change = _measure_change.bind(watched, lanes.real(len(watched)), change)
    expect_errors = _expect_errors.bind(posterior, expected_errors)
    finished = np.zeros(lanes.width, bool)

    def step(iteration: int) -> None:
        measure_change()
        if not iteration:
            return
        has_converged = change.data[0] < CONVERGED
        if posterior is not None and has_converged.any():
            expect_errors()
            has_converged &= expected_errors.data[0] < RELIABLE
        finished[has_converged] = True

    return Stage(step, lambda: finished.fill(False), finished, (watched,))

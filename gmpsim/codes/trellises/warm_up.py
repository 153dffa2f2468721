"""The warm-up of a tail-biting decoder, and the test of whether it was long enough.

Let A(s, s′) be the weight of all paths from state s to state s′ through a window of steps. If A
has rank one, the recursions forget their start there. If that holds for two disjoint windows, one
at each end of the frame, a single BCJR pass between their α and β gives the exact posterior.

How fast they forget depends on the code, its puncturing, the SNR and the noise, so each frame is
tested. Finding A would take a pass for each state. In its place, α is run from the uniform start,
and from a few probes in which every row of A weighs about the same. A row that differs from the
others by a fraction δ then sets the results apart by about δ / states.
"""

import math

import numpy as np

from gmpsim.codes.trellises.bcjr import advance
from gmpsim.codes.trellises.labels import branch_metrics
from gmpsim.codes.trellises.trellis import Trellis, TrellisTables
from gmpsim.simd import (
    Lane,
    LaneArray,
    Lanes,
    Rows,
    Step,
    absolute,
    copy,
    fill,
    inline,
    kernel,
    local,
    maximum,
    zero,
)

_WINDOW_BURSTS = 48
"""A window's length in long error events. At a quarter of it, most frames of the (133, 171) code
fail at 0 dB."""
_PROBES = 3
"""The rows' differences can cancel in a probe. With one, some frames' LLRs were 0.03 off."""
_ROUNDING = 1e-5
"""A smaller difference between two results could be single precision's rounding."""
_TOLERANCE = 0.002
"""The δ that is allowed. It moves an LLR by about as much, and the manual promises 0.01."""
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


def _window(steps: int, burst_steps: float | None) -> int:
    """At most half of the frame: overlapping windows pass frames whose LLRs are units off."""
    return math.floor(min(steps // 2, _WINDOW_BURSTS * (burst_steps or math.inf)))


def has_room_to_forget(steps: int, burst_steps: float | None) -> bool:
    """Whether nearly all frames of this length pass the test, at any SNR."""
    return burst_steps is not None and steps >= _WINDOW_BURSTS * burst_steps


@inline
def _normalize(states: Rows) -> None:
    """Exactly: scaled by powers of two, like vectors would meet the floor at unlike levels."""
    total = zero(states)
    for state in range(len(states)):
        total += states[state]
    scale = 1 / total
    for state in range(len(states)):
        states[state] *= scale


@inline
def _largest_difference(first: Rows, second: Rows) -> Lane:
    """Relative to each entry of the first."""
    largest = zero(first)
    for state in range(len(first)):
        largest = maximum(largest, absolute(second[state] / first[state] - 1))
    return largest


@kernel
def _warm_up(
    trellis: TrellisTables, channel: Rows, window: int, alphas: Rows, ends: Rows, excess: Rows
) -> None:
    """`alphas` is [start, state]: the uniform start, and then the probes."""
    gamma, beta = local(ends, trellis.members.shape[1]), local(ends, ends.shape[1])
    difference = zero(ends)
    for end in range(2):
        first = len(channel) - window if end == 0 else 0
        fill(beta, 1.0)
        for step in range(first + window - 1, first - 1, -1):
            branch_metrics(trellis.bits, channel[step], gamma)
            advance(trellis.out_of, gamma, beta)

        # β holds the sums of A's rows. The irregular factors break a code's symmetries.
        fill(alphas[0], 1.0)
        for probe in range(1, len(alphas)):
            for state in range(len(beta)):
                index = probe * len(beta) + state
                alphas[probe, state] = (0.1 + index * index * _GOLDEN_RATIO % 1) / beta[state]
            _normalize(alphas[probe])
        for step in range(first, first + window):
            branch_metrics(trellis.bits, channel[step], gamma)
            for start in range(len(alphas)):
                advance(trellis.into, gamma, alphas[start])
                _normalize(alphas[start])

        for probe in range(1, len(alphas)):
            difference = maximum(difference, _largest_difference(alphas[0], alphas[probe]))
        if end == 0:
            copy(ends[0], alphas[0])
        else:
            copy(ends[1], beta)
    excess[0] = difference - max(_TOLERANCE / len(beta), _ROUNDING)


def warm_up(
    lanes: Lanes,
    trellis: Trellis,
    burst_steps: float | None,
    channel: Rows,
    ends: LaneArray,
    excess: LaneArray,
) -> Step:
    """Return the step that estimates the first α from the frame's end, and the last β likewise.

    Args:
        lanes: Where its work arrays come from.
        trellis: The code's.
        burst_steps: About the span of a long error event; None if that is unbounded.
        channel: The channel likelihood ratios, [step, output].
        ends: Out: [(α before the first step, β after the last), state].
        excess: Out: [1], positive in the frames for which these are not good enough.
    """
    window = np.int64(_window(len(channel), burst_steps))
    alphas = lanes.real(1 + _PROBES, trellis.states)
    return _warm_up.bind(trellis.tables(), channel, window, alphas, ends, excess)

"""The BCJR decoder for trellises whose states do not fit the registers.

A step reads and writes each state once. So states are stored as they come, with the factor that
rescales them, and are rescaled when next read. Butterflies with the same labels are taken together.
"""

from gmpsim.codes.base import Ratios
from gmpsim.codes.trellises.labels import branch_metrics, write_outputs
from gmpsim.codes.trellises.trellis import Butterflies, Trellis
from gmpsim.simd import (
    Lane,
    LaneArray,
    Lanes,
    Rows,
    Step,
    binary_scale,
    copy,
    fill,
    inline,
    kernel,
    local,
    maximum,
    muladd,
    state_floor,
    there_and_back,
    unrolled,
    zero,
)


@inline
def _rescaled(stored: Lane, scale: Lane) -> Lane:
    return maximum(stored * scale, state_floor(scale))


@inline
def _corners(labels: Rows, gamma: Rows) -> tuple[Lane, Lane, Lane, Lane]:
    return gamma[labels[0]], gamma[labels[1]], gamma[labels[2]], gamma[labels[3]]


@inline
def _forward(trellis: Butterflies, gamma: Rows, alpha: Rows, scale: Lane, out: Rows) -> Lane:
    """Write the next α to `out`, and return the factor that will rescale it."""
    lows = highs = zero(out)
    for kind in unrolled(trellis.labels.shape[0]):
        g0, g1, g2, g3 = _corners(trellis.labels[kind], gamma)
        for k in unrolled(trellis.members.shape[1]):
            m = trellis.members[kind, k]
            even, odd = _rescaled(alpha[2 * m], scale), _rescaled(alpha[2 * m + 1], scale)
            low, high = muladd(even, g0, odd * g1), muladd(even, g2, odd * g3)
            out[m], out[m + len(out) // 2] = low, high
            lows += low
            highs += high
    return binary_scale(lows + highs)


@inline
def _backward(
    trellis: Butterflies,
    gamma: Rows,
    alpha: Rows,
    alpha_scale: Lane,
    beta: Rows,
    scale: Lane,
    out: Rows,
    joint: Rows,
) -> Lane:
    """Write the previous β to `out` and the labels' posteriors to `joint`. Return β's factor."""
    evens = odds = zero(out)
    fill(joint, -0.0)
    for kind in unrolled(trellis.labels.shape[0]):
        labels = trellis.labels[kind]
        g0, g1, g2, g3 = _corners(labels, gamma)
        j0 = j1 = j2 = j3 = zero(out)
        for k in unrolled(trellis.members.shape[1]):
            m = trellis.members[kind, k]
            low, high = _rescaled(beta[m], scale), _rescaled(beta[m + len(out) // 2], scale)
            a, b = _rescaled(alpha[2 * m], alpha_scale), _rescaled(alpha[2 * m + 1], alpha_scale)
            j0, j1 = muladd(a, low, j0), muladd(b, low, j1)
            j2, j3 = muladd(a, high, j2), muladd(b, high, j3)
            even, odd = muladd(low, g0, high * g2), muladd(low, g1, high * g3)
            out[2 * m], out[2 * m + 1] = even, odd
            evens += even
            odds += odd
        joint[labels[0]] += j0 * g0
        joint[labels[1]] += j1 * g1
        joint[labels[2]] += j2 * g2
        joint[labels[3]] += j3 * g3
    return binary_scale(evens + odds)


@kernel
def decode(
    trellis: Butterflies,
    ends: Rows,
    ratios: Ratios,
    clip_level: float,
    alphas: Rows,
    scales: Rows,
    checkpoints: Rows,
    betas: Rows,
) -> None:
    """`alphas` and their `scales` hold one segment, and one step more."""
    bits = trellis.bits
    channel = ratios.channel
    segments = len(checkpoints) - 1
    size = len(alphas) - 1
    gamma, joint = local(alphas, bits.shape[0]), local(alphas, bits.shape[0])
    copy(checkpoints[0], ends[0])
    copy(betas[len(channel) & 1], ends[1])
    scales[0] = scale = zero(scales) + 1
    for turn in range(2 * segments - 1):
        segment, goes_back = there_and_back(turn, segments)
        start = segment * size
        count = min(size, len(channel) - start)
        copy(alphas[0], checkpoints[segment])
        for k in range(count):
            branch_metrics(bits, channel[start + k], gamma)
            scales[k + 1] = _forward(trellis, gamma, alphas[k], scales[k], alphas[k + 1])
        for state in range(alphas.shape[1]):
            checkpoints[segment + 1, state] = alphas[count, state] * scales[count]
        if not goes_back:
            continue
        for k in range(count - 1, -1, -1):
            step = start + k
            later, beta = betas[~step & 1], betas[step & 1]
            branch_metrics(bits, channel[step], gamma)
            scale = _backward(trellis, gamma, alphas[k], scales[k], later, scale, beta, joint)
            write_outputs(bits, joint, step, ratios, clip_level)


def by_butterflies(
    lanes: Lanes, trellis: Trellis, ends: LaneArray, ratios: Ratios, clip_level: float
) -> Step:
    """The ratios of the coded bits are [step, output]."""
    steps = len(ratios.channel)
    states = trellis.states
    size = lanes.segment_length("real", states, steps, 1)
    alphas = lanes.real(size + 1, states)
    scales = lanes.real(size + 1)
    checkpoints = lanes.real(-(-steps // size) + 1, states)
    betas = lanes.real(2, states)
    return decode.bind(
        trellis.butterflies(), ends, ratios, clip_level, alphas, scales, checkpoints, betas
    )

"""The exact BCJR decoder of a convolutional code, in the probability domain.

For a branch from state s to state s′ with the metric γ (Bahl, Cocke, Jelinek and Raviv, 1974):

    α′(s′) = Σ α(s) γ,    β(s) = Σ γ β′(s′),    posterior weight = α(s) γ β′(s′).

α and β are rescaled by a power of two at each step, and kept above a floor.
"""

from gmpsim.codes.base import Ratios
from gmpsim.codes.trellises.butterflies import by_butterflies
from gmpsim.codes.trellises.labels import branch_metrics, write_outputs
from gmpsim.codes.trellises.trellis import Trellis, TrellisTables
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
from gmpsim.stages import Stage

_STATES_IN_REGISTERS = 16


@inline
def _accumulate(a: Lane, b: Lane, total: Lane, max_log: bool) -> Lane:
    """Return total + a·b; or, for max-log, the larger of the two."""
    return maximum(a * b, total) if max_log else muladd(a, b, total)


@inline
def advance(branches: Rows, gamma: Rows, states: Rows, max_log: bool = False) -> Lane:
    """One step of the α or the β recursion, in place. Returns the factor that rescaled it."""
    new = local(states, states.shape[0])
    even = odd = zero(states)  # two partial sums, which the CPU can add in parallel
    for group in unrolled(branches.shape[0]):
        for member in unrolled(branches.shape[1]):
            first, second = branches[group, member, 0], branches[group, member, 1]
            along_second = states[second[0]] * gamma[second[1]]
            value = _accumulate(states[first[0]], gamma[first[1]], along_second, max_log)
            new[group * branches.shape[1] + member] = value
            even, odd = odd, even + value
    scale = binary_scale(even + odd)
    for state in unrolled(states.shape[0]):
        states[state] = maximum(new[state] * scale, state_floor(scale))
    return scale


@inline
def label_posteriors(
    members: Rows, alpha: Rows, gamma: Rows, beta: Rows, joint: Rows, max_log: bool = False
) -> None:
    """The posterior weight of each label: the sum of α·γ·β over its branches."""
    for label in unrolled(joint.shape[0]):
        joint[label] = zero(joint)
    for k in unrolled(members.shape[0]):
        for label in unrolled(joint.shape[0]):
            branch = members[k, label]
            before, after = alpha[branch & (len(alpha) - 1)], beta[branch >> 1]
            joint[label] = _accumulate(before, after, joint[label], max_log)
    for label in unrolled(joint.shape[0]):
        joint[label] *= gamma[label]


@kernel
def decode(
    trellis: TrellisTables,
    ends: Rows,
    ratios: Ratios,
    clip_level: float,
    alphas: Rows,
    checkpoints: Rows,
) -> None:
    """The ratios of the coded bits are [step, output]; `alphas` holds one segment."""
    bits, members, into, out_of = trellis
    channel = ratios.channel
    segments = len(checkpoints) - 1
    alpha, beta = local(alphas, alphas.shape[1]), local(alphas, alphas.shape[1])
    gamma, joint = local(alphas, members.shape[1]), local(alphas, members.shape[1])
    copy(checkpoints[0], ends[0])
    copy(beta, ends[1])
    for turn in range(2 * segments - 1):
        segment, goes_back = there_and_back(turn, segments)
        start = segment * len(alphas)
        stop = min(start + len(alphas), len(channel))
        copy(alpha, checkpoints[segment])
        for step in range(start, stop):
            copy(alphas[step - start], alpha)
            branch_metrics(bits, channel[step], gamma)
            advance(into, gamma, alpha)
        copy(checkpoints[segment + 1], alpha)
        if not goes_back:
            continue
        for step in range(stop - 1, start - 1, -1):
            branch_metrics(bits, channel[step], gamma)
            label_posteriors(members, alphas[step - start], gamma, beta, joint)
            advance(out_of, gamma, beta)
            write_outputs(bits, joint, step, ratios, clip_level)


@kernel
def end_in_state_zero(ends: Rows) -> None:
    for end in range(len(ends)):
        fill(ends[end], state_floor(zero(ends)))
        ends[end, 0] = 1


def bcjr_between(
    lanes: Lanes, trellis: Trellis, ends: LaneArray, ratios: Ratios, clip_level: float
) -> Step:
    """`ends` is [(α before the first step, β after the last), state]."""
    by_step = ratios.by_step(len(trellis.outputs))
    states = trellis.states
    if states > _STATES_IN_REGISTERS:
        return by_butterflies(lanes, trellis, ends, by_step, clip_level)
    steps = len(by_step.channel)
    segment = lanes.segment_length("real", states, steps, 1)
    alphas = lanes.real(segment, states)
    checkpoints = lanes.real(-(-steps // segment) + 1, states)
    return decode.bind(trellis.tables(), ends, by_step, clip_level, alphas, checkpoints)


def bcjr(lanes: Lanes, trellis: Trellis, ratios: Ratios, clip_level: float) -> Stage:
    """For a code that starts and ends in state 0."""
    ends = lanes.real(2, trellis.states)
    step = bcjr_between(lanes, trellis, ends, ratios, clip_level)
    return Stage.repeating(step, reset=end_in_state_zero.bind(ends))

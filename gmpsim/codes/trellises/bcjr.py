"""The exact BCJR decoder of a convolutional code, in the probability domain."""

from gmpsim.codes.base import Ratios
from gmpsim.codes.trellises.butterflies import by_butterflies
from gmpsim.codes.trellises.labels import weigh_labels, write_step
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
def _gathered(a: Lane, b: Lane, total: Lane, best_only: bool) -> Lane:
    """a·b joins the total of some paths; or, for max-log, competes with the best of them."""
    return maximum(a * b, total) if best_only else muladd(a, b, total)


@inline
def advance(branches: Rows, gamma: Rows, states: Rows, best_only: bool = False) -> Lane:
    """One step of the α or the β recursion, in place. Returns the factor that rescaled it."""
    new = local(states, states.shape[0])
    even = odd = zero(states)  # two sums, for half the wait
    for group in unrolled(branches.shape[0]):
        for member in unrolled(branches.shape[1]):
            a, b = branches[group, member, 0], branches[group, member, 1]
            value = _gathered(states[a[0]], gamma[a[1]], states[b[0]] * gamma[b[1]], best_only)
            new[group * branches.shape[1] + member] = value
            even, odd = odd, even + value
    scale = binary_scale(even + odd)
    for state in unrolled(states.shape[0]):
        states[state] = maximum(new[state] * scale, state_floor(scale))
    return scale


@inline
def join_labels(
    members: Rows, alpha: Rows, gamma: Rows, beta: Rows, joint: Rows, best_only: bool = False
) -> None:
    """The posterior weight of each label: the sum of α·γ·β over its branches."""
    for label in unrolled(joint.shape[0]):
        joint[label] = zero(joint)
    for k in unrolled(members.shape[0]):
        for label in unrolled(joint.shape[0]):
            branch = members[k, label]
            before, after = alpha[branch & (len(alpha) - 1)], beta[branch >> 1]
            joint[label] = _gathered(before, after, joint[label], best_only)
    for label in unrolled(joint.shape[0]):
        joint[label] *= gamma[label]


@kernel
def decode(
    trellis: TrellisTables,
    ends: Rows,
    ratios: Ratios,
    largest: float,
    alphas: Rows,
    checkpoints: Rows,
) -> None:
    """The ratios of the coded bits are [step, output]; `alphas` holds one segment."""
    bits, members, into, out_of = trellis
    evidence, segments = ratios.channel, len(checkpoints) - 1
    alpha, beta = local(alphas, alphas.shape[1]), local(alphas, alphas.shape[1])
    gamma, joint = local(alphas, members.shape[1]), local(alphas, members.shape[1])
    copy(checkpoints[0], ends[0])
    copy(beta, ends[1])
    for turn in range(2 * segments - 1):
        segment, back = there_and_back(turn, segments)
        start = segment * len(alphas)
        stop = min(start + len(alphas), len(evidence))
        copy(alpha, checkpoints[segment])
        for step in range(start, stop):
            copy(alphas[step - start], alpha)
            weigh_labels(bits, evidence[step], gamma)
            advance(into, gamma, alpha)
        copy(checkpoints[segment + 1], alpha)
        for step in range(stop - 1 if back else -1, start - 1, -1):
            weigh_labels(bits, evidence[step], gamma)
            join_labels(members, alphas[step - start], gamma, beta, joint)
            advance(out_of, gamma, beta)
            write_step(bits, joint, step, ratios, largest)


@kernel
def end_in_state_zero(ends: Rows) -> None:
    for end in range(len(ends)):
        fill(ends[end], state_floor(zero(ends)))
        ends[end, 0] = 1


def bcjr_between(
    lanes: Lanes, trellis: Trellis, ends: LaneArray, ratios: Ratios, largest: float
) -> Step:
    """`ends` is [(α before the first step, β after the last), state]."""
    by_step, states = ratios.by_step(len(trellis.outputs)), trellis.states
    if states > _STATES_IN_REGISTERS:
        return by_butterflies(lanes, trellis, ends, by_step, largest)
    steps = len(by_step.channel)
    segment = lanes.segment_length("real", states, steps, 1)
    work = (lanes.real(segment, states), lanes.real(-(-steps // segment) + 1, states))
    return decode.bind(trellis.tables(), ends, by_step, largest, *work)


def bcjr(lanes: Lanes, trellis: Trellis, ratios: Ratios, largest: float) -> Stage:
    """For a code that starts and ends in state 0."""
    ends = lanes.real(2, trellis.states)
    step = bcjr_between(lanes, trellis, ends, ratios, largest)
    return Stage.repeating(step, reset=end_in_state_zero.bind(ends))

"""The MAP equalizer: the BCJR algorithm on the channel's trellis.

A branch is a hypothesis over all delays. It leaves the state of its older vector symbols, and
enters that of its newer ones. Outside the frame, symbols are dummies that reach no sample.
"""

from typing import NamedTuple

from gmpsim.baseband import Observation
from gmpsim.equalizers.effective import BandedChannel
from gmpsim.equalizers.enumerating.factored import Factors, prepare_factors, weigh_by_factors
from gmpsim.equalizers.enumerating.hypotheses import (
    Hypotheses,
    carries_data,
    update_outputs,
    weigh_hypotheses,
)
from gmpsim.modem.weights import weigh_by_priors, write_extrinsic_ratios
from gmpsim.simd import (
    Lane,
    LaneArray,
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

_FEW_STATES = 16


class Work(NamedTuple):
    alphas: Rows
    """[step, state] for one segment, and one step more."""
    likelihoods: Rows
    """[step, branch] for one segment."""
    checkpoints: Rows
    betas: Rows
    """[2, state]: in turn the later and the earlier."""
    vector_weights: Rows

    @classmethod
    def empty(cls, channel: BandedChannel, h: Hypotheses) -> "Work":
        lanes = channel.lanes
        sample_count = channel.sample_count
        branches, vectors = len(h.outputs), len(h.vectors)
        states = branches // vectors
        size = lanes.segment_length("real", branches + states, sample_count, 1 / vectors)
        return cls(
            lanes.real(size + 1, states),
            lanes.real(size, branches),
            lanes.real(-(-sample_count // size) + 1, states),
            lanes.real(2, states),
            lanes.real(1, vectors),
        )


@inline
def weigh_vectors(h: Hypotheses, prior: Rows, time: int, plane: int, weights: Rows) -> None:
    if carries_data(h, time):
        weigh_by_priors(h.bit_indices[time, plane], prior, weights)
    else:
        fill(weights, 1.0)


@inline
def _put(states: Rows, registers: Rows, state: int, value: Lane) -> None:
    """A few states wait in registers until they are rescaled, and more in their own place."""
    if len(states) <= _FEW_STATES:
        registers[state] = value
    else:
        states[state] = value


@inline
def _get(states: Rows, registers: Rows, state: int) -> Lane:
    return registers[state] if len(states) <= _FEW_STATES else states[state]


@inline
def _rescale(states: Rows, registers: Rows) -> None:
    even = odd = zero(states)  # two sums, for half the wait
    for state in unrolled(states.shape[0]):
        even, odd = odd, even + _get(states, registers, state)
    scale = binary_scale(even + odd)
    for state in unrolled(states.shape[0]):
        states[state] = maximum(_get(states, registers, state) * scale, state_floor(scale))


@inline
def step_forward(alpha: Rows, likelihood: Rows, weights: Rows, following: Rows) -> None:
    states, vectors = len(alpha), len(likelihood) // len(alpha)
    registers = local(alpha, _FEW_STATES)
    for state in unrolled(alpha.shape[0]):
        total = zero(alpha)
        for branch in range(state * vectors, (state + 1) * vectors):
            total = muladd(alpha[branch & (states - 1)], likelihood[branch], total)
        _put(following, registers, state, total * weights[state * vectors // states])
    _rescale(following, registers)


@inline
def step_back(alpha: Rows, likelihood: Rows, later: Rows, weights: Rows, beta: Rows) -> None:
    """Find β, and turn the vector symbols' prior weights into posterior ones."""
    states, vectors = len(alpha), len(likelihood) // len(alpha)
    registers = local(alpha, _FEW_STATES)
    for vector in unrolled(weights.shape[0]):
        even = odd = zero(alpha)
        for state in unrolled(alpha.shape[0]):
            branch = vector * states + state
            onward = likelihood[branch] * later[branch // vectors]
            even, odd = odd, muladd(alpha[state], onward, even)
            so_far = _get(beta, registers, state) if vector else zero(beta)
            _put(beta, registers, state, muladd(onward, weights[vector], so_far))
        weights[vector] *= even + odd
    _rescale(beta, registers)


@kernel
def equalize_map(
    h: Hypotheses,
    observation: Observation,
    prior: Rows,
    clip_level: float,
    extrinsic: Rows,
    work: Work,
    factors: Factors,
    is_fixed: bool,
) -> None:
    alphas, likelihoods, checkpoints, betas, vector_weights = work
    weights, segments, steady = vector_weights[0], len(checkpoints) - 1, False
    for plane in range(h.bit_indices.shape[1]):
        fill(checkpoints[0], 1.0)
        fill(betas[len(observation.received) & 1], 1.0)
        for turn in range(2 * segments - 1):
            segment, back = there_and_back(turn, segments)
            start = segment * len(likelihoods)
            count = min(len(likelihoods), len(observation.received) - start)
            copy(alphas[0], checkpoints[segment])
            for k in range(count):
                time = start + k
                steady, was_steady = update_outputs(h, observation, time, steady), steady
                if is_fixed and steady and not was_steady:
                    prepare_factors(h, observation.noise[0], factors)
                likelihood = likelihoods[k if back else 0]  # one row stays in the nearest cache
                if is_fixed and steady:
                    weigh_by_factors(h, factors, observation, time, plane, len(weights), likelihood)
                else:
                    weigh_hypotheses(h, observation, time, plane, likelihood)
                weigh_vectors(h, prior, time, plane, weights)
                step_forward(alphas[k], likelihood, weights, alphas[k + 1])
            copy(checkpoints[segment + 1], alphas[count])
            for k in range(count - 1 if back else -1, -1, -1):
                time = start + k
                weigh_vectors(h, prior, time, plane, weights)
                step_back(alphas[k], likelihoods[k], betas[~time & 1], weights, betas[time & 1])
                if carries_data(h, time):
                    write_extrinsic_ratios(
                        h.bit_indices[time, plane], weights, prior, True, clip_level, extrinsic
                    )


def map_equalizer(
    channel: BandedChannel,
    hypotheses: Hypotheses,
    prior: LaneArray,
    clip_level: float,
    extrinsic: LaneArray,
) -> Step:
    """Likelihoods are factored only on a fixed channel: else a batch would need both ways."""
    work = (Work.empty(channel, hypotheses), Factors.empty(channel.lanes, hypotheses))
    return equalize_map.bind(
        hypotheses, channel.observation, prior, clip_level, extrinsic, *work, channel.is_fixed
    )

"""The MAP equalizer: the BCJR algorithm on the channel's trellis.

A branch is a hypothesis over all delays. It leaves the state of its older letters, and enters
that of its newer ones. Outside the frame, letters are dummies that reach no observation.
"""

from typing import NamedTuple

from gmpsim.channels import Observation
from gmpsim.equalizers.hypotheses import Hypotheses, carries_data, update_outputs, weigh_hypotheses
from gmpsim.equalizers.matched import FrontEnd
from gmpsim.modem.weights import weigh_by_priors, write_evidence
from gmpsim.simd import (
    LaneArray,
    Rows,
    Step,
    copy,
    fill,
    inline,
    kernel,
    muladd,
    rescale,
    there_and_back,
    unrolled,
    zero,
)


class Work(NamedTuple):
    alphas: Rows
    """[step, state] for one segment, and one step more."""
    likelihoods: Rows
    """[step, branch] for one segment."""
    checkpoints: Rows
    betas: Rows
    """[2, state]: in turn the later and the earlier."""
    letter_weights: Rows

    @classmethod
    def empty(cls, front: FrontEnd, h: Hypotheses) -> "Work":
        lanes, times = front.lanes, front.layout.times
        branches, letters = len(h.outputs), len(h.letters)
        states = branches // letters
        size = lanes.segment_length("real", branches + states, times, 1 / letters)
        return cls(
            lanes.real(size + 1, states),
            lanes.real(size, branches),
            lanes.real(-(-times // size) + 1, states),
            lanes.real(2, states),
            lanes.real(1, letters),
        )


@inline
def weigh_letters(h: Hypotheses, prior: Rows, time: int, plane: int, weights: Rows) -> None:
    if carries_data(h, time):
        weigh_by_priors(h.places[time, plane], prior, weights)
    else:
        fill(weights, 1.0)


@inline
def step_forward(alpha: Rows, likelihood: Rows, weights: Rows, following: Rows) -> None:
    states, letters = len(alpha), len(likelihood) // len(alpha)
    for state in unrolled(alpha.shape[0]):
        total = zero(alpha)
        for branch in range(state * letters, (state + 1) * letters):
            total = muladd(alpha[branch & (states - 1)], likelihood[branch], total)
        following[state] = total * weights[state * letters // states]
    rescale(following)


@inline
def step_back(alpha: Rows, likelihood: Rows, later: Rows, weights: Rows, beta: Rows) -> None:
    """Find β, and turn the letters' prior weights into posterior ones."""
    states, letters = len(alpha), len(likelihood) // len(alpha)
    fill(beta, 0.0)
    for letter in unrolled(weights.shape[0]):
        total, weight = zero(alpha), weights[letter]
        for state in unrolled(alpha.shape[0]):
            branch = letter * states + state
            onward = likelihood[branch] * later[branch // letters]
            total = muladd(alpha[state], onward, total)
            beta[state] = muladd(onward, weight, beta[state])
        weights[letter] = total * weight
    rescale(beta)


@kernel
def equalize_map(
    h: Hypotheses, channel: Observation, prior: Rows, largest: float, evidence: Rows, work: Work
) -> None:
    alphas, likelihoods, checkpoints, betas, letter_weights = work
    weights, segments, steady = letter_weights[0], len(checkpoints) - 1, False
    for plane in range(h.places.shape[1]):
        fill(checkpoints[0], 1.0)
        fill(betas[len(channel.received) & 1], 1.0)
        for turn in range(2 * segments - 1):
            segment, back = there_and_back(turn, segments)
            start = segment * len(likelihoods)
            count = min(len(likelihoods), len(channel.received) - start)
            copy(alphas[0], checkpoints[segment])
            for k in range(count):
                steady = update_outputs(h, channel, start + k, steady)
                weigh_hypotheses(h, channel, start + k, plane, likelihoods[k])
                weigh_letters(h, prior, start + k, plane, weights)
                step_forward(alphas[k], likelihoods[k], weights, alphas[k + 1])
            copy(checkpoints[segment + 1], alphas[count])
            for k in range(count - 1 if back else -1, -1, -1):
                time = start + k
                weigh_letters(h, prior, time, plane, weights)
                step_back(alphas[k], likelihoods[k], betas[~time & 1], weights, betas[time & 1])
                if carries_data(h, time):
                    write_evidence(h.places[time, plane], weights, prior, True, largest, evidence)


def map_equalizer(
    front: FrontEnd,
    hypotheses: Hypotheses,
    prior: LaneArray,
    largest: float,
    evidence: LaneArray,
) -> Step:
    work = Work.empty(front, hypotheses)
    return equalize_map.bind(hypotheses, front.observation, prior, largest, evidence, work)

"""Maximum-likelihood sequence estimation, on the trellis of `trellis`.

Viterbi's recursion runs from both ends, since lanes cannot each trace a path of their own back.
That gives, for each bit, the best path with a 0 and the best with a 1. The better of the two is the
Viterbi path, and their difference is the bit's max-log LLR.
"""

import numpy as np

from gmpsim.baseband import Observation
from gmpsim.equalizers.effective import BandedChannel
from gmpsim.equalizers.enumerating.hypotheses import (
    Hypotheses,
    carries_data,
    measure_hypotheses,
    update_outputs,
)
from gmpsim.equalizers.enumerating.trellis import Work
from gmpsim.modem.weights import bit_of
from gmpsim.simd import (
    Lane,
    LaneArray,
    Rows,
    Step,
    clipped,
    copy,
    exp,
    fill,
    inline,
    kernel,
    minimum,
    there_and_back,
    unrolled,
    where,
    zero,
)


@inline
def from_least(metrics: Rows) -> None:
    least = metrics[0]
    for state in unrolled(metrics.shape[0]):
        least = minimum(least, metrics[state])
    for state in unrolled(metrics.shape[0]):
        metrics[state] -= least


@inline
def survive_forward(alpha: Rows, distances: Rows, following: Rows) -> None:
    states, vectors = len(alpha), len(distances) // len(alpha)
    for state in unrolled(alpha.shape[0]):
        best = zero(alpha) + np.inf
        for branch in range(state * vectors, (state + 1) * vectors):
            best = minimum(alpha[branch & (states - 1)] + distances[branch], best)
        following[state] = best
    from_least(following)


@inline
def survive_back(alpha: Rows, distances: Rows, later: Rows, paths: Rows, beta: Rows) -> None:
    """Find β, and the length of the best path through each vector symbol."""
    states, vectors = len(alpha), len(distances) // len(alpha)
    fill(beta, np.inf)
    for vector in unrolled(paths.shape[0]):
        best = zero(alpha) + np.inf
        for state in unrolled(alpha.shape[0]):
            branch = vector * states + state
            onward = distances[branch] + later[branch // vectors]
            best, beta[state] = minimum(alpha[state] + onward, best), minimum(onward, beta[state])
        paths[vector] = best
    from_least(beta)


@inline
def write_margins(
    bit_indices: Rows, paths: Rows, scale: Lane, limit: float, extrinsic: Rows
) -> None:
    for position in unrolled(bit_indices.shape[0]):
        zeros = ones = zero(paths) + np.inf
        for vector in unrolled(paths.shape[0]):
            if bit_of(vector, position, bit_indices) == 0:
                zeros = minimum(paths[vector], zeros)
            else:
                ones = minimum(paths[vector], ones)
        extrinsic[bit_indices[position]] = exp(clipped((ones - zeros) * scale, limit))


@kernel
def find_paths(
    h: Hypotheses, observation: Observation, limit: float, extrinsic: Rows, work: Work
) -> None:
    alphas, distances, checkpoints, betas, vector_paths = work
    paths, segments, steady = vector_paths[0], len(checkpoints) - 1, False
    scale = 1 / observation.noise[0]
    for plane in range(h.bit_indices.shape[1]):
        fill(checkpoints[0], 0.0)
        fill(betas[len(observation.received) & 1], 0.0)
        for turn in range(2 * segments - 1):
            segment, back = there_and_back(turn, segments)
            start = segment * len(distances)
            count = min(len(distances), len(observation.received) - start)
            copy(alphas[0], checkpoints[segment])
            for k in range(count):
                steady = update_outputs(h, observation, start + k, steady)
                measure_hypotheses(h, observation, start + k, plane, distances[k])
                survive_forward(alphas[k], distances[k], alphas[k + 1])
            copy(checkpoints[segment + 1], alphas[count])
            for k in range(count - 1 if back else -1, -1, -1):
                time = start + k
                survive_back(alphas[k], distances[k], betas[~time & 1], paths, betas[time & 1])
                if carries_data(h, time):
                    write_margins(h.bit_indices[time, plane], paths, scale, limit, extrinsic)


@kernel
def harden(bit_indices: Rows, extrinsic: Rows) -> None:
    """Keep the decisions alone, with the reliability of the frame's mean error probability."""
    errors = zero(extrinsic)
    for i in range(len(bit_indices)):
        errors += minimum(extrinsic[bit_indices[i]], 1) / (1 + extrinsic[bit_indices[i]])
    odds = (len(bit_indices) - errors) / errors
    inverse = 1 / odds
    for i in range(len(bit_indices)):
        extrinsic[bit_indices[i]] = where(extrinsic[bit_indices[i]] < 1, inverse, odds)


def viterbi_equalizer(
    channel: BandedChannel, h: Hypotheses, limit: float, extrinsic: LaneArray
) -> Step:
    return find_paths.bind(h, channel.observation, limit, extrinsic, Work.empty(channel, h))

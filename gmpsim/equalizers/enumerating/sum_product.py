"""Belief propagation with one factor for each observation, over the non-zero taps.

The graph has cycles unless there are at most two such taps. Factors are updated one after
another, forward and backward in turn, and their messages last from one turbo iteration to the next.
"""

from gmpsim.baseband import Observation
from gmpsim.equalizers.effective import BandedChannel
from gmpsim.equalizers.enumerating.hypotheses import (
    Hypotheses,
    carries_data,
    update_outputs,
    weigh_hypotheses,
)
from gmpsim.modem.weights import weigh_by_priors, write_extrinsic_ratios
from gmpsim.simd import LaneArray, Rows, fill, inline, kernel, muladd, rescale_above, zero
from gmpsim.stages import Stage

FLOOR = 1e-20
"""The least weight in a message. A product of 14 of them is still a double."""


@inline
def gather(
    h: Hypotheses, prior: Rows, messages: Rows, time: int, plane: int, skip: int, out: Rows
) -> None:
    """A vector symbol's prior, times the messages from its factors but the one at digit `skip`."""
    if not carries_data(h, time):
        fill(out, 1.0)
        return
    weigh_by_priors(h.bit_indices[time, plane], prior, out)
    for digit in range(len(h.delays)):
        if digit != skip:
            for vector in range(len(out)):
                out[vector] *= messages[time + h.delays[digit], plane, digit, vector]


@inline
def update_factor(weights: Rows, incoming: Rows, outgoing: Rows, products: Rows) -> None:
    """From the hypotheses' likelihoods and the vector symbols' messages, the factor's messages.

    The digits are summed out from the top. `products[size + k]` is the product of the messages
    over the lower digits, which take `size` values together.
    """
    vectors, size, products[1] = outgoing.shape[1], 1, 1
    for digit in range(len(outgoing)):
        rescale_above(incoming[digit], FLOOR)
        for vector in range(vectors if digit + 1 < len(outgoing) else 0):
            for k in range(size):
                products[(vectors + vector) * size + k] = (
                    products[size + k] * incoming[digit, vector]
                )
        size *= vectors
    for digit in range(len(outgoing) - 1, -1, -1):
        size //= vectors
        for vector in range(vectors):
            total, message = zero(weights), incoming[digit, vector]
            for k in range(size):
                weight = weights[vector * size + k]
                total = muladd(weight, products[size + k], total)
                weights[k] = muladd(weight, message, weights[k] if vector else zero(weights))
            outgoing[digit, vector] = total
        rescale_above(outgoing[digit], FLOOR)


@kernel
def propagate_beliefs(
    h: Hypotheses,
    observation: Observation,
    prior: Rows,
    clip_level: float,
    extrinsic: Rows,
    passes: int,
    messages: Rows,
    incoming: Rows,
    weights: Rows,
    products: Rows,
) -> None:
    sample_count = len(observation.received)
    steady = False
    for plane in range(h.bit_indices.shape[1]):
        for sweep in range(passes):
            for step in range(sample_count):
                time = sample_count - 1 - step if sweep & 1 else step
                for digit in range(len(h.delays)):
                    gather(
                        h, prior, messages, time - h.delays[digit], plane, digit, incoming[digit]
                    )
                steady = update_outputs(h, observation, time, steady)
                weigh_hypotheses(h, observation, time, plane, weights)
                update_factor(weights, incoming, messages[time, plane], products)
        for time in range(len(h.bit_indices)):
            if not carries_data(h, time):
                continue
            gather(h, prior, messages, time, plane, -1, incoming[0])
            write_extrinsic_ratios(
                h.bit_indices[time, plane], incoming[0], prior, True, clip_level, extrinsic
            )


def sum_product_equalizer(
    channel: BandedChannel,
    h: Hypotheses,
    prior: LaneArray,
    clip_level: float,
    extrinsic: LaneArray,
    passes: int,
) -> Stage:
    lanes, observation = channel.lanes, channel.observation
    shape = (len(h.delays), len(h.vectors))
    messages = lanes.real(channel.sample_count, h.bit_indices.shape[1], *shape)
    scratch = (lanes.real(*shape), lanes.real(len(h.outputs)), lanes.real(len(h.outputs)))
    step = propagate_beliefs.bind(
        h, observation, prior, clip_level, extrinsic, passes, messages, *scratch
    )
    return Stage.repeating(step, reset=lambda: messages.fill(1))

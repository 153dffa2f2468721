"""The input and output of one BCJR step: from bit ratios to branch metrics, and back.

A label is a pattern of output bits and the input bit. Branches with the same label share a metric.
"""

from gmpsim.codes.base import POSTERIOR_LIMIT, Ratios
from gmpsim.simd import Lane, Rows, inline, limited, maximum, tiny, unrolled, zero


@inline
def branch_metrics(bits: Rows, channel: Rows, gamma: Rows) -> None:
    """Set γ of each label: the product of the channel ratios of its outputs that are 0."""
    for label in unrolled(bits.shape[0]):
        weight = zero(gamma) + 1
        for j in unrolled(channel.shape[0]):
            if bits[label, j] == 0:
                weight *= channel[j]
        gamma[label] = weight


@inline
def split_by_bit(bits: Rows, joint: Rows, j: int, max_log: bool = False) -> tuple[Lane, Lane]:
    """Return the posterior weights of bit j being 0 and being 1, from those of the labels."""
    zeros = ones = zero(joint)
    for label in unrolled(joint.shape[0]):
        if bits[label, j] == 0:
            zeros = maximum(joint[label], zeros) if max_log else zeros + joint[label]
        else:
            ones = maximum(joint[label], ones) if max_log else ones + joint[label]
    return zeros + tiny(zeros), ones + tiny(ones)


@inline
def write_outputs(bits: Rows, joint: Rows, step: int, ratios: Ratios, clip_level: float) -> None:
    """Write one step's extrinsic ratios and, unless it is in the tail, its input's posterior."""
    channel, extrinsic, posterior = ratios
    for j in unrolled(channel.shape[1]):
        zeros, ones = split_by_bit(bits, joint, j)
        extrinsic[step, j] = limited(zeros / (ones * channel[step, j]), clip_level)
    if step < len(posterior):
        zeros, ones = split_by_bit(bits, joint, channel.shape[1])
        posterior[step] = limited(zeros / ones, POSTERIOR_LIMIT)

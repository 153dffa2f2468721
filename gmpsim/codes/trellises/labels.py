"""Between the ratios of a trellis step's bits and the weights of its branches' labels."""

from gmpsim.codes.base import POSTERIOR_LIMIT, Ratios
from gmpsim.simd import Lane, Rows, inline, limited, maximum, tiny, unrolled, zero


@inline
def weigh_labels(bits: Rows, evidence: Rows, gamma: Rows) -> None:
    for label in unrolled(bits.shape[0]):
        weight = zero(gamma) + 1
        for j in unrolled(evidence.shape[0]):
            if bits[label, j] == 0:
                weight *= evidence[j]
        gamma[label] = weight


@inline
def split_by_bit(bits: Rows, joint: Rows, j: int, best_only: bool = False) -> tuple[Lane, Lane]:
    zeros = ones = zero(joint)
    for label in unrolled(joint.shape[0]):
        if bits[label, j] == 0:
            zeros = maximum(joint[label], zeros) if best_only else zeros + joint[label]
        else:
            ones = maximum(joint[label], ones) if best_only else ones + joint[label]
    return zeros + tiny(zeros), ones + tiny(ones)


@inline
def write_step(bits: Rows, joint: Rows, step: int, ratios: Ratios, largest: float) -> None:
    evidence, extrinsic, posterior = ratios
    for j in unrolled(evidence.shape[1]):
        zeros, ones = split_by_bit(bits, joint, j)
        extrinsic[step, j] = limited(zeros / (ones * evidence[step, j]), largest)
    if step < len(posterior):
        zeros, ones = split_by_bit(bits, joint, evidence.shape[1])
        posterior[step] = limited(zeros / ones, POSTERIOR_LIMIT)

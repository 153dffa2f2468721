"""Kernels that measure the mutual information between bits and their LLRs."""

import math

from gmpsim.simd import (
    Rows,
    binary_exponent,
    binary_scale,
    exp,
    fill,
    kernel,
    local,
    log,
    maximum,
    minimum,
    unrolled,
    where,
    zero,
)


@kernel
def measure_information(ratios: Rows, bits: Rows, indices: Rows, information: Rows) -> None:
    """The mean of 1 − log2(1 + exp(∓L)) over the bits at `indices`, with − for a 0 bit.

    The terms are multiplied, not added, so one logarithm serves the whole frame.
    """
    product, exponent = zero(ratios) + 1, zero(ratios)
    for start in range(0, len(indices), 4):
        above = below = zero(ratios) + 1
        for offset in unrolled(4):
            if start + offset < len(indices):
                index = indices[start + offset]
                above *= ratios[index] + 1
                below *= where(bits[index], 1, ratios[index])
        product *= above / below
        exponent += binary_exponent(product)
        product *= binary_scale(product)
    information[0] = 1 - (exponent + log(product) / math.log(2)) / len(indices)


@kernel
def measure_scaled(ratios: Rows, bits: Rows, scales: Rows, information: Rows) -> None:
    """The same mean over all bits, for each of some factors that multiply L first."""
    llrs = local(ratios, 32)  # so many terms from 1 to 2 have a product that fits
    fill(information, 0.0)
    for start in range(0, len(bits), len(llrs)):
        count, wrong = min(len(llrs), len(bits) - start), zero(ratios)
        for i in range(count):
            llr = log(ratios[start + i])
            wrong += maximum(where(bits[start + i], llr, -llr), 0)
            llrs[i] = minimum(llr, -llr)
        for k in range(len(scales)):
            product = zero(ratios) + 1
            for i in range(count):
                product *= 1 + exp(llrs[i] * scales[k])
            information[k] += wrong * scales[k] + log(product)
    for k in range(len(scales)):
        information[k] = 1 - information[k] / (len(bits) * math.log(2))

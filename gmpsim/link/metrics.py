"""Kernels that measure a frame."""

import enum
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


class Reading(enum.IntEnum):
    """What is measured of each frame after each iteration."""

    ERRORS = 0
    INFORMATION = 1
    DOUBT = 2
    TAP_ERROR = 3
    """Squared, and 0 where nothing is estimated."""


@kernel
def count_errors(posterior: Rows, info: Rows, errors: Rows, doubt: Rows) -> None:
    """`doubt` is the number that the decoder itself expects, within a factor of two; or NaN."""
    count = expected = zero(errors)
    for i in range(len(info)):
        count += where((posterior[i] < 1) ^ info[i], 1, zero(errors))
        expected += minimum(posterior[i], binary_scale(posterior[i]))
    errors[0], doubt[0] = count, expected


@kernel
def measure_information(ratios: Rows, bits: Rows, places: Rows, information: Rows) -> None:
    """The mean of 1 − log2(1 + exp(∓L)) over the bits at `places`, with − for a 0 bit.

    The terms are multiplied, not added, so one logarithm serves the whole frame.
    """
    product, exponent = zero(ratios) + 1, zero(ratios)
    for start in range(0, len(places), 4):
        above = below = zero(ratios) + 1
        for offset in unrolled(4):
            if start + offset < len(places):
                place = places[start + offset]
                above *= ratios[place] + 1
                below *= where(bits[place], 1, ratios[place])
        product *= above / below
        exponent += binary_exponent(product)
        product *= binary_scale(product)
    information[0] = 1 - (exponent + log(product) / math.log(2)) / len(places)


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

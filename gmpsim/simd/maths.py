"""exp, log and the unit phasor on lanes, accurate to a few units in the last place."""

import math
from collections.abc import Callable

from llvmlite import ir
from numba.extending import intrinsic

from gmpsim.simd.arithmetic import call_llvm, join, maximum, minimum, muladd, where
from gmpsim.simd.kernel import inline
from gmpsim.simd.values import Code, Lane, LaneType

_MANTISSA_BITS = {32: 23, 64: 52}
_EXPONENT_BIAS = {32: 127, 64: 1023}
_LN2_HIGH = 0.693359375  # has few bits, so that its multiples are exact
_LN2_LOW = -2.1219444005469058e-4


def _unary(emit: Callable[[Code, Code, LaneType], Code]) -> Code:
    def typer(typingctx: Code, x: Code) -> Code:
        if not isinstance(x, LaneType):
            return None
        return x(x), lambda context, builder, signature, values: emit(builder, values[0], x)

    return intrinsic(typer)


def _filled(vector: Code, value: float) -> Code:
    return vector([value] * vector.count)


def _integers(lane: LaneType) -> Code:
    return ir.VectorType(ir.IntType(lane.bits), lane.width)


def by_precision(single: float, double: float) -> Code:
    """A function of a real lane value that gives the constant for that value's precision."""
    choose = _unary(lambda _, x, lane: _filled(lane.vector, single if lane.bits == 32 else double))
    choose.constants = (single, double)  # for the digest of the kernels that call it
    return choose


def _series(coefficient: Callable[[int], float], single: int, double: int) -> Code:
    """A power series, cut at the number of terms that each precision needs."""

    def horner(builder: Code, x: Code, lane: LaneType) -> Code:
        terms = single if lane.bits == 32 else double
        total = _filled(lane.vector, coefficient(terms - 1))
        for power in reversed(range(terms - 1)):
            total = call_llvm(
                builder, "fmuladd", total, x, _filled(lane.vector, coefficient(power))
            )
        return total

    return _unary(horner)


@_unary
def _two_to_low_bits(builder: Code, x: Code, lane: LaneType) -> Code:
    """Move the low bits of x into the exponent field."""
    shift = _filled(_integers(lane), _MANTISSA_BITS[lane.bits])
    return builder.bitcast(builder.shl(builder.bitcast(x, _integers(lane)), shift), lane.vector)


@_unary
def binary_exponent(builder: Code, x: Code, lane: LaneType) -> Code:
    """floor(log2 x), for positive x."""
    integers, words = _integers(lane), lane.of("word").vector
    field = builder.lshr(builder.bitcast(x, integers), _filled(integers, _MANTISSA_BITS[lane.bits]))
    field = builder.trunc(field, words) if lane.bits == 64 else field
    exponent = builder.sub(field, _filled(words, _EXPONENT_BIAS[lane.bits]))
    return builder.sitofp(exponent, lane.vector)


@_unary
def binary_scale(builder: Code, x: Code, lane: LaneType) -> Code:
    """The power of two that brings a positive x into [1, 2): a rescaling without a division."""
    integers = _integers(lane)
    two = _filled(integers, 2 * _EXPONENT_BIAS[lane.bits] << _MANTISSA_BITS[lane.bits])
    mask = _filled(integers, -1 << _MANTISSA_BITS[lane.bits])
    field = builder.and_(builder.bitcast(x, integers), mask)
    return builder.bitcast(builder.sub(two, field), lane.vector)


_exp_series = _series(lambda n: 1 / math.factorial(n), single=7, double=13)
_atanh_series = _series(lambda n: 2 / (2 * n + 1), single=5, double=11)
_cos_series = _series(lambda n: (-1) ** n / math.factorial(2 * n), single=7, double=12)
_sin_series = _series(lambda n: (-1) ** n / math.factorial(2 * n + 1), single=6, double=11)
_lowest_exponent = by_precision(-88.0, -709.0)
# Adding this rounds to a whole number, and leaves that number plus the bias in the low bits.
_rounder = by_precision(1.5 * 2**23 + 127, 1.5 * 2**52 + 1023)
tiny = by_precision(1e-37, 1e-300)
"""Added to both sides of a ratio so that it is never 0/0."""


@inline
def exp(x: Lane) -> Lane:
    """e^x, for x below the overflow point. Where it would be denormal, it is zero."""
    x = maximum(x, _lowest_exponent(x))
    shifted = muladd(x, 1 / math.log(2), _rounder(x))
    twos = shifted - _rounder(x)
    rest = muladd(twos, -_LN2_LOW, muladd(twos, -_LN2_HIGH, x))
    return _exp_series(rest) * _two_to_low_bits(shifted)


@inline
def log(x: Lane) -> Lane:
    """ln x, for positive x."""
    centred = x * math.sqrt(2)
    mantissa = x * binary_scale(centred)
    s = (mantissa - 1) / (mantissa + 1)
    return muladd(binary_exponent(centred), math.log(2), s * _atanh_series(s * s))


@inline
def phasor(angle: Lane, mirrored: Lane) -> Lane:
    """e^(j·angle) for |angle| ≤ π/2, moved to the left half-plane where `mirrored` is set."""
    square = angle * angle
    cosine = _cos_series(square)
    return join(where(mirrored, -cosine, cosine), angle * _sin_series(square))


@inline
def clipped(x: Lane, limit: Lane) -> Lane:
    """x, held between −limit and limit."""
    return minimum(maximum(x, -limit), limit)


@inline
def limited(ratio: Lane, clip_level: float) -> Lane:
    """A likelihood ratio, held between 1/clip_level and clip_level."""
    return minimum(maximum(ratio, 1 / clip_level), clip_level)

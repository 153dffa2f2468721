"""The vocabulary of kernels: lane values, their arrays, their maths and random draws."""

from gmpsim.simd import versions  # noqa: F401 (it must come before any use of numba)
from gmpsim.simd.arithmetic import (
    absolute,
    anywhere,
    conj,
    dot,
    join,
    maximum,
    minimum,
    muladd,
    sqrt,
    where,
)
from gmpsim.simd.arrays import LaneArray, Lanes, Table
from gmpsim.simd.cpu import denormals_flushed, double_lanes, native_width
from gmpsim.simd.kernel import Step, in_turn, inline, kernel
from gmpsim.simd.maths import (
    binary_exponent,
    binary_scale,
    by_precision,
    clipped,
    exp,
    limited,
    log,
    tiny,
)
from gmpsim.simd.random import FrameNumbers, Purpose, gaussians, permutation
from gmpsim.simd.rows import Rows, load_across, local, picked, prefetch, store_across, zero, zipped
from gmpsim.simd.segments import there_and_back
from gmpsim.simd.unroll import innermost, tiled, unrolled
from gmpsim.simd.values import Kind, Lane
from gmpsim.simd.vectors import copy, fill, rescale_above, state_floor

__all__ = [
    "FrameNumbers",
    "Kind",
    "Lane",
    "LaneArray",
    "Lanes",
    "Purpose",
    "Rows",
    "Step",
    "Table",
    "absolute",
    "anywhere",
    "binary_exponent",
    "binary_scale",
    "by_precision",
    "clipped",
    "conj",
    "copy",
    "denormals_flushed",
    "dot",
    "double_lanes",
    "exp",
    "fill",
    "gaussians",
    "in_turn",
    "inline",
    "innermost",
    "join",
    "kernel",
    "limited",
    "load_across",
    "local",
    "log",
    "maximum",
    "minimum",
    "muladd",
    "native_width",
    "permutation",
    "picked",
    "prefetch",
    "rescale_above",
    "sqrt",
    "state_floor",
    "store_across",
    "there_and_back",
    "tiled",
    "tiny",
    "unrolled",
    "where",
    "zero",
    "zipped",
]

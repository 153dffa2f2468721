"""What the kernels need to know of the processor."""

import contextlib
import functools
from collections.abc import Iterator

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

from gmpsim.simd.arrays import Lanes
from gmpsim.simd.kernel import kernel
from gmpsim.simd.rows import Rows
from gmpsim.simd.values import Code

_FLUSH_TO_ZERO = 0x8040  # the FTZ and DAZ bits of x86's MXCSR register


@functools.cache
def native_width(float_bits: int) -> int:
    """How many floats of this precision fill a vector register of numba's target CPU."""
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    flags = features.split(",")
    return (512 if "+avx512f" in flags else 256 if "+avx" in flags else 128) // float_bits


def double_lanes() -> Lanes:
    return Lanes(64, native_width(64))


@intrinsic
def _exchange_control_word(typingctx: Code, word: Code) -> Code:
    def lower(context: Code, builder: Code, signature: Code, values: list[Code]) -> Code:
        slots = [cgutils.alloca_once_value(builder, values[0]) for _ in range(2)]
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
        for name, slot in zip(("stmxcsr", "ldmxcsr"), slots, strict=True):
            function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.sse.{name}")
            builder.call(function, [builder.bitcast(slot, cgutils.voidptr_t)])
        return builder.load(slots[0])

    return types.uint32(types.uint32), lower


@kernel
def _swap_control_word(word: Rows) -> None:
    word[0] = _exchange_control_word(word[0])


@contextlib.contextmanager
def denormals_flushed() -> Iterator[None]:
    """Treat denormal numbers as zero in this thread: on x86 each costs a hundred cycles."""
    if not binding.get_process_triple().startswith("x86_64"):
        yield
        return
    all_exceptions_masked = 0x1F80
    swap = _swap_control_word.bind(np.array([all_exceptions_masked | _FLUSH_TO_ZERO], np.uint32))
    swap()
    try:
        yield
    finally:
        swap()

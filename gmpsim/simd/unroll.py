"""`for i in unrolled(n)`: a range that the compiler must unroll, where n is small.

Unrolling turns table look-ups into constants and keeps `local` scratch in registers. LLVM's own
heuristics give up on the nested loops of an equalizer or a trellis.
"""

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model

from gmpsim.simd.values import Code

LONGEST_UNROLLED = 20
"""Longer loops stay loops: their code would not fit the instruction cache."""
LONGEST_INNERMOST = 24
"""The same for `innermost`, whose body is a few operations."""
LONGEST_TILED = 5
"""And for `tiled`, whose body is a loop over small matrices."""


class _CounterType(types.SimpleIteratorType):  # type: ignore[misc]
    def __init__(self, stop: int, is_unrolled: bool) -> None:
        self.stop, self.is_unrolled = stop, is_unrolled
        super().__init__(f"counter({stop}, {is_unrolled})", types.intp)


@register_model(_CounterType)
class _CounterModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Code, counter: _CounterType) -> None:
        super().__init__(manager, counter, cgutils.intp_t.as_pointer())


def _counter(stop: Code, longest: int) -> Code:
    if not isinstance(stop, types.IntegerLiteral):
        return None

    def lower(context: Code, builder: Code, signature: Code, values: list[Code]) -> Code:
        return cgutils.alloca_once_value(builder, cgutils.intp_t(0))

    return _CounterType(stop.literal_value, stop.literal_value <= longest)(stop), lower


@intrinsic(prefer_literal=True)
def unrolled(typingctx: Code, stop: Code) -> Code:
    """Count from 0 to `stop`, which must be a constant or a size that is part of a type."""
    return _counter(stop, LONGEST_UNROLLED)


@intrinsic(prefer_literal=True)
def innermost(typingctx: Code, stop: Code) -> Code:
    return _counter(stop, LONGEST_INNERMOST)


@intrinsic(prefer_literal=True)
def tiled(typingctx: Code, stop: Code) -> Code:
    return _counter(stop, LONGEST_TILED)


def _mark_back_edges(builder: Code) -> None:
    """Tag every later jump to the current block, the loop's head, with LLVM's unroll hint."""
    head, module, branch = builder.block, builder.module, builder.branch
    hint = module.add_metadata(["llvm.loop.unroll.full"])
    loop = ir.MDValue(module, [hint], name=str(len(module.metadata)))
    loop.operands = (loop, hint)

    def tagging_branch(target: Code) -> Code:
        jump = branch(target)
        if target is head:
            jump.set_metadata("llvm.loop", loop)
        return jump

    builder.branch = tagging_branch


@lower_builtin("iternext", _CounterType)
@iternext_impl(RefType.UNTRACKED)
def _advance(context: Code, builder: Code, signature: Code, values: Code, result: Code) -> None:
    stop = signature.args[0].stop
    if signature.args[0].is_unrolled:
        _mark_back_edges(builder)
    index = builder.load(values[0])
    result.set_valid(builder.icmp_signed("<", index, index.type(stop)))
    result.yield_(index)
    builder.store(builder.add(index, index.type(1)), values[0])

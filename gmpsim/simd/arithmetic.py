"""Operators and elementary functions on lane values.

Nothing is reordered or fused behind the kernel's back: only `muladd` and `dot` use fused
multiply-adds. That is why a frame's result is the same, to the last bit, at any vector width.
"""

import operator
from collections.abc import Callable
from itertools import zip_longest

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_builtin, lower_getattr_generic, type_callable

from gmpsim.simd.values import Code, Kind, LaneType, assemble, common_type, split

Parts = list[Code]
Emitter = Callable[..., Parts]


def call_llvm(builder: Code, name: str, *operands: Code) -> Code:
    vector = operands[0].type
    signature = ir.FunctionType(vector, [vector] * len(operands))
    full_name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    function = cgutils.get_or_insert_function(builder.module, signature, full_name)
    return builder.call(function, operands)


def _register(function: Code, emit: Emitter, result: Kind | None = None) -> None:
    """Let kernels call `function` on lanes; `emit` maps its operands' parts to the result's."""
    arity = emit.__code__.co_argcount - 1

    def infer(*operands: Code) -> LaneType | None:
        lane = common_type(*operands)
        return lane.of(result) if lane and result else lane

    def lower(context: Code, builder: Code, signature: Code, values: list[Code]) -> Code:
        lane = common_type(*signature.args)
        assert lane is not None
        pairs = zip(values, signature.args, strict=True)
        parts = emit(builder, *(split(context, builder, *pair, lane) for pair in pairs))
        return assemble(builder, parts, signature.return_type)

    typers = [lambda a: infer(a), lambda a, b: infer(a, b), lambda a, b, c: infer(a, b, c)]
    type_callable(function)(lambda context: typers[arity - 1])
    if function.__module__ != "_operator":
        lower_builtin(function, *[types.Any] * arity)(lower)
        return
    lower_builtin(function, *[LaneType] * arity)(lower)
    for scalar in (types.Number, types.Boolean) if arity == 2 else ():
        lower_builtin(function, LaneType, scalar)(lower)
        lower_builtin(function, scalar, LaneType)(lower)


def _function(result: Kind | None = None) -> Callable[[Emitter], Code]:
    def declare(emit: Emitter) -> Code:
        _register(emit, emit, result)
        return emit

    return declare


def _negate(builder: Code, a: Parts) -> Parts:
    return [builder.fneg(part) for part in a]


def _add(builder: Code, a: Parts, b: Parts) -> Parts:
    if isinstance(a[0].type.element, ir.IntType):
        return [builder.add(a[0], b[0])]
    return [builder.fadd(x, y) if x and y else x or y for x, y in zip_longest(a, b)]


def _accumulate(builder: Code, total: Code | None, x: Code, y: Code) -> Code:
    return builder.fmul(x, y) if total is None else call_llvm(builder, "fmuladd", x, y, total)


@_function()
def muladd(builder: Code, a: Parts, b: Parts, c: Parts) -> Parts:
    """a·b + c."""
    total = dict(enumerate(c))
    for i, x in enumerate(a):
        for j, y in enumerate(b):
            factor = builder.fneg(x) if i and j else x
            total[i ^ j] = _accumulate(builder, total.get(i ^ j), factor, y)
    return [total[part] for part in sorted(total)]


@_function("real")
def dot(builder: Code, a: Parts, b: Parts) -> Parts:
    """Re(conj(a)·b)."""
    total = None
    for x, y in zip(a, b, strict=False):
        total = _accumulate(builder, total, x, y)
    return [total]


@_function()
def conj(builder: Code, a: Parts) -> Parts:
    return a[:1] + _negate(builder, a[1:])


@_function("complex")
def join(builder: Code, real: Parts, imag: Parts) -> Parts:
    """real + j·imag."""
    return real + imag


@_function()
def sqrt(builder: Code, a: Parts) -> Parts:
    return [call_llvm(builder, "sqrt", a[0])]


@_function()
def absolute(builder: Code, a: Parts) -> Parts:
    """Of a real value."""
    return [call_llvm(builder, "fabs", a[0])]


@_function()
def maximum(builder: Code, a: Parts, b: Parts) -> Parts:
    """The larger value. A NaN in `a` comes through, so that a failure cannot hide."""
    return [builder.select(builder.fcmp_ordered(">", b[0], a[0]), b[0], a[0])]


@_function()
def minimum(builder: Code, a: Parts, b: Parts) -> Parts:
    """The smaller value. A NaN in `a` comes through."""
    return [builder.select(builder.fcmp_ordered("<", b[0], a[0]), b[0], a[0])]


@_function()
def rotate(builder: Code, word: Parts, shift: Parts) -> Parts:
    return [call_llvm(builder, "fshl", word[0], word[0], shift[0])]


def _compare(relation: str) -> Emitter:
    def emit(builder: Code, a: Parts, b: Parts) -> Parts:
        is_word = isinstance(a[0].type.element, ir.IntType)
        truth = (builder.icmp_unsigned if is_word else builder.fcmp_ordered)(relation, a[0], b[0])
        return [builder.bitcast(truth, ir.IntType(truth.type.count))]

    return emit


_BINARY: dict[str, Emitter] = {
    "add": _add,
    "sub": lambda builder, a, b: _add(builder, a, _negate(builder, b)),
    "mul": lambda builder, a, b: muladd(builder, a, b, []),
    "truediv": lambda builder, a, b: [builder.fdiv(part, *b) for part in a],
    "xor": lambda builder, a, b: [builder.xor(*a, *b)],
    "and": lambda builder, a, b: [builder.and_(*a, *b)],
    "rshift": lambda builder, a, b: [builder.lshr(*a, *b)],
}
for _name, _emit in _BINARY.items():
    _register(getattr(operator, f"__{_name}__"), _emit)
    _register(getattr(operator, f"__i{_name}__"), _emit)
_register(operator.neg, _negate)
_register(operator.lt, _compare("<"), "bit")
_register(operator.gt, _compare(">"), "bit")


def _fenced(builder: Code, value: Code) -> Code:
    """Keeps a choice that is stored from becoming AVX's masked store, which is very slow on AMD."""
    if isinstance(value.type.element, ir.IntType):
        return value
    return call_llvm(builder, "arithmetic.fence", value)


@intrinsic
def where(typingctx: Code, bit: Code, if_set: Code, if_clear: Code) -> Code:
    """Choose for each frame. One of the two choices must be a lane value."""
    lane = common_type(if_set, if_clear)
    if lane is None or not isinstance(bit, LaneType):
        return None

    def lower(context: Code, builder: Code, signature: Code, values: list[Code]) -> Code:
        mask = builder.bitcast(values[0], ir.VectorType(ir.IntType(1), lane.width))
        a, b = (split(context, builder, values[i], signature.args[i], lane) for i in (1, 2))
        pairs = zip_longest(a, b, fillvalue=lane.vector(None))
        return assemble(
            builder, [_fenced(builder, builder.select(mask, x, y)) for x, y in pairs], lane
        )

    return lane(bit, if_set, if_clear), lower


@intrinsic
def anywhere(typingctx: Code, bit: Code) -> Code:
    """Whether the bit is set for any frame."""

    def lower(context: Code, builder: Code, signature: Code, values: list[Code]) -> Code:
        return builder.icmp_unsigned("!=", values[0], bit.vector(0))

    return (types.boolean(bit), lower) if isinstance(bit, LaneType) else None


@infer_getattr
class _Parts(AttributeTemplate):  # type: ignore[misc]
    key = LaneType

    def generic_resolve(self, lane: LaneType, name: str) -> LaneType | None:
        return lane.of("real") if name in ("real", "imag") else None


@lower_getattr_generic(LaneType)
def _lower_part(context: Code, builder: Code, lane: LaneType, value: Code, name: str) -> Code:
    parts = [*split(context, builder, value, lane, lane), lane.vector(None)]
    return parts[name == "imag"]

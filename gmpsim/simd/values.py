"""The numba type of a value that holds one number for each frame of a batch.

It lowers to an LLVM vector, so a kernel reads as scalar maths and runs `width` frames at once.
Plain numbers widen to lanes, and real lanes to complex ones, wherever the two meet.
"""

from typing import Any, Literal, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import lower_cast, models, register_model

Kind: TypeAlias = Literal["real", "complex", "word", "bit"]
Lane: TypeAlias = Any
"""In a kernel's signature: one value for each frame."""
Code: TypeAlias = Any
"""Any of numba's or llvmlite's untyped objects: a context, a builder, a type or an IR value."""


class LaneType(types.Type):  # type: ignore[misc]
    """`width` reals or complex numbers of `bits` precision, 32-bit words, or single bits."""

    def __init__(self, kind: Kind, bits: int, width: int) -> None:
        self.kind, self.width = kind, width
        self.bits = {"word": 32, "bit": 1}.get(kind, bits)
        super().__init__(name=f"{kind}{self.bits}x{width}")

    def of(self, kind: Kind) -> "LaneType":
        return LaneType(kind, self.bits, self.width)

    @property
    def vector(self) -> Code:
        """The IR type of the value, or of each part of a complex one."""
        if self.kind == "bit":
            return ir.IntType(self.width)
        if self.kind == "word":
            return ir.VectorType(ir.IntType(32), self.width)
        return ir.VectorType(ir.FloatType() if self.bits == 32 else ir.DoubleType(), self.width)

    @property
    def stored(self) -> Code:
        return ir.LiteralStructType([self.vector] * 2) if self.kind == "complex" else self.vector

    def unify(self, typingctx: Code, other: Code) -> "LaneType | None":
        return common_type(self, other)


@register_model(LaneType)
class _LaneModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Code, lane: LaneType) -> None:
        super().__init__(manager, lane, lane.stored)


def is_complex(kind: Code) -> bool:
    return isinstance(kind, types.Complex) or getattr(kind, "kind", None) == "complex"


def common_type(*operands: Code) -> LaneType | None:
    """The lane type that all operands widen to, if there is one."""
    if not all(isinstance(kind, LaneType | types.Number | types.Boolean) for kind in operands):
        return None
    lanes = [kind for kind in operands if isinstance(kind, LaneType)]
    if len({(kind.bits, kind.width, kind.kind == "word") for kind in lanes}) != 1:
        return None
    return lanes[0].of("complex") if any(map(is_complex, operands)) else lanes[0]


def splat(builder: Code, scalar: Code, width: int) -> Code:
    first = builder.insert_element(
        ir.VectorType(scalar.type, width)(None), scalar, ir.IntType(32)(0)
    )
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), width)(None))


def split(context: Code, builder: Code, value: Code, kind: Code, lane: LaneType) -> list[Code]:
    """A number or lane value as vectors like `lane`'s: one if real, two if complex."""
    parts = [builder.extract_value(value, i) for i in range(2)] if is_complex(kind) else [value]
    if isinstance(kind, LaneType):
        return parts
    if lane.kind == "bit":
        truth = context.cast(builder, value, kind, types.boolean)
        return [builder.sext(truth, lane.vector)]
    source = kind.underlying_float if is_complex(kind) else kind
    target = types.uint32 if lane.kind == "word" else getattr(types, f"float{lane.bits}")
    return [splat(builder, context.cast(builder, p, source, target), lane.width) for p in parts]


def assemble(builder: Code, parts: list[Code], lane: LaneType) -> Code:
    """The inverse of `split`. A real `lane` keeps the real part alone."""
    if lane.kind != "complex":
        return parts[0]
    value = lane.stored(None)
    for index, part in enumerate(parts):
        value = builder.insert_value(value, part, index)
    return value


def convert(context: Code, builder: Code, kind: Code, lane: LaneType, value: Code) -> Code:
    return assemble(builder, split(context, builder, value, kind, lane), lane)


for _source in (LaneType, types.Number, types.Boolean, types.IntegerLiteral, types.BooleanLiteral):
    lower_cast(_source, LaneType)(convert)

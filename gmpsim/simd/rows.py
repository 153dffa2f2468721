"""The numba type of an array as kernels see it.

Every size but the first is part of the type, so loops over taps, antennas and states have
constant bounds, while one compiled kernel serves every frame length. Indices are not checked
and do not wrap. Storing a complex value in real rows keeps its real part.
"""

import hashlib
import math
import operator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    lower_getattr,
    models,
    register_model,
    type_callable,
    unbox,
)

from gmpsim.simd.values import Code, LaneType

Rows: TypeAlias = Any
"""In a kernel's signature: an array, of lane values or of plain numbers."""

_POINTER = ir.IntType(8).as_pointer()


class RowsType(types.Type):  # type: ignore[misc]
    """An array of `element`. `shape[0]` is None if known only at run time.

    With `content`, the array is a table that is compiled into the kernel.
    """

    def __init__(self, element: Code, shape: tuple[Any, ...], content: bytes | None = None) -> None:
        self.element, self.shape, self.content = element, shape, content
        digest = "" if content is None else hashlib.sha256(content).hexdigest()[:24]
        super().__init__(name=f"{element}{list(shape)}{digest}")


@register_model(RowsType)
class _RowsModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Code, rows: RowsType) -> None:
        super().__init__(manager, rows, [("data", types.voidptr), ("length", types.intp)])


def _make(context: Code, builder: Code, data: Code, length: Code) -> Code:
    return cgutils.make_anonymous_struct(builder, [builder.bitcast(data, _POINTER), length])


@unbox(RowsType)
def _unbox(rows: RowsType, address_and_length: Code, c: Code) -> Code:
    pair = c.unbox(types.UniTuple(types.intp, 2), address_and_length)
    address, length = cgutils.unpack_tuple(c.builder, pair.value)
    data = c.builder.inttoptr(address, _POINTER)
    return NativeValue(_make(c.context, c.builder, data, length), is_error=pair.is_error)


def _length(context: Code, builder: Code, rows: RowsType, value: Code) -> Code:
    if rows.shape[0] is None:
        return builder.extract_value(value, 1)
    return context.get_constant(types.intp, rows.shape[0])


def _address(context: Code, builder: Code, signature: Code, values: list[Code]) -> Code:
    rows, index = signature.args[:2]
    if rows.content is None:
        data = builder.extract_value(values[0], 0)
    else:
        table = np.frombuffer(rows.content, str(rows.element))
        array = types.Array(rows.element, 1, "C")
        constant = context.make_constant_array(builder, array, table)
        data = context.make_array(array)(context, builder, constant).data
    if isinstance(index, types.BaseTuple):
        indices = list(zip(cgutils.unpack_tuple(builder, values[1]), index, strict=True))
    else:
        indices = [(values[1], index)]
    data = builder.bitcast(data, context.get_data_type(rows.element).as_pointer())
    for axis, (value, kind) in enumerate(indices):
        stride = context.get_constant(types.intp, math.prod(rows.shape[axis + 1 :]))
        position = context.cast(builder, value, kind, types.intp)
        data = builder.gep(data, [builder.mul(position, stride)])
    return data


def _item_type(rows: Code, index: Code) -> Code:
    if not isinstance(rows, RowsType):
        return None
    rest = rows.shape[len(index) if isinstance(index, types.BaseTuple) else 1 :]
    return RowsType(rows.element, rest) if rest else rows.element


def _type_store(rows: Code, index: Code, value: Code) -> Code:
    return types.none if isinstance(rows, RowsType) else None


type_callable(operator.getitem)(lambda context: _item_type)
type_callable(operator.setitem)(lambda context: _type_store)
type_callable(len)(lambda context: lambda rows: types.intp if isinstance(rows, RowsType) else None)


@lower_builtin(operator.getitem, RowsType, types.Any)
def _load(context: Code, builder: Code, signature: Code, values: list[Code]) -> Code:
    address, item = _address(context, builder, signature, values), signature.return_type
    if isinstance(item, RowsType):
        return _make(context, builder, address, context.get_constant(types.intp, item.shape[0]))
    if isinstance(item, LaneType) and item.kind == "complex":
        parts = [builder.load(cgutils.gep(builder, address, 0, i)) for i in range(2)]
        return cgutils.make_anonymous_struct(builder, parts)
    return builder.load(address)


@lower_builtin(operator.setitem, RowsType, types.Any, types.Any)
def _store(context: Code, builder: Code, signature: Code, values: list[Code]) -> Code:
    element = signature.args[0].element
    value = context.cast(builder, values[2], signature.args[2], element)
    address = _address(context, builder, signature, values)
    if isinstance(element, LaneType) and element.kind == "complex":
        for i in range(2):
            builder.store(builder.extract_value(value, i), cgutils.gep(builder, address, 0, i))
    else:
        builder.store(value, address)
    return context.get_dummy_value()


@lower_builtin(len, RowsType)
def _lower_len(context: Code, builder: Code, signature: Code, values: list[Code]) -> Code:
    return _length(context, builder, signature.args[0], values[0])


def _shape_type(rows: RowsType) -> Code:
    return types.Tuple([types.intp if n is None else types.literal(n) for n in rows.shape])


@infer_getattr
class _Shape(AttributeTemplate):  # type: ignore[misc]
    key = RowsType

    def resolve_shape(self, rows: RowsType) -> Code:
        return _shape_type(rows)


@lower_getattr(RowsType, "shape")
def _lower_shape(context: Code, builder: Code, rows: RowsType, value: Code) -> Code:
    inner = [context.get_constant(types.intp, n) for n in rows.shape[1:]]
    sizes = [_length(context, builder, rows, value), *inner]
    return context.make_tuple(builder, _shape_type(rows), sizes)


@intrinsic(prefer_literal=True)
def local(typingctx: Code, like: Code, size: Code) -> Code:
    """Scratch space for `size` elements like those of `like`. Small ones live in registers."""
    if not isinstance(size, types.IntegerLiteral):
        return None
    rows = RowsType(like.element, (size.literal_value,))

    def lower(context: Code, builder: Code, signature: Code, values: list[Code]) -> Code:
        space = ir.ArrayType(context.get_data_type(rows.element), size.literal_value)
        with builder.goto_entry_block():
            data = builder.alloca(space)
        return _make(context, builder, data, context.get_constant(types.intp, size.literal_value))

    return rows(like, size), lower


@intrinsic
def zero(typingctx: Code, like: Code) -> Code:
    """A zero like the elements of `like`. It is -0.0, which the compiler may drop from a sum."""

    def lower(context: Code, builder: Code, signature: Code, values: list[Code]) -> Code:
        minus_zero = context.get_constant(types.complex128, complex(-0.0, -0.0))
        if like.element.kind in ("word", "bit"):
            return like.element.vector(None if like.element.kind == "word" else 0)
        return context.cast(builder, minus_zero, types.complex128, like.element)

    return like.element(like), lower


@intrinsic
def prefetch(typingctx: Code, rows: Code, index: Code) -> Code:
    """Start fetching an element that will be needed soon."""

    def lower(context: Code, builder: Code, signature: Code, values: list[Code]) -> Code:
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [_POINTER, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = builder.bitcast(_address(context, builder, signature, values), _POINTER)
        for_reading, keep_close, is_data = word(0), word(3), word(1)
        builder.call(function, [address, for_reading, keep_close, is_data])
        return context.get_dummy_value()

    return types.none(rows, index), lower


def _across(context: Code, builder: Code, rows: RowsType, value: Code, place: Code) -> Code:
    vector = rows.element.vector
    numbers = builder.bitcast(builder.extract_value(value, 0), vector.element.as_pointer())
    return builder.bitcast(builder.gep(numbers, [place]), vector.as_pointer())


@intrinsic
def load_across(typingctx: Code, rows: Code, place: Code) -> Code:
    """A vector of consecutive numbers from real rows, starting at any number and not at a row."""

    def lower(context: Code, builder: Code, signature: Code, values: list[Code]) -> Code:
        return builder.load(_across(context, builder, rows, *values), align=4)

    return rows.element(rows, types.intp), lower


@intrinsic
def store_across(typingctx: Code, rows: Code, place: Code, vector: Code) -> Code:
    def lower(context: Code, builder: Code, signature: Code, values: list[Code]) -> Code:
        builder.store(values[2], _across(context, builder, rows, *values[:2]), align=4)
        return context.get_dummy_value()

    return types.none(rows, types.intp, rows.element), lower


@intrinsic
def zipped(typingctx: Code, first: Code, second: Code) -> Code:
    """The numbers of two real vectors taken in turn, as two vectors."""

    def lower(context: Code, builder: Code, signature: Code, values: list[Code]) -> Code:
        width = first.width
        order = [i // 2 + i % 2 * width for i in range(2 * width)]
        masks = [ir.VectorType(ir.IntType(32), width)(order[i : i + width]) for i in (0, width)]
        halves = [builder.shuffle_vector(*values, mask) for mask in masks]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(first, 2)(first, second), lower


@intrinsic
def picked(typingctx: Code, vector: Code, lanes: Code) -> Code:
    """For each lane, the number of a real vector from the lane that a word names."""

    def lower(context: Code, builder: Code, signature: Code, values: list[Code]) -> Code:
        out = vector.vector(None)
        for lane in map(ir.IntType(32), range(vector.width)):
            source = builder.extract_element(values[1], lane)
            out = builder.insert_element(out, builder.extract_element(values[0], source), lane)
        return out

    return vector(vector, lanes), lower

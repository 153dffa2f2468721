"""MATLAB's structs and cells, flattened into named arrays."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import InputError
from gmpsim.files.variables import Variable, check_size

MAX_DEPTH = 32
MAX_NODES = 2**18


class Cells(NamedTuple):
    """A cell array, or one field of a struct array. The items are in column-major order."""

    shape: tuple[int, ...]
    items: list["Node"]


Node: TypeAlias = Variable | Cells | dict[str, "Node"] | None
"""An array, cells, a struct's fields, or text."""


@dataclass
class NodeCount:
    """Ends the walk through a file that refers to itself, or whose parts are countless."""

    seen: int = 0

    def enter(self, depth: int) -> None:
        self.seen += 1
        if depth > MAX_DEPTH:
            raise InputError(f"its structs, cells or groups are nested over {MAX_DEPTH} deep")
        if self.seen > MAX_NODES:
            raise InputError(f"it holds over {MAX_NODES:,} arrays; save them as one")


def dense(values: Any) -> NDArray[Any]:
    if isinstance(values, np.ndarray):
        return values
    check_size(math.prod(values.shape))
    return np.asarray(values.toarray())


def _stack(outer: tuple[int, ...], parts: list[Variable]) -> Variable:
    """One array, whose first axes are those of the cells. Short parts are padded with zeros."""
    outer = tuple(size for size in outer if size > 1)
    are_lists = all(part.size in (0, max(part.shape, default=1)) for part in parts)
    rank = max(len(part.shape) for part in parts)
    shapes = [
        (part.size,) if are_lists else part.shape + (1,) * (rank - len(part.shape))
        for part in parts
    ]
    inner = tuple(map(max, zip(*shapes, strict=True)))
    shape = outer if inner == (1,) else outer + inner

    def load() -> NDArray[Any]:
        check_size(math.prod(shape))
        stacked = np.zeros(outer + inner, complex)
        for number, (part, part_shape) in enumerate(zip(parts, shapes, strict=True)):
            if not part.size:
                raise InputError(f"element {number + 1} of {len(parts)} is empty")
            element: Any = np.unravel_index(number, outer, order="F")
            filled = (*element, *map(slice, part_shape))
            stacked[filled] = dense(part.load()).reshape(part_shape)
        return (stacked if stacked.imag.any() else stacked.real).reshape(shape)

    is_ragged = len(set(shapes)) > 1
    is_mixed = is_ragged and any(part.size == 1 for part in parts)
    mixed = "some of its elements are single numbers, which are padded with zeros like the others"
    how = "stacked and padded with zeros" if is_ragged else "stacked"
    return Variable(
        "",
        shape,
        load,
        axes=("realisation", "tap") if len(outer) == 1 and are_lists and inner != (1,) else None,
        warnings=(mixed,) if is_mixed else (),
        logical=all(part.logical for part in parts),
        remark=f"{len(parts):,} elements, {how}",
    )


def _merge(node: Node) -> Node:
    """Cells of arrays become one array, and cells of like structs one struct."""
    if not isinstance(node, Cells):
        return node
    if not node.items:
        return Variable.of("", np.empty((0, 0)))
    if len(node.items) == 1:
        return _merge(node.items[0])
    structs = [item for item in node.items if isinstance(item, dict)]
    if len(structs) == len(node.items) and len(set(map(frozenset, structs))) == 1:
        return {key: Cells(node.shape, [item[key] for item in structs]) for key in structs[0]}
    items = [_merge(item) for item in node.items]
    arrays = [item for item in items if isinstance(item, Variable) and not item.unreadable]
    return _stack(node.shape, arrays) if len(arrays) == len(items) else Cells(node.shape, items)


def flatten(name: str, node: Node, nested: bool = False) -> list[Variable]:
    """Every array in a node, under the name that MATLAB would reach it by."""
    merged = _merge(node)
    if isinstance(merged, Variable):
        if merged.unreadable:
            return [Variable.refused(name, merged.unreadable)]
        return [replace(merged, name=name, nested=nested or merged.nested or merged is not node)]
    if isinstance(merged, Cells):
        children = {f"{name}{{{number}}}": item for number, item in enumerate(merged.items, 1)}
    else:
        children = {f"{name}.{key}": item for key, item in (merged or {}).items()}
    return [found for key, item in children.items() for found in flatten(key, item, True)]

"""Which axis of an array is which, and whether its shape suggests another order."""

import math
from typing import Any, NamedTuple

from numpy.typing import NDArray

from gmpsim.channels.base import MAX_ANTENNAS
from gmpsim.errors import InputError
from gmpsim.options import canonical, unknown

AXES = ("realisation", "tap", "rx", "tx")
TIMED_AXES = ("realisation", "time", "tap", "rx", "tx")
Order = tuple[str, ...]

_SYNONYMS = {"realization": "realisation", "snapshot": "realisation", "path": "tap", "delay": "tap"}
_COMMON_ORDERS: dict[int, list[Order]] = {
    2: [("realisation", "tap"), ("tap", "realisation")],
    3: [("tap", "rx", "tx"), ("rx", "tx", "tap")],
    4: [
        AXES,
        ("rx", "tx", "tap", "realisation"),
        ("realisation", "rx", "tx", "tap"),
        ("tap", "rx", "tx", "realisation"),
    ],
}
"""The orders that people use, for each number of axes."""
_FEW = 8
"""A first axis up to this long may as well be antennas or taps as realisations."""


class Arranged(NamedTuple):
    values: NDArray[Any]
    """[realisation, tap, rx, tx]."""
    axes: Order
    warnings: tuple[str, ...] = ()


def parse_axis(value: object) -> str:
    name = canonical(value).removesuffix("s")
    name = _SYNONYMS.get(name, name)
    if name not in TIMED_AXES:
        raise ValueError(unknown("axis", value, (*AXES, "time")))
    return name


def spelt(axes: Order) -> str:
    return f"[{', '.join(axes)}]"


def _implausibility(shape: tuple[int, ...], order: Order) -> float:
    """Score an order of the axes by its antenna counts, which are mostly small powers of two."""
    antennas = [size for size, axis in zip(shape, order, strict=True) if axis in ("rx", "tx")]
    return math.log2(max(antennas, default=1)) + sum(size.bit_count() > 1 for size in antennas)


def _likeliest(shape: tuple[int, ...], orders: list[Order]) -> Order:
    def rank(order: Order) -> tuple[float, int]:
        return _implausibility(shape, order), -dict(zip(order, shape, strict=True)).get(
            "realisation", 1
        )

    return min(orders, key=rank)


def _meaning(shape: tuple[int, ...], order: Order) -> str:
    sizes = dict(zip(order, shape, strict=True))
    counts = []
    for axis in AXES:
        if axis in sizes:
            is_plural = axis in ("realisation", "tap") and sizes[axis] != 1
            counts.append(f"{sizes[axis]:,} {axis}s" if is_plural else f"{sizes[axis]:,} {axis}")
    return ", ".join(counts)


def _hint(shape: tuple[int, ...]) -> str:
    if len(shape) > len(AXES):
        shape = tuple(size for size in shape if size > 1) or (1,)
    if len(shape) > len(AXES):
        return f"a channel has at most the four axes {spelt(AXES)}, so save a part of it"
    order = _likeliest(shape, _COMMON_ORDERS.get(len(shape), [("tap",)]))
    orders = dict.fromkeys([order, AXES[:2]] if len(shape) == 2 else [order])
    choices = ", or ".join(f"{spelt(choice)} for {_meaning(shape, choice)}" for choice in orders)
    return f"name each axis once, as in axes: {choices}"


def _warnings(shape: tuple[int, ...]) -> tuple[str, ...]:
    """Warn if another common order fits this shape as well as the default does."""
    rival = _likeliest(shape, _COMMON_ORDERS[4][1:])
    margin = _implausibility(shape, AXES) - _implausibility(shape, rival)
    if margin < 0 or (margin == 0 and shape[0] > _FEW) or math.prod(shape) == 1:
        return ()
    return (
        f"the shape {shape} is read as {_meaning(shape, AXES)}; confirm that with "
        f"axes: {spelt(AXES)}, or write axes: {spelt(rival)} for {_meaning(shape, rival)}",
    )


def in_order(values: NDArray[Any], axes: Order, target: Order = AXES) -> NDArray[Any]:
    order = [*axes, *(axis for axis in target if axis not in axes)]
    ones = (1,) * (len(target) - values.ndim)  # MATLAB drops trailing 1s
    return values.reshape(values.shape + ones).transpose([order.index(axis) for axis in target])


def arrange(values: NDArray[Any], axes: Order | None) -> Arranged:
    """Bring an array with these axes into the order of `AXES`."""
    shape = values.shape
    if axes is None and values.ndim <= 2 and values.size == max(shape, default=1):
        axes = ("tap",)
    if axes is None and values.ndim == 4:
        rx, tx = shape[2:]
        # MATLAB's habit, realisations last, looks like many tx.
        if tx <= max(4, 2 * rx) and max(rx, tx) <= MAX_ANTENNAS:
            return Arranged(values, AXES, _warnings(shape))
    if axes and values.ndim > len(axes) and values.size == 1:
        values = values.reshape(1)
    if axes and values.ndim > len(axes) == values.squeeze().ndim:
        values = values.squeeze()
    if not axes or values.ndim > len(axes) or len(set(axes)) < len(axes):
        problem = f"the array has the shape {shape}; {_hint(shape)}"
        if shape[1:] == (2,) and not values.imag.any():
            problem += "; a CSV of real and imaginary parts needs the header re,im"
            if (values.real % 1 == 0).all() and (values.real[:, 1] >= 0).all():
                problem += "; if the commas are decimal ones, write points"
        raise InputError(problem)
    return Arranged(in_order(values, axes), axes)

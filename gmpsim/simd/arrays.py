"""Arrays with one vector lane for each frame, as Python code sees them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gmpsim.aliases.names import keep_released_names
from gmpsim.simd.values import Kind, LaneType

_ALIGNMENT = 512  # LLVM takes a vector to be aligned to its size: at most 64 doubles
WHOLE_FRAME_BYTES = 2**23
SEGMENT_BYTES = 2**19


@dataclass(frozen=True, eq=False)
class LaneArray:
    """`data` has the axes of `shape`, then (re, im) if complex, then the frames."""

    data: NDArray[Any]
    lane: LaneType

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape[: -2 if self.kind == "complex" else -1]

    @property
    def kind(self) -> Kind:
        return self.lane.kind

    def __len__(self) -> int:
        return len(self.data)

    def __getitem__(self, rows: int | slice) -> "LaneArray":
        return LaneArray(self.data[rows], self.lane)

    def reshape(self, *shape: int) -> "LaneArray":
        return LaneArray(self.data.reshape(shape + self.data.shape[len(self.shape) :]), self.lane)

    def parts(self) -> "LaneArray":
        """A real view of a complex array, with (re, im) as its last axis."""
        return LaneArray(self.data, self.lane.of("real"))

    def in_parts(self, width: int) -> "LaneArray":
        """A view of a real array with fewer lanes, and the parts of the batch as its last axis."""
        data = self.data.reshape(*self.shape, self.lane.width // width, width)
        return LaneArray(data, LaneType(self.kind, self.lane.bits, width))

    def fill(self, value: float) -> None:
        """Set every element of a real array."""
        self.data.fill(value)

    def read(self) -> NDArray[Any]:
        """A copy, as a plain array `[frame, *shape]`."""
        values = self.data
        if self.kind == "bit":
            values = np.unpackbits(values, axis=-1, count=self.lane.width, bitorder="little")
        values = np.moveaxis(values, -1, 0).copy()
        return values.view(f"c{self.lane.bits // 4}")[..., 0] if self.kind == "complex" else values

    def write(self, values: ArrayLike) -> None:
        """Fill from a plain array that broadcasts to `[frame, *shape]`."""
        rank = len(self.shape)
        values = np.asarray(values)
        values = values.reshape((1,) * (rank + 1 - values.ndim) + values.shape)
        values = values.transpose(*range(1, rank + 1), 0)
        if self.kind == "bit":
            bits = np.broadcast_to(values, (*self.shape, self.lane.width))
            self.data[...] = np.packbits(bits != 0, axis=-1, bitorder="little")
        elif self.kind == "complex":
            self.data[..., 0, :], self.data[..., 1, :] = values.real, values.imag
        else:
            self.data[...] = values.real


class Lanes:
    """Makes the arrays of one batch: `width` frames, in 32-bit or 64-bit precision.

    With `dry`, it only adds up `allocated`, and its arrays must not reach a kernel.
    """

    def __init__(self, float_bits: int, width: int, *, dry: bool = False) -> None:
        self.float_bits, self.width, self.dry = float_bits, width, dry
        self._sizes: list[int] = []

    @property
    def allocated(self) -> int:
        return sum(self._sizes)

    def narrowed(self, width: int, float_bits: int | None = None) -> "Lanes":
        """For arrays that serve a part of the batch at a time. They count towards this one's."""
        narrow = Lanes(float_bits or self.float_bits, width, dry=self.dry)
        narrow._sizes = self._sizes
        return narrow

    def zeros(self, kind: Kind, *shape: int) -> LaneArray:
        dtype = np.dtype({"bit": "u1", "word": "u4"}.get(kind, f"f{self.float_bits // 8}"))
        last = {"bit": (-(-self.width // 8),), "complex": (2, self.width)}.get(kind, (self.width,))
        size = math.prod(shape + last) * dtype.itemsize
        self._sizes.append(size)
        if self.dry:
            data = np.broadcast_to(dtype.type(0), shape + last)
        else:
            raw = np.zeros(size + _ALIGNMENT, np.uint8)
            start = -raw.ctypes.data % _ALIGNMENT
            data = raw[start : start + size].view(dtype).reshape(shape + last)
        return LaneArray(data, LaneType(kind, self.float_bits, self.width))

    def reserve(self, complex_values: int) -> None:
        """Count what a step holds in numpy's own arrays: so many complex doubles for each frame."""
        self._sizes.append(16 * complex_values * self.width)

    def real(self, *shape: int) -> LaneArray:
        return self.zeros("real", *shape)

    def complex(self, *shape: int) -> LaneArray:
        return self.zeros("complex", *shape)

    def ones(self, *shape: int) -> LaneArray:
        array = self.real(*shape)
        if not self.dry:
            array.fill(1)
        return array

    def constant(self, kind: Kind, values: NDArray[Any]) -> LaneArray:
        """An array that starts with these values in every lane."""
        array = self.zeros(kind, *values.shape)
        if not self.dry:
            array.write(values[None])
        return array

    def plain(self, values: NDArray[Any]) -> NDArray[Any]:
        """Numbers that all lanes share, in the lanes' precision."""
        size = self.float_bits // (4 if np.iscomplexobj(values) else 8)
        return np.ascontiguousarray(values, f"{'c' if np.iscomplexobj(values) else 'f'}{size}")

    def segment_length(self, kind: Kind, row_size: int, rows: int, checkpoint_rows: float) -> int:
        """How many rows of a forward recursion to keep at a time: see `segments`.

        A frame that fits a core's share of the last cache level is kept whole. A longer one is
        cut to fit the second level, but not so finely that its checkpoints outweigh a segment.
        """
        row_bytes = row_size * self.width * self.float_bits // (4 if kind == "complex" else 8)
        if rows * row_bytes <= WHOLE_FRAME_BYTES:
            return rows
        balanced = math.ceil(math.sqrt(rows * checkpoint_rows))
        return min(rows, max(SEGMENT_BYTES // row_bytes, balanced))


@dataclass(frozen=True, eq=False)
class Table:
    """A small array of plain numbers that is compiled into the kernel."""

    values: NDArray[Any]


keep_released_names(__name__)

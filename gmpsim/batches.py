"""The batch driver: the one loop that takes any number of frames through arrays of fixed width."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from gmpsim.arrays import Array, Integers
from gmpsim.simd import denormals_flushed

Poll = Callable[[], None]
"""Called often during long work. It raises if the work is no longer wanted."""


class Batch(NamedTuple):
    indices: Integers
    """[lane]: the frame in each lane. Spare lanes repeat the first frames."""
    used: int
    """The number of lanes that are not spare."""
    is_last: bool = False

    @classmethod
    def of(cls, indices: Integers, width: int, is_last: bool = False) -> Self:
        if len(indices) == width:
            return cls(indices, width, is_last)
        return cls(np.resize(indices, width), len(indices), is_last)

    @property
    def frames(self) -> Integers:
        """The indices without those of the spare lanes."""
        return self.indices[: self.used]


def batches(indices: Integers, width: int) -> Iterator[Batch]:
    for start in range(0, len(indices), width):
        stop = start + width
        yield Batch.of(indices[start:stop], width, is_last=stop >= len(indices))


def run_batches(
    indices: Integers, width: int, process: Callable[[Batch], Sequence[Array]]
) -> list[Array]:
    """Process the frames with these indices, `width` at a time, and join the results.

    `process` returns any number of arrays [lane, ...], which it must not reuse. Each comes back as
    [frame, ...]. Denormal numbers are flushed to zero meanwhile, as they are slow on some CPUs.
    """
    results = []
    with denormals_flushed():
        for batch in batches(indices, width):
            results.append([array[: batch.used] for array in process(batch)])
    return [np.concatenate(parts) for parts in zip(*results, strict=True)]

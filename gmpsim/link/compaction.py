"""Lane compaction: keeping a few slow frames from holding up a whole batch, under early stop.

Such frames are set aside until there are enough to fill a batch, and are then sent again. They go
on where they were if their loop declares its state, and otherwise start over. That changes no
result, since a frame's outcome does not depend on its batch.
"""

from collections.abc import Sequence

import numpy as np

from gmpsim.arrays import Integers
from gmpsim.link.frames import Frames
from gmpsim.simd import LaneArray, Lanes, Rows, kernel, picked, where

FEWEST_BATCHES = 3
"""Fewer would leave too few slow frames to fill a batch."""


def by_channel_strength(frames: Frames) -> Integers:
    """An order of the frames in which those of a batch tend to converge together."""
    energies = np.square(np.abs(frames.taps)).sum(axis=(-3, -2))
    return np.argsort(energies.prod(axis=-1).sum(axis=1))


@kernel
def _move_lanes(source: Rows, origins: Rows, is_filled: Rows, target: Rows) -> None:
    for i in range(len(source)):
        target[i] = where(is_filled[0], picked(source[i], origins[0]), target[i])


def _as_real(array: LaneArray) -> LaneArray:
    return array.parts().reshape(-1) if array.kind == "complex" else array


class _SavedBatch:
    """Copies of a loop's state arrays, which are filled a few lanes at a time."""

    def __init__(self, lanes: Lanes, state: Sequence[LaneArray]) -> None:
        self._state = [_as_real(array) for array in state]
        self._copies = [lanes.ones(len(array)) for array in self._state]
        self._origins, self._is_filled = lanes.zeros("word", 1), lanes.zeros("bit", 1)
        self._moves = [
            _move_lanes.bind(array, self._origins, self._is_filled, copy)
            for array, copy in zip(self._state, self._copies, strict=True)
        ]

    def save(self, from_lanes: Integers, to_lanes: Integers) -> None:
        is_filled = np.zeros((self._origins.lane.width, 1), bool)
        is_filled[to_lanes] = True
        self._is_filled.write(is_filled)
        self._origins.data[0, to_lanes] = from_lanes
        for move in self._moves:
            move()

    def restore(self) -> None:
        for array, copy in zip(self._state, self._copies, strict=True):
            array.data[...] = copy.data


class WaitingFrames:
    """The queue of one loop's slow frames. It never holds two whole batches."""

    def __init__(self, lanes: Lanes, state: Sequence[LaneArray]) -> None:
        """With no `state`, frames start over."""
        self._width, self.resumes = lanes.width, bool(state)
        self._filling, self._overflow = _SavedBatch(lanes, state), _SavedBatch(lanes, state)
        self._frames: list[int] = []
        self._iterations: list[int] = []

    def __len__(self) -> int:
        return len(self._frames)

    def clear(self) -> None:
        self._frames.clear()
        self._iterations.clear()

    def is_worth_waiting(self, count: int, iterations: int, sending: float) -> bool:
        """Whether what so many frames must repeat costs less than one more iteration of idle lanes.

        They have had so many iterations. `sending` is the cost of sending a batch, in iterations.
        """
        repeated = sending if self.resumes else sending + iterations
        return count * repeated < self._width - count

    def add(self, lanes: Integers, frames: Integers, iterations: Integers) -> None:
        """Set aside the frames in these lanes, which have had so many iterations.

        Less than a batch must be waiting.
        """
        if self.resumes:
            positions = len(self) + np.arange(len(lanes))
            fits = positions < self._width
            self._filling.save(lanes[fits], positions[fits])
            if not fits.all():
                self._overflow.save(lanes[~fits], positions[~fits] - self._width)
        self._frames += frames.tolist()
        self._iterations += iterations.tolist() if self.resumes else [0] * len(frames)

    def take(self) -> tuple[Integers, Integers]:
        """At most a batch of frames, and the iterations that each has behind it."""
        frames, iterations = self._frames[: self._width], self._iterations[: self._width]
        del self._frames[: self._width], self._iterations[: self._width]
        self._filling, self._overflow = self._overflow, self._filling
        return np.array(frames), np.array(iterations)

    def restore(self) -> None:
        """Write the state of the frames taken last into the loop's arrays."""
        self._overflow.restore()

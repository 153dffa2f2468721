"""Keeping a few slow frames from holding a whole batch, under early stop.

Such frames wait until there are enough to fill a batch, and are then sent again. They go on where
they were if their receiver shows its memory, and else start over. That changes no result, since a
frame's outcome does not depend on its batch.
"""

from collections.abc import Sequence

import numpy as np

from gmpsim.arrays import Integers
from gmpsim.link.frames import Frames
from gmpsim.simd import LaneArray, Lanes, Rows, kernel, picked, where

FEWEST_BATCHES = 3
"""Fewer would leave too few stragglers to fill a batch."""


def like_together(frames: Frames) -> Integers:
    """The frames by the strength of their channels, so that those of a batch converge together."""
    energies = np.square(np.abs(frames.taps)).sum(axis=(-3, -2))
    return np.argsort(energies.prod(axis=-1).sum(axis=1))


@kernel
def _move_lanes(source: Rows, origins: Rows, is_filled: Rows, target: Rows) -> None:
    for i in range(len(source)):
        target[i] = where(is_filled[0], picked(source[i], origins[0]), target[i])


class Stragglers:
    """One receiver's waiting frames, in two rooms of a batch each that fill in turn."""

    def __init__(self, lanes: Lanes, memory: Sequence[LaneArray]) -> None:
        """With no `memory`, frames start over."""
        self._width, self.resumes = lanes.width, bool(memory)
        self._memory = [own.parts().reshape(-1) if own.kind == "complex" else own for own in memory]
        self._rooms = [[lanes.ones(len(own)) for own in self._memory] for _ in range(2)]
        self._origins, self._is_filled = lanes.zeros("word", 1), lanes.zeros("bit", 1)
        self._moves = [
            [
                _move_lanes.bind(own, self._origins, self._is_filled, kept)
                for own, kept in zip(self._memory, room, strict=True)
            ]
            for room in self._rooms
        ]
        self.clear()

    def clear(self) -> None:
        self._places: list[int] = []
        self._depths: list[int] = []

    def __len__(self) -> int:
        return len(self._places)

    def are_worth_leaving(self, count: int, done: int, sending: float) -> bool:
        """Whether what they must repeat costs less than the idle lanes do in one more iteration.

        `sending` is the cost of sending a batch, in iterations.
        """
        return count * (sending + (0 if self.resumes else done)) < self._width - count

    def leave(self, lanes: Integers, places: Integers, depths: Integers) -> None:
        """These lanes' frames have had `depths` iterations. Under a batch must be waiting."""
        rooms, seats = np.divmod(len(self) + np.arange(len(lanes)), self._width)
        for room in range(rooms[-1] + 1 if self.resumes else 0):
            is_filled = np.zeros((self._width, 1), bool)
            is_filled[seats[rooms == room]] = True
            self._is_filled.write(is_filled)
            self._origins.data[0, seats[rooms == room]] = lanes[rooms == room]
            for move in self._moves[room]:
                move()
        self._places += places.tolist()
        self._depths += (depths * self.resumes).tolist()

    def call_up(self) -> tuple[Integers, Integers]:
        """The places and depths of at most a batch, which `restore` then brings back."""
        places, depths = self._places[: self._width], self._depths[: self._width]
        del self._places[: self._width], self._depths[: self._width]
        self._rooms.reverse()
        self._moves.reverse()
        return np.array(places), np.array(depths)

    def restore(self) -> None:
        for own, kept in zip(self._memory, self._rooms[1], strict=True):
            own.data[...] = kept.data

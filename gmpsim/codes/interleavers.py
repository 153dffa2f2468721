"""Interleavers. Each is drawn once, from the scenario's seed."""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import OptionError
from gmpsim.options import Block, Integer, option
from gmpsim.simd import Purpose, Rows, inline, kernel, permutation


class Interleaver(Block):
    permutes: ClassVar[bool] = True

    def check(self, length: int) -> None:
        """Raise OptionError if this length cannot be served."""

    @abstractmethod
    def order(self, length: int, seed: int) -> NDArray[np.int64]:
        """For each place in the sent sequence, the bit that goes there."""


class Unchanged(Interleaver):
    """Bits are sent in the encoder's order."""

    permutes: ClassVar = False

    def order(self, length: int, seed: int) -> NDArray[np.int64]:
        return np.arange(length)


class Random(Interleaver):
    """A uniformly drawn permutation."""

    def order(self, length: int, seed: int) -> NDArray[np.int64]:
        return permutation(seed, Purpose.INTERLEAVER, length)


@inline
def _fits(order: Rows, bit: int, place: int, filled: int, spread: int) -> bool:
    for other in range(max(0, place - spread), min(filled, place + spread + 1)):
        if other != place and abs(order[other] - bit) <= spread:
            return False
    return True


@kernel
def _spread_out(order: Rows, spread: int) -> bool:
    """Fill each place with the first unused bit that fits, or else trade with an earlier place."""
    for place in range(len(order)):
        unused = place
        while unused < len(order) and not _fits(order, order[unused], place, place, spread):
            unused += 1
        if unused < len(order):
            order[place], order[unused] = order[unused], order[place]
            continue
        earlier = 0
        while earlier < place - spread and not (
            _fits(order, order[earlier], place, place, spread)
            and _fits(order, order[place], earlier, place, spread)
        ):
            earlier += 1
        if earlier >= place - spread:
            return False
        order[place], order[earlier] = order[earlier], order[place]
    return True


class SRandom(Interleaver):
    """A random permutation in which bits within `spread` places end up more than `spread` apart."""

    spread: Integer = option(..., "At most √(sent bits / 2).", ge=1, le=300)

    def check(self, length: int) -> None:
        if self.spread > math.isqrt(length // 2):
            problem = f"{length} coded bits allow a spread of at most {math.isqrt(length // 2)}"
            raise OptionError("spread", problem)

    def order(self, length: int, seed: int) -> NDArray[np.int64]:
        for attempt in range(200):
            order = permutation(seed, Purpose.INTERLEAVER, length, attempt)
            if _spread_out(order, np.int64(self.spread)):
                return order
        raise OptionError("interleaver.spread", "no such permutation was found; lower the spread")

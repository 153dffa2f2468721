"""Interleavers. A random one is drawn once, from the scenario's seed."""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from gmpsim.codes.base import Code
from gmpsim.errors import OptionError
from gmpsim.options import Block, Integer, option
from gmpsim.simd import Purpose, Rows, inline, kernel, permutation


class Interleaver(Block):
    permutes: ClassVar[bool] = True

    def check(self, length: int) -> None:
        """Raise OptionError if this length cannot be served."""

    @abstractmethod
    def order(self, length: int, seed: int) -> NDArray[np.int64]:
        """For each position in the sent sequence, the bit that goes there."""

    def frame_order(
        self, code: Code, symbol_bits: int, length: int, seed: int
    ) -> NDArray[np.int64]:
        """The `order` of a frame. Override it if that depends on the code or the constellation."""
        return self.order(length, seed)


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
def _fits(order: Rows, bit: int, position: int, filled: int, spread: int) -> bool:
    for other in range(max(0, position - spread), min(filled, position + spread + 1)):
        if other != position and abs(order[other] - bit) <= spread:
            return False
    return True


@kernel
def _spread_out(order: Rows, spread: int) -> bool:
    """Give each position the first unused bit that fits, or else swap with an earlier one."""
    for position in range(len(order)):
        unused = position
        while unused < len(order) and not _fits(order, order[unused], position, position, spread):
            unused += 1
        if unused < len(order):
            order[position], order[unused] = order[unused], order[position]
            continue
        earlier = 0
        while earlier < position - spread and not (
            _fits(order, order[earlier], position, position, spread)
            and _fits(order, order[position], earlier, position, spread)
        ):
            earlier += 1
        if earlier >= position - spread:
            return False
        order[position], order[earlier] = order[earlier], order[position]
    return True


class SRandom(Interleaver):
    """A random permutation that takes bits at most `spread` apart to more than `spread` apart."""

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

"""What the options of a convolutional code mean, for its codec and its union bound alike.

A branch is the register's content: the newest bit on top of the state. It leaves the state
`branch % states` and enters the state `branch >> 1`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

Puncture = Sequence[Sequence[int]]


def _octal(digits: int) -> int:
    return int(str(digits), 8)


def _parity(words: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.asarray(np.bitwise_count(words) % 2, np.int64)


@dataclass(frozen=True)
class Register:
    """Polynomials have their most significant bit on the newest input."""

    outputs: tuple[int, ...]
    feedback: int | None
    puncture: Puncture | None

    @classmethod
    def of(cls, generators: Sequence[int], feedback: int | None, puncture: Puncture | None) -> Self:
        """Read a scenario's options, whose polynomials are octal digits.

        A generator equal to the feedback is the systematic output. That output is put before the
        generators if none is, or if the puncturing has a row to spare for it.
        """
        outputs = tuple(map(_octal, generators))
        if feedback is None:
            return cls(outputs, None, puncture)
        if feedback not in generators or len(puncture or ()) == len(generators) + 1:
            outputs = (_octal(feedback), *outputs)
        return cls(outputs, _octal(feedback), puncture)

    @property
    def states(self) -> int:
        return 1 << max(*self.outputs, self.feedback or 0).bit_length() - 1

    @cached_property
    def pattern(self) -> NDArray[np.bool_]:
        """[step, output]: which bits are sent."""
        return np.array(self.puncture or [[1]] * len(self.outputs), bool).T

    @cached_property
    def inputs(self) -> NDArray[np.int64]:
        """[branch]: its information bit."""
        return _parity(np.arange(2 * self.states) & (self.feedback or self.states))

    @cached_property
    def weights(self) -> NDArray[np.int64]:
        """[step, branch]: how many 1s it sends."""
        return self.pattern @ _parity(np.array(self.outputs)[:, None] & np.arange(2 * self.states))

    @cached_property
    def silent_loops(self) -> NDArray[np.bool_]:
        """[step, branch]: whether it lies on a loop that sends nothing but 0s.

        Dead ends are pruned in each direction. The code is linear, so no branch that is left
        merely leads from one loop to another.
        """
        silent, branch = self.weights == 0, np.arange(2 * self.states)
        leaves, enters = branch % self.states, branch >> 1
        for steps, start, end in ((silent, leaves, enters), (silent[::-1], enters, leaves)):
            reached, before = np.ones(self.states, bool), -1
            while before != (before := int(silent.sum())):
                for taken in steps:
                    taken &= reached[start]
                    reached = np.bincount(end[taken], minlength=self.states) > 0
                steps[0] &= reached[start]
        return np.asarray(silent)

    @property
    def is_catastrophic(self) -> bool:
        """Whether endlessly many information errors can hide behind a few wrong sent bits."""
        return bool((self.silent_loops & (self.inputs == 1)).any())

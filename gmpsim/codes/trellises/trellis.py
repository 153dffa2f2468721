"""The trellis of a shift register, as the tables that kernels walk.

A branch is the register's content: the newest bit on top of the state. It leaves the state
`branch % states` and enters the state `branch >> 1`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.simd import Rows, Table


class TrellisTables(NamedTuple):
    """Branches with the same output and input bits share a label."""

    bits: Rows
    """[label, j]: the output bits, then the input bit."""
    members: Rows
    """[k, label]: the branches that carry each label."""
    into: Rows
    """[group, member, 2, (state, label)]: the two branches into each state."""
    out_of: Rows
    """The same for the two branches out of each state."""


class Butterflies(NamedTuple):
    """Butterfly m joins the states 2m and 2m + 1 to m and m + states/2."""

    bits: Rows
    """[label, j]: the output bits, then the input bit."""
    labels: Rows
    """[kind, 2·(the state entered is the higher) + (the state left is odd)]."""
    members: Rows
    """[kind, k]: the butterflies with those four labels."""


@dataclass(frozen=True)
class Trellis:
    """Polynomials have their most significant bit on the newest input."""

    outputs: tuple[int, ...]
    feedback: int | None = None

    @property
    def memory(self) -> int:
        return max(*self.outputs, self.feedback or 0).bit_length() - 1

    @property
    def states(self) -> int:
        return 1 << self.memory

    @cached_property
    def connections(self) -> NDArray[np.uint8]:
        """[j, delay]: the cells that sum to each output, and in the last row to the input."""
        polynomials = np.array([*self.outputs, self.feedback or self.states])
        return np.asarray(polynomials[:, None] >> np.arange(self.memory, -1, -1) & 1, np.uint8)

    @cached_property
    def branch_bits(self) -> NDArray[np.uint8]:
        """[branch, j]: the output bits, then the input bit."""
        cells = np.arange(2 * self.states)[:, None] >> np.arange(self.memory, -1, -1) & 1
        return np.asarray(cells @ self.connections.T % 2, np.uint8)

    @property
    def _labels(self) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
        bits, label = np.unique(self.branch_bits, axis=0, return_inverse=True)
        return bits, label.ravel()

    def butterflies(self) -> Butterflies:
        bits, label = self._labels
        corners = label.reshape(2, -1, 2).swapaxes(0, 1).reshape(-1, 4)
        kinds, kind = np.unique(corners, axis=0, return_inverse=True)
        members = np.argsort(kind.ravel(), kind="stable").reshape(len(kinds), -1)
        return Butterflies(*(Table(array.astype(np.int16)) for array in (bits, kinds, members)))

    def tables(self) -> TrellisTables:
        bits, label = self._labels
        branch = np.arange(2 * self.states)
        shape = (-1, min(self.states, 8), 2, 2)  # groups are short enough to be unrolled
        into = np.stack([branch % self.states, label], axis=-1)
        out_of = np.stack([branch >> 1, label], axis=-1).reshape(2, -1, 2).swapaxes(0, 1)
        members = np.argsort(label, kind="stable").reshape(len(bits), -1).T
        arrays = (bits, members, into.reshape(shape), out_of.reshape(shape))
        return TrellisTables(*(Table(array.astype(np.int16)) for array in arrays))

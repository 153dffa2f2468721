"""Constellations of mean energy 1."""

import re
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.options import Block
from gmpsim.simd import Kind, LaneArray, Rows, Table


class Axis(NamedTuple):
    """The levels of one axis, for a kernel."""

    levels: Rows
    rungs: Rows
    """If the levels are the odd multiples of one real step, those multiples. Else zeros."""


@dataclass(frozen=True, eq=False)
class Constellation:
    """A symbol is `axes` independent choices among `levels`, which are indexed by their label.

    Square QAM has two real axes, I then Q, so that demapping costs 2√M and not M. Any other
    constellation has one axis, real or complex. A label's first bit is its most significant.
    """

    levels: NDArray[Any]
    axes: int = 1

    @property
    def axis_bits(self) -> int:
        return len(self.levels).bit_length() - 1

    @property
    def bits(self) -> int:
        return self.axes * self.axis_bits

    @property
    def kind(self) -> Kind:
        return "complex" if self.axes == 2 or np.iscomplexobj(self.levels) else "real"

    @property
    def points(self) -> NDArray[Any]:
        """Every symbol, by its label."""
        return (
            np.add.outer(self.levels, 1j * self.levels).ravel() if self.axes == 2 else self.levels
        )

    @property
    def variance_factor(self) -> float:
        """Kernels hold a Gaussian as exp(−|s − m|²/v): a real one's v is twice its variance."""
        return 2.0 if self.kind == "real" else 1.0

    @property
    def circular(self) -> "Constellation":
        """The same points as complex numbers."""
        return Constellation(self.levels.astype(complex)) if self.kind == "real" else self

    @property
    def table(self) -> Table:
        return Table(self.levels)

    @property
    def axis(self) -> Axis:
        size = len(self.levels)
        rungs = self.levels / np.abs(self.levels).max() * (size - 1)
        is_ladder = np.isrealobj(rungs) and np.allclose(
            np.sort(rungs), np.arange(1 - size, size, 2), rtol=0, atol=1e-12
        )
        if not is_ladder:
            return Axis(self.table, Table(np.zeros(size, np.int16)))
        return Axis(self.table, Table(np.rint(rungs.real).astype(np.int16)))

    def by_axis(self, symbols: LaneArray) -> LaneArray:
        """View an array of symbols as [symbol, axis]."""
        return symbols.parts() if self.axes == 2 else symbols.reshape(-1, 1)


class Modulation(Block):
    @property
    @abstractmethod
    def constellation(self) -> Constellation:
        """What a link sends: the stated points, or a rotation of them with the same error rates."""

    @property
    def stated(self) -> Constellation:
        """The points in the phase that the options give them."""
        return self.constellation

    @property
    def is_gray(self) -> bool:
        """Whether neighbouring points are known to differ in one bit."""
        return False

    def describe(self) -> str:
        return self.type


def gray_labelled(points: NDArray[Any]) -> NDArray[Any]:
    index = np.arange(len(points))
    return points[np.argsort(index ^ (index >> 1))]


def _gray_amplitudes(size: int, energy: float) -> NDArray[Any]:
    amplitudes = np.arange(size - 1.0, -size, -2)
    return gray_labelled(amplitudes * np.sqrt(energy / np.mean(amplitudes**2)))


class Standard(Modulation):
    """Gray-labelled PAM, PSK or square QAM. The label 0 is the most positive level of an axis."""

    @property
    def is_gray(self) -> bool:
        return True

    @cached_property
    def constellation(self) -> Constellation:
        name = {"bpsk": "2pam", "qpsk": "4qam"}.get(self.type, self.type)
        size = int(re.sub("[a-z]", "", name))
        if name.endswith("qam"):
            return Constellation(_gray_amplitudes(round(size**0.5), 0.5), axes=2)
        if name.endswith("pam"):
            return Constellation(_gray_amplitudes(size, 1))
        return Constellation(gray_labelled(np.exp(2j * np.pi * np.arange(size) / size)))

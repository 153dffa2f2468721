"""Constellations given as points and labels."""

import re
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from gmpsim.errors import OptionError
from gmpsim.modem.constellations import Constellation, Modulation
from gmpsim.options import ComplexArray, Listed, Revision, Text, option
from gmpsim.options.residue import SINGLE_RESIDUE

MAX_POINTS = 256
_NEARLY_A_LINE = 0.9
"""|E s²| / E |s|² about the mean: 0 for PSK and square QAM, and 1 on a line."""


def _all_differ(points: NDArray[Any]) -> bool:
    return len(np.unique((points / np.abs(points).max()).round(9))) == len(points)


def _as_real(points: NDArray[Any]) -> NDArray[Any] | None:
    """The real parts, if the imaginary ones are residue and tell no two points apart.

    The bound is that of single precision however the points were made, as so thin a constellation
    always does worse if it is equalized as circular.
    """
    is_thin = np.abs(points.imag).max() < SINGLE_RESIDUE * np.abs(points).max()
    return points.real.copy() if is_thin and _all_differ(points.real) else None


class Custom(Modulation):
    """Any points, scaled to mean energy 1. If on a line through 0, they are equalized as real."""

    points: ComplexArray = option(..., "2, 4, 8, ... or 256 complex numbers.")
    labels: Annotated[tuple[Text, ...], Listed] | None = option(
        None, "Each point's label, as bits (`011`) or as a number from 0. Default: its position."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.constellation  # noqa: B018
        return self

    def _numbers(self, size: int) -> list[int]:
        labels = [label.removeprefix("0b") for label in self.labels or map(str, range(size))]
        as_bits = all(re.fullmatch(f"[01]{{{size.bit_length() - 1}}}", label) for label in labels)
        numbers = [
            int(text, 2 if as_bits else 10) for text in labels if re.fullmatch("[0-9]+", text)
        ]
        if len(labels) != size or sorted(numbers) != list(range(size)):
            raise OptionError(
                "labels", f"must give each of 0 to {size - 1} once, as numbers or as bits"
            )
        return numbers

    @property
    def _levels(self) -> NDArray[np.complex128]:
        """By label, and of mean energy 1."""
        points = np.array(self.points, complex).ravel()
        size, largest = len(points), np.abs(points).max()
        if not 2 <= size <= MAX_POINTS or size & (size - 1):
            raise OptionError(
                "points", f"there are {size}; give a power of two from 2 to {MAX_POINTS}"
            )
        if not 1e-100 < largest < 1e100 or not _all_differ(points):
            raise OptionError("points", "must all differ, and be of a size from 1e-100 to 1e100")
        levels = points[np.argsort(self._numbers(size))] / np.sqrt(np.mean(np.abs(points) ** 2))
        return np.asarray(levels)

    @cached_property
    def stated(self) -> Constellation:
        real = _as_real(self._levels)
        return Constellation(self._levels if real is None else real)

    @cached_property
    def constellation(self) -> Constellation:
        """A line is turned onto the real axis. The noise is circular, so no error rate changes."""
        if self.stated.kind == "real":
            return self.stated
        real = _as_real(self._levels * np.exp(-0.5j * np.angle(np.sum(self._levels**2))))
        return self.stated if real is None else Constellation(real)

    @property
    def revision(self) -> Revision:
        if self.constellation.kind == "real" and self._levels.imag.any():
            return Revision(2, "points on a line through 0, up to rounding, are equalized as real")
        return Revision()

    def warnings(self) -> list[str]:
        centred = self._levels - self._levels.mean()
        is_thin = abs(np.sum(centred**2)) > _NEARLY_A_LINE * np.sum(np.abs(centred) ** 2)
        if is_thin and self.constellation.kind == "complex":
            return [
                "the points lie on or near a line, but not on one through 0, so linear receivers "
                "treat them as circular and can show an error floor"
            ]
        return []

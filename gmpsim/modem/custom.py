"""Constellations given as points and labels."""

import re
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from gmpsim.errors import OptionError
from gmpsim.modem.constellations import Constellation, Modulation
from gmpsim.options import ComplexArray, Listed, Text, option

MAX_POINTS = 256


class Custom(Modulation):
    """Any points, scaled to mean energy 1. If all are real, they are equalized as real."""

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

    @cached_property
    def constellation(self) -> Constellation:
        points = np.array(self.points, complex).ravel()
        size, largest = len(points), np.abs(points).max()
        if not 2 <= size <= MAX_POINTS or size & (size - 1):
            raise OptionError(
                "points", f"there are {size}; give a power of two from 2 to {MAX_POINTS}"
            )
        if not 1e-100 < largest < 1e100 or len(np.unique((points / largest).round(9))) < size:
            raise OptionError("points", "must all differ, and be of a size from 1e-100 to 1e100")
        levels = points[np.argsort(self._numbers(size))] / np.sqrt(np.mean(np.abs(points) ** 2))
        return Constellation(levels if levels.imag.any() else levels.real.copy())

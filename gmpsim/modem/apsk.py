"""The APSK constellations of DVB-S2 (ETSI EN 302 307-1), as GNU Radio's gr-dtv gives them."""

from functools import cached_property
from typing import Self

import numpy as np
from pydantic import model_validator

from gmpsim.errors import OptionError
from gmpsim.modem.constellations import Constellation, Modulation
from gmpsim.options import Ratio, option

_RADII: dict[str, dict[str, tuple[float, ...]]] = {
    "16apsk": {
        "2/3": (1, 3.15),
        "3/4": (1, 2.85),
        "4/5": (1, 2.75),
        "5/6": (1, 2.70),
        "8/9": (1, 2.60),
        "9/10": (1, 2.57),
    },
    "32apsk": {
        "3/4": (1, 2.84, 5.27),
        "4/5": (1, 2.72, 4.87),
        "5/6": (1, 2.64, 4.64),
        "8/9": (1, 2.54, 4.33),
        "9/10": (1, 2.53, 4.30),
    },
}
"""Of the rings, for each code rate."""
_RINGS = {
    "16apsk": [(45, (12, 14, 15, 13)), (15, (4, 0, 8, 10, 2, 6, 7, 3, 11, 9, 1, 5))],
    "32apsk": [
        (45, (17, 21, 23, 19)),
        (15, (16, 0, 1, 5, 4, 20, 22, 6, 7, 3, 2, 18)),
        (0, (24, 8, 25, 9, 13, 29, 12, 28, 30, 14, 31, 15, 11, 27, 10, 26)),
    ],
}
"""From the inside: the first point's angle in degrees, and the labels anticlockwise from there."""


class Apsk(Modulation):
    """DVB-S2's rings of 4 + 12, or 4 + 12 + 16, points with its labels."""

    code_rate: Ratio = option("3/4", "Picks the rings' radii from the standard's table.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.code_rate not in _RADII[self.type]:
            raise OptionError("code_rate", f"DVB-S2 has {', '.join(_RADII[self.type])}")
        return self

    @property
    def ring_rates(self) -> list[str]:
        """The code rates for which the standard has rings."""
        return list(_RADII[self.type])

    def describe(self) -> str:
        return f"{self.type} with the rings for rate {self.code_rate}"

    @cached_property
    def constellation(self) -> Constellation:
        points = np.empty(int(self.type.removesuffix("apsk")), complex)
        radii = _RADII[self.type][self.code_rate]
        for radius, (first, labels) in zip(radii, _RINGS[self.type], strict=True):
            turns = first / 360 + np.arange(len(labels)) / len(labels)
            points[list(labels)] = radius * np.exp(2j * np.pi * turns)
        return Constellation(points / np.sqrt(np.mean(np.abs(points) ** 2)))

"""The fixed channels of the textbooks."""

from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from gmpsim.channels.deterministic import Deterministic

TEXTBOOK_TAPS = {
    "proakis-a": (0.04, -0.05, 0.07, -0.21, -0.5, 0.72, 0.36, 0, 0.21, 0.03, 0.07),
    "proakis-b": (0.407, 0.815, 0.407),
    "proakis-c": (0.227, 0.46, 0.688, 0.46, 0.227),
    "dicode": (1, -1),
    "epr4": (1, 1, -1, -1),
}


class Textbook(Deterministic):
    """Proakis's channels A, B and C; the partial responses 1 − D and (1 − D)(1 + D)²."""

    source_key: ClassVar = "type"

    @cached_property
    def responses(self) -> NDArray[np.complex128]:
        return np.array(TEXTBOOK_TAPS[self.type], complex).reshape(1, -1, 1, 1)

    def describe(self) -> str:
        return f"{self.type}, static"

"""How much of a given number can be rounding, as the 1.2e-16j of exp(jπ) is."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

SINGLE_RESIDUE = 1e-6
"""Of the largest value: eight roundings in single precision, and the noise at 120 dB."""
DOUBLE_RESIDUE = 1e-13
"""Some hundreds of roundings in double precision, which is room for a long transform."""


def residue_share(values: NDArray[Any]) -> float:
    """The residue of the precision that the values have, whatever type holds them now."""
    with np.errstate(over="ignore"):
        is_single = np.array_equal(values, values.astype(np.complex64))
    return SINGLE_RESIDUE if is_single else DOUBLE_RESIDUE

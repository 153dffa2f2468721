"""The distance spectrum of a convolutional code."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import InputError

_TERMS = 16
_LONGEST_EVENT = 5000


def distance_spectrum(
    generators: Sequence[int], feedback: int | None, puncture: Sequence[Sequence[int]] | None
) -> NDArray[np.float64]:
    """[d]: the information errors of all error events of weight d, for each information bit.

    The arguments are those of the scenario. It ends 16 terms after the free distance.
    """
    polynomials = [
        int(str(digits), 8) for digits in ([feedback] if feedback else []) + [*generators]
    ]
    states = 1 << max(polynomials).bit_length() - 1
    branch = np.arange(2 * states)
    outputs = np.bitwise_count(branch[:, None] & polynomials).astype(int) % 2
    inputs = outputs[:, 0] if feedback else branch // states
    weights = outputs @ np.array(puncture or [[1]] * len(polynomials))
    period, size = weights.shape[1], len(polynomials) * states.bit_length() + _TERMS
    spectrum = np.zeros(size)
    for phase in range(period):
        paths = np.zeros((2, states, size))  # how many there are, and their information errors
        paths[0, 0, 0] = 1
        for step in range(_LONGEST_EVENT):
            following = np.zeros_like(paths)
            for taken in branch[states:] if step == 0 else branch:
                weight, (count, errors) = (
                    weights[taken, (phase + step) % period],
                    paths[:, taken % states],
                )
                following[:, taken >> 1, weight:] += np.array(
                    [count, errors + inputs[taken] * count]
                )[:, : size - weight]
            spectrum += following[1, 0] / period
            following[:, 0] = 0
            if spectrum.any():
                following[..., np.flatnonzero(spectrum)[0] + _TERMS :] = 0
            if not (paths := following).any():
                break
        if paths.any() or spectrum[0]:
            raise InputError("the code is catastrophic, so it has no union bound")
    return spectrum[: np.flatnonzero(spectrum)[0] + _TERMS]

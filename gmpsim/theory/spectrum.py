"""The distance spectrum of a convolutional code."""

import itertools

import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import InputError
from gmpsim.options.register import Register

_TERMS = 16


def distance_spectrum(code: Register) -> NDArray[np.float64]:
    """[d]: the information errors of all error events of weight d, for each information bit.

    It ends 16 terms after the free distance.
    """
    if code.is_catastrophic:
        raise InputError("the code is catastrophic, so it has no union bound")
    if code.silent_loops[:, 1:].any():
        raise InputError("the union bound needs a code with no redundant state, and this has one")
    states, inputs, weights = code.states, code.inputs, code.weights
    branch = np.arange(2 * states)
    period, size = len(weights), len(code.outputs) * states.bit_length() + _TERMS
    spectrum = np.zeros(size)
    for phase in range(period):
        paths = np.zeros((2, states, size))  # how many there are, and their information errors
        paths[0, 0, 0] = 1
        for step in itertools.count():  # every loop gains weight, so every path ends
            following = np.zeros_like(paths)
            for taken in branch[states:] if step == 0 else branch:
                weight, (count, errors) = (
                    weights[(phase + step) % period, taken],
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
    return spectrum[: np.flatnonzero(spectrum)[0] + _TERMS]

"""Recognizing Gray-labelled PAM and square QAM by their points and labels."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import InputError
from gmpsim.modem import Modulation

_GRID_TOLERANCE = 1e-6
"""How far a point may lie from the ideal grid, in half steps: room for single precision."""


class GrayPam(NamedTuple):
    """One axis of a constellation: equally spaced levels with the binary-reflected Gray code."""

    labels: NDArray[np.int64]
    """The bits of each level, from one end of the axis to the other, shape (levels, bits)."""
    symbol_bits: int
    """The bits of a whole symbol, which has one such axis or two."""
    exponent: float
    """A quarter of the squared distance between neighbouring levels, at Es = 1."""


def _bits(numbers: NDArray[np.int64], width: int) -> NDArray[np.int64]:
    return (numbers[:, None] >> np.arange(width)) & 1


def _ideal_axis(symbol_bits: int, axes: int) -> GrayPam:
    axis_bits = symbol_bits // axes
    levels = np.arange(2**axis_bits)
    labels = _bits(levels ^ (levels >> 1), axis_bits)
    return GrayPam(labels, symbol_bits, 3 / (axes * (len(levels) ** 2 - 1)))


def _bit_patterns(labels: NDArray[np.int64]) -> set[bytes]:
    """Return each bit's values over all points, whatever the bits' order and polarity."""
    return {column.tobytes() for column in (labels != labels[0]).T}


def _is_made_of(points: NDArray[Any], axis: GrayPam, axes: int) -> bool:
    """Tell whether the points, indexed by label, are so many copies of this axis at any phase."""
    corner = points[np.abs(points).argmax()]
    corner_phase = np.pi / 4 if axes == 2 else 0
    upright = points * np.exp(1j * (corner_phase - np.angle(corner)))
    scaled = upright / math.sqrt(axis.exponent)

    # The ideal levels are now the odd integers from -highest to highest.
    highest = len(axis.labels) - 1
    coordinates = np.array([scaled.real, scaled.imag])
    indices = np.rint((coordinates[:axes] + highest) / 2).clip(0, highest).astype(int)
    coordinates[:axes] -= 2 * indices - highest
    if np.abs(coordinates).max() > _GRID_TOLERANCE * highest:
        return False

    gray_labels = np.hstack([axis.labels[levels] for levels in indices])
    given_labels = _bits(np.arange(len(points)), axis.symbol_bits)
    return _bit_patterns(gray_labels) == _bit_patterns(given_labels)


def gray_axis(modulation: Modulation) -> GrayPam:
    """Return one axis of a modulation that is Gray PAM or square QAM, or raise an InputError.

    A rotation of the points, or an exchange or inversion of bits, changes no error rate.
    """
    constellation = modulation.constellation
    for axes in (1, 2):
        if constellation.bits % axes == 0:
            axis = _ideal_axis(constellation.bits, axes)
            if _is_made_of(constellation.points, axis, axes):
                return axis
    known = "there are theory curves for Gray-labelled BPSK, PAM and square QAM"
    raise InputError(f"{known}, not for {modulation.type}")

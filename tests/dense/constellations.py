"""Constellations, and the passage between bits' LLRs and Gaussians of symbols."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from dense.llrs import all_labels, bit_llrs, log_weights
from dense.table import Table

VARIANCE_FLOOR = 1e-7


class Gaussian(NamedTuple):
    """exp(−w|s|² + 2 Re(conj(s) ξ)) for each [frame, symbol], whether s is real or complex."""

    xi: np.ndarray
    w: np.ndarray

    def times(self, other):
        return Gaussian(self.xi + other.xi, self.w + other.w)


class Constellation:
    """`points` are indexed by their label. LLRs are [frame, symbol, position]."""

    def __init__(self, points, is_square=False):
        self.points = points / np.sqrt(np.mean(np.abs(points) ** 2))
        self.is_real = np.isrealobj(points)
        self.bits = len(points).bit_length() - 1
        self.labels = all_labels(self.bits)
        # gmpsim's limits hold for I and for Q of a square constellation, each on its own.
        self.axes = [self.points.real, 1j * self.points.imag] if is_square else [self.points]

    @property
    def circular(self):
        """The same points as complex numbers."""
        return Constellation(self.points + 0j) if self.is_real else self

    def modulate(self, bits):
        return self.points[bits.reshape(len(bits), -1, self.bits) @ 2 ** np.arange(self.bits)[::-1]]

    def weigh(self, gaussian, limit=np.inf):
        """Log weights of the points, no further than `limit` below the best on each axis."""
        xi, w = (part[..., None] for part in gaussian)
        by_axis = [2 * (xi * axis.conj()).real - w * np.abs(axis) ** 2 for axis in self.axes]
        return sum((own - own.max(axis=-1, keepdims=True)).clip(-limit) for own in by_axis)

    def moments(self, priors, weights=0):
        """The mean and variance of the points, under bits' priors and other log weights."""
        chances = special.softmax(log_weights(priors, self.labels) + weights, axis=-1)
        variance = sum(
            (chances @ np.abs(axis) ** 2 - np.abs(chances @ axis) ** 2).clip(VARIANCE_FLOOR)
            for axis in self.axes
        )
        return chances @ self.points, variance

    def project(self, priors, weights=0):
        """The Gaussian with those moments."""
        mean, variance = self.moments(priors, weights)
        w = (0.5 if self.is_real else 1) / variance
        return Gaussian(w * mean, w)

    def llrs(self, gaussian):
        return bit_llrs(self.weigh(gaussian), self.labels)

    def extrinsic_llrs(self, message, priors):
        weights = self.weigh(message) + log_weights(priors, self.labels)
        return bit_llrs(weights, self.labels) - priors


def gray(points):
    labelled = np.empty_like(points)
    for place, point in enumerate(points):
        labelled[place ^ (place >> 1)] = point
    return labelled


def amplitudes(size):
    return gray(np.linspace(1, -1, size))


def pam(size, options):
    return Constellation(amplitudes(size))


def psk(size, options):
    return Constellation(gray(np.exp(2j * np.pi * np.arange(size) / size)))


def qam(size, options):
    levels = amplitudes(math.isqrt(size))
    return Constellation(np.array([i + 1j * q for i in levels for q in levels]), is_square=True)


def cross(size, options):
    """Each outer column of a Gray rectangle becomes the end of a row above or below it."""
    rows, points = math.isqrt(size // 2), []
    for i in np.rint(amplitudes(2 * rows) * (2 * rows - 1)):
        for q in np.rint(amplitudes(rows) * (rows - 1)):
            x, y = abs(i), abs(q)
            if 2 * x > 3 * rows:
                x, y = (x - rows, 2 * rows - y) if 2 * y > rows else (2 * rows - x, y + rows)
            points.append(complex(math.copysign(x, i), math.copysign(y, q)))
    return Constellation(np.array(points))


def apsk(rings, degrees, options):
    """Each label's ring and angle, as GNU Radio lists them, with the radii for rate 3/4."""
    radii = np.array([1, 2.85] if len(degrees) == 16 else [1, 2.84, 5.27])
    return Constellation(radii[list(map(int, rings))] * np.exp(1j * np.radians(degrees)))


APSK_16 = [45, -45, 135, -135, 15, -15, 165, -165, 75, -75, 105, -105, 45, -45, 135, -135]
APSK_32 = [45, 75, -45, -75, 135, 105, -135, -105, 22.5, 67.5, -45, -90, 135, 90, -157.5, -112.5]
APSK_32 += [15, 45, -15, -45, 165, 135, -165, -135, 0, 45, -22.5, -67.5, 157.5, 112.5, 180, -135]


def custom(options):
    given = np.array([complex(point) for point in options["points"]])
    labels = [int(label, 2) for label in options["labels"] or []] or range(len(given))
    points = np.empty_like(given)
    points[labels] = given
    return Constellation(np.real_if_close(points))


MODULATIONS = Table(
    __file__,
    {
        "bpsk": partial(pam, 2),
        "qpsk": partial(qam, 4),
        **{f"{size}qam": partial(qam, size) for size in (16, 64, 256, 1024, 4096)},
        **{f"{size}qam": partial(cross, size) for size in (32, 128)},
        "16apsk": partial(apsk, "1111111111110000", APSK_16),
        "32apsk": partial(apsk, "11111111222222221010101022222222", APSK_32),
        **{f"{size}psk": partial(psk, size) for size in (8, 16, 32, 64)},
        **{f"{size}pam": partial(pam, size) for size in (4, 8, 16, 32)},
        "custom": custom,
    },
)

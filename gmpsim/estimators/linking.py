"""Linking the windows, for taps that stay correlated for longer than one window lasts.

Each window's white weights w become a state of a Gauss-Markov chain, w′ = F w + e, in which
F = E[w′ wᴴ] is exact for neighbours. A filter in each direction then tells a window what all
observations outside it say.

One window is too short to show how a much slower component goes on. So a spectrum is split by
time scale, and each part has basis functions over a span that suits it. Its weights pass unchanged
between the windows of one span. A line of sight has a single weight for the whole frame.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from gmpsim.arrays import Array, Integers
from gmpsim.baseband.spectra import Blend, Spectrum
from gmpsim.estimators.basis import leading_modes

_SCALE_RATIO = 8
"""Between the spans of one time scale and the next. The chain follows the scales in between."""
_SPAN_CYCLES = 2
_SPAN_POINTS = 64
"""They resolve the skirts of a part that takes `_SPAN_CYCLES` cycles over its span."""
_DEVIATIONS = 3.3
"""They hold 99.9% of a Gaussian spectrum."""

NONE = -1


class Links(NamedTuple):
    """The tables of the two filters and the smoother. They are empty if windows stand alone."""

    bases: Array
    """[(window, knot of the window), group, function]."""
    tasks: NDArray[np.int32]
    """[task, (window, first knot, last knot, message, other message, transition, new message)].

    A task fits the observations between two of a window's knots, together with up to two messages.
    With a transition, it then writes a message for the next window. Without, it writes the taps.
    """
    adjoints: Array
    """[transition, group, function, function]: Fᴴ."""
    innovations: Array
    """[transition, group, function, function]: the covariance I − F Fᴴ of e."""

    @classmethod
    def none(cls, basis: Array) -> "Links":
        _, groups, size = basis.shape
        matrices = np.zeros((0, groups, size, size), basis.dtype)
        return cls(basis[:0], np.zeros((0, 7), np.int32), matrices, matrices)


class Windows(NamedTuple):
    starts: Integers
    """[window]: its first knot."""
    length: int
    """In intervals between knots."""
    spacing: float
    """The samples from one knot to the next."""


def _components(spectrum: Spectrum, share: float = 1) -> Iterator[tuple[Spectrum, float]]:
    if not isinstance(spectrum, Blend):
        yield spectrum, share
        return
    for part, part_share in zip(spectrum.parts, spectrum.shares, strict=True):
        yield from _components(part, share * part_share / sum(spectrum.shares))


def _centre_and_width(spectrum: Spectrum) -> tuple[float, float]:
    shifts, powers = spectrum.tones(1)
    centre = float(powers @ shifts)
    deviation = np.sqrt(powers @ (shifts - centre) ** 2)
    return centre, float(min(_DEVIATIONS * deviation, np.abs(shifts - centre).max()))


def _by_time_scale(spectrum: Spectrum, windows: Windows) -> dict[int, Blend]:
    """The parts of the spectrum, by the number of windows that share one span of each.

    A component's speed is its distance from the spectrum's peak, since a common shift is no fading.
    """
    components = list(_components(spectrum))
    centres, widths = np.transpose([_centre_and_width(part) for part, _ in components])
    densities = np.array([share for _, share in components]) / (widths + 1e-30)
    speeds = np.abs(centres - centres[densities.argmax()]) + widths
    count, hop = len(windows.starts), windows.starts[1] * windows.spacing
    parts: dict[int, list[tuple[Spectrum, float]]] = {}
    for component, speed in zip(components, speeds, strict=True):
        shared = 1
        while shared < count and speed * hop * min(shared * _SCALE_RATIO, count) <= _SPAN_CYCLES:
            shared = min(shared * _SCALE_RATIO, count)
        parts.setdefault(shared, []).append(component)
    return {shared: Blend(*zip(*part, strict=True)) for shared, part in parts.items()}


def _chain(part: Blend, shared: int, windows: Windows, dropped: float) -> tuple[Array, Array]:
    """One part's bases [window, knot, function], and each link's F."""
    starts, length, spacing = windows
    span = int(starts[shared - 1]) + length
    count = length + 1 if shared == 1 else min(span + 1, max(_SPAN_POINTS, length + 1))
    points = np.linspace(0, span, count).round().astype(int)
    lags = np.arange(-2 * span, 2 * span + 1, dtype=np.float64)
    correlation = sum(part.shares) * part.autocorrelation(lags * spacing)

    def covariance(knots: Integers) -> Array:
        return np.asarray(correlation[np.subtract.outer(knots, points) + 2 * span])

    powers, modes = leading_modes(covariance(points), dropped)
    whitening = modes / np.sqrt(powers)
    functions = covariance(np.arange(span + 1)) @ whitening

    @cache
    def transition(shift: int) -> Array:
        if not shift:
            return np.eye(len(powers))
        return np.asarray(whitening.conj().T @ covariance(points + shift) @ whitening)

    span_starts = starts[np.arange(len(starts)) // shared * shared]
    bases = functions[(starts - span_starts)[:, None] + np.arange(length + 1)]
    return bases, np.array([transition(shift) for shift in np.diff(span_starts)])


def _tasks(windows: Windows) -> NDArray[np.int32]:
    """First the backward filter. Then each window's estimate, and a step of the forward filter.

    Message k is what the observations after window k say of it, and the last message is what those
    before the current window say. Each filter takes only the knots that the next window lacks.
    """
    length, last = windows.length, len(windows.starts) - 1
    hops = np.diff(windows.starts)
    tasks = []
    for window in range(last, 0, -1):
        later, first_knot = window if window < last else NONE, length - hops[window - 1]
        tasks.append((window, first_knot, length, later, NONE, last + window - 1, window - 1))
    for window in range(last + 1):
        earlier, later = last if window else NONE, window if window < last else NONE
        tasks.append((window, 0, length, earlier, later, NONE, NONE))
        if window < last:
            tasks.append((window, 0, hops[window], earlier, NONE, window, last))
    return np.array(tasks, np.int32)


def link_windows(spectra: list[Spectrum], windows: Windows, dropped: float) -> Links:
    """Each spectrum is that of one group of sources. Each part may drop this much of its power."""
    groups = []
    for spectrum in spectra:
        parts = _by_time_scale(spectrum, windows).items()
        chains = [_chain(part, shared, windows, dropped) for shared, part in parts]
        by_link = zip(*(transitions for _, transitions in chains), strict=True)
        joined = np.array([block_diag(*transitions) for transitions in by_link])
        groups.append((np.concatenate([bases for bases, _ in chains], axis=2), joined))

    size = max(bases.shape[2] for bases, _ in groups)
    padded_bases, padded_transitions = [], []
    for bases, transitions in groups:
        spare = (0, size - bases.shape[2])
        padded_bases.append(np.pad(bases, [(0, 0), (0, 0), spare]).reshape(-1, size))
        padded_transitions.append(np.pad(transitions, [(0, 0), spare, spare]))

    # Rounding can lift a correlation above 1, which would give e a negative variance.
    left, correlations, right = np.linalg.svd(np.stack(padded_transitions, axis=1))
    forward = left * correlations.clip(max=1)[..., None, :] @ right
    both_ways = np.concatenate([forward, forward.conj().swapaxes(2, 3)])
    adjoints = np.ascontiguousarray(both_ways.conj().swapaxes(2, 3))
    innovations = np.eye(size) - both_ways @ adjoints
    return Links(np.stack(padded_bases, axis=1), _tasks(windows), adjoints, innovations)

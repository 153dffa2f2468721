"""What an estimator assumes of the taps, as the tables that its kernels read.

Taps are a mixture of independent sources, and each source is a broken line through some knots.
Within a window of knots, its values there are a few basis functions with white Gaussian weights:
the leading eigenvectors of its autocorrelation. Windows overlap, and only their middles are kept.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Floats
from gmpsim.baseband import ChannelStatistics
from gmpsim.baseband.spectra import Scatter, Spectrum
from gmpsim.baseband.statistics import moments_root
from gmpsim.csi import Pilots
from gmpsim.frame import Layout

LONGEST_RUN = 32
DROPPED_POWER = 1e-5
"""Of a source, in the eigenvectors that are left out. The broken line misses as much again."""
_KNOT_CYCLES = 0.06
"""Between knots, of the largest shift of a Jakes spectrum."""
_WINDOW_CYCLES, _FEWEST_INTERVALS = 3, 12
_NO_PRIOR = 1e3
"""The deviation that least squares allows a tap."""
_BLOCKS_IN_A_WINDOW = 6
_PILOTS_AVERAGED = 8

SmallIntegers = NDArray[np.int32]


class Knots(NamedTuple):
    """Where each sample of a frame lies among the knots."""

    interval: SmallIntegers
    along: Floats
    """From 0 at the interval's first knot to 1 at its second; further, beyond the outer knots."""

    @classmethod
    def through(cls, knots: Floats, sample_count: int) -> "Knots":
        times = np.arange(sample_count)
        interval = (np.searchsorted(knots, times, "right") - 1).clip(0, len(knots) - 2)
        along = (times - knots[interval]) / np.diff(knots)[interval]
        return cls(interval.astype(np.int32), along)

    @classmethod
    def quasi_static(cls, sample_count: int) -> "Knots":
        return cls(np.zeros(sample_count, np.int32), np.zeros(sample_count))


class Model(NamedTuple):
    grid: Knots
    runs: SmallIntegers
    """[run, (start, stop)]: the observations that are used, in pieces within one interval."""
    windows: SmallIntegers
    """[window, (its first knot, the first that it keeps, the first that it leaves to the next)]."""
    mixing: Floats
    """[source, tap]."""
    reach: SmallIntegers
    """[source, (first tap, one past its last)]."""
    group: SmallIntegers
    """[source]: which basis it has."""
    basis: NDArray[Any]
    """[knot of a window, group, function]."""
    pairs: SmallIntegers
    """[pair, 2]: the sources that share a tap."""
    overlaps: Floats
    """[pair]: the product of their mixings."""
    share: Floats
    """[tap]: of the power."""
    floor: float
    """The power of an antenna pair that the model cannot follow."""
    misfit: float
    """The noise that stands for it in the fit. It is smooth, so a block does not average it out."""


def doppler_widths(scatters: list[Scatter]) -> tuple[float, float]:
    """The largest shift of a Jakes spectrum that bends as much; and the band of 99.9% of it."""
    bends, bands = [], []
    for _, spectrum in scatters:
        shifts, powers = spectrum.tones(1)
        order = np.argsort(-np.abs(shifts))
        bends.append((powers @ shifts**4 / 0.375) ** 0.25)
        bands.append(abs(shifts[order][powers[order].cumsum() > 1e-3][0]))
    return float(np.max(bends)), float(np.max(bends + bands))


def eigenbasis(spectrum: Spectrum, times: Floats) -> NDArray[Any]:
    """[time, function], scaled so that white weights give the spectrum's autocorrelation."""
    powers, functions = np.linalg.eigh(spectrum.autocorrelation(np.subtract.outer(times, times)))
    kept = powers.cumsum() > DROPPED_POWER * len(times)
    return np.asarray((functions[:, kept] * np.sqrt(powers[kept]))[:, ::-1])


def _windows(intervals: int, longest: int) -> tuple[SmallIntegers, int]:
    """As few as will do, of equal length; and that length."""
    if intervals <= longest:
        return np.array([[0, 0, intervals + 1]], np.int32), intervals
    margin = -(-longest // 6)
    count = -(-(intervals - 2 * margin) // (longest - 2 * margin))
    hop = -(-(intervals - 2 * margin) // count)
    starts, length = hop * np.arange(count), hop + 2 * margin
    edges = np.r_[0, starts[1:] + margin, intervals + 1]
    rows = np.column_stack([np.minimum(starts, intervals - length), edges[:-1], edges[1:]])
    return rows.astype(np.int32), length


def _runs(layout: Layout, grid: Knots) -> SmallIntegers:
    """Of a preamble, the observations that its prefix makes cyclic."""
    used = []
    if layout.preamble_length:
        used.append((layout.memory, layout.preamble_length))
    used.append((layout.preamble_samples, layout.sample_count))
    bends, runs = np.flatnonzero(np.diff(grid.interval)) + 1, []
    for start, stop in used:
        for a, b in itertools.pairwise([start, *bends[(bends > start) & (bends < stop)], stop]):
            runs += [(first, min(first + LONGEST_RUN, b)) for first in range(a, b, LONGEST_RUN)]
    return np.array(runs, np.int32)


def _assemble(
    layout: Layout,
    grid: Knots,
    windows: SmallIntegers,
    parts: list[tuple[Floats, NDArray[Any]]],
    floor: float = 0.0,
) -> Model:
    """From each group's mixing [tap, source] and basis [knot, function]."""
    mixings, bases = zip(*parts, strict=True)
    mixing, size = np.hstack(mixings).T.copy(), max(basis.shape[1] for basis in bases)
    reach = [(taps[0], taps[-1] + 1) for taps in map(np.flatnonzero, mixing)]
    overlaps, share = mixing @ mixing.T, np.square(mixing).sum(axis=0)
    norms = np.sqrt(np.outer(overlaps.diagonal(), overlaps.diagonal()))
    shares_tap = np.abs(overlaps) > 1e-9 * norms
    return Model(
        grid,
        _runs(layout, grid),
        windows,
        mixing,
        np.array(reach, np.int32),
        np.repeat(np.arange(len(parts), dtype=np.int32), [part.shape[1] for part in mixings]),
        np.stack([np.pad(part, [(0, 0), (0, size - part.shape[1])]) for part in bases], axis=1),
        np.ascontiguousarray(np.argwhere(shares_tap), np.int32),
        overlaps[shares_tap],
        share / share.sum(),
        floor,
        floor * max(1, layout.pilots.length / _PILOTS_AVERAGED),
    )


def _quasi_static(layout: Layout, mixing: Floats, deviation: float) -> Model:
    parts = [(mixing, np.full((2, 1), deviation))]
    return _assemble(layout, Knots.quasi_static(layout.sample_count), _windows(1, 1)[0], parts)


def _between_blocks(layout: Layout) -> Model:
    """Least squares has a knot in the middle of each block's observations."""
    middles = layout.pilot_indices().reshape(layout.pilot_blocks, -1).mean(axis=1)
    grid = Knots.through(middles + (layout.memory) / 2, layout.sample_count)
    windows, length = _windows(layout.pilot_blocks - 1, _BLOCKS_IN_A_WINDOW)
    parts = [(np.eye(layout.memory + 1), _NO_PRIOR * np.eye(length + 1))]
    return _assemble(layout, grid, windows, parts)


def _time_varying(layout: Layout, scatters: list[Scatter]) -> Model:
    bend, band = doppler_widths(scatters)
    last = max(layout.sample_count - 1, 1)
    intervals = min(last, max(1, math.ceil(last * bend / _KNOT_CYCLES)))
    knots = np.linspace(0, last, intervals + 1)
    longest = max(_FEWEST_INTERVALS, int(_WINDOW_CYCLES / max(band * knots[1], 1e-9)))
    windows, length = _windows(intervals, longest)
    parts = [(mixing, eigenbasis(spectrum, knots[: length + 1])) for mixing, spectrum in scatters]
    return _assemble(
        layout, Knots.through(knots, layout.sample_count), windows, parts, 2 * DROPPED_POWER
    )


def tap_model(csi: Pilots, channel: ChannelStatistics, layout: Layout) -> Model:
    varies = csi.structure(channel).varies
    if csi.estimator == "ls":
        apart = np.eye(channel.shape.taps)
        return _between_blocks(layout) if varies else _quasi_static(layout, apart, _NO_PRIOR)
    scatters = csi.assumed(channel)
    if varies:
        return _time_varying(layout, scatters)
    return _quasi_static(
        layout, moments_root(np.sum([mixing @ mixing.T for mixing, _ in scatters], 0)), 1.0
    )

"""What an estimator assumes of the taps, as the tables that its kernels read.

Taps are a mixture of independent sources, and each source is a broken line through some knots.
Within a window of knots, its values there are a few basis functions with white Gaussian weights:
the leading eigenvectors of its autocorrelation. Windows overlap, and only their middles are kept.
Where a window would miss much that lies outside it, the windows are linked: see `linking`.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Floats
from gmpsim.baseband import ChannelStatistics
from gmpsim.baseband.spectra import Scatter
from gmpsim.baseband.statistics import moments_root
from gmpsim.csi import Pilots
from gmpsim.estimators.basis import DROPPED_POWER, doppler_widths, eigenbasis
from gmpsim.estimators.linking import Links, Windows, link_windows
from gmpsim.frame import Layout

LONGEST_RUN = 32
_KNOT_CYCLES = 0.06
"""Between knots, of the largest shift of a Jakes spectrum. The broken line then misses
`DROPPED_POWER`, and that falls with the fourth power of the spacing."""
_FEWEST_KNOT_CYCLES = 0.006
LOWEST_FLOOR = 2 * DROPPED_POWER * (_FEWEST_KNOT_CYCLES / _KNOT_CYCLES) ** 4
_LASTING_CORRELATION = 0.25
"""Windows are linked if more is left after a window's length. A Jakes spectrum leaves 0.19."""
_SPARSE_PILOT_CYCLES = 0.3
"""They are also linked if the pilot blocks are further apart, so that a margin has hardly any."""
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
    links: Links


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
    links: Links | None = None,
) -> Model:
    """From each group's mixing [tap, source] and basis [knot, function]."""
    mixings, bases = zip(*parts, strict=True)
    mixing, size = np.hstack(mixings).T.copy(), max(basis.shape[1] for basis in bases)
    reach = [(taps[0], taps[-1] + 1) for taps in map(np.flatnonzero, mixing)]
    overlaps, share = mixing @ mixing.T, np.square(mixing).sum(axis=0)
    norms = np.sqrt(np.outer(overlaps.diagonal(), overlaps.diagonal()))
    shares_tap = np.abs(overlaps) > 1e-9 * norms
    basis = np.stack([np.pad(part, [(0, 0), (0, size - part.shape[1])]) for part in bases], axis=1)
    return Model(
        grid,
        _runs(layout, grid),
        windows,
        mixing,
        np.array(reach, np.int32),
        np.repeat(np.arange(len(parts), dtype=np.int32), [part.shape[1] for part in mixings]),
        basis,
        np.ascontiguousarray(np.argwhere(shares_tap), np.int32),
        overlaps[shares_tap],
        share / share.sum(),
        floor,
        floor * max(1, layout.pilots.length / _PILOTS_AVERAGED),
        links or Links.none(basis),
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


def _pilot_period(layout: Layout) -> float:
    """The mean number of samples from one pilot block to the next; with a preamble, the frame's."""
    if not layout.pilot_blocks:
        return layout.sample_count
    return (layout.burst_length - layout.pilots.length) / (layout.pilot_blocks - 1)


def _knot_cycles(layout: Layout, bend: float, floor_db: float | None) -> float:
    """Two intervals to a pilot period miss a sixteenth of what the lines of `ls` must miss."""
    cycles = min(_KNOT_CYCLES, bend * _pilot_period(layout) / 2)
    if floor_db is not None:
        cycles = min(cycles, _KNOT_CYCLES * (10 ** (floor_db / 10) / 2 / DROPPED_POWER) ** 0.25)
    return max(cycles, _FEWEST_KNOT_CYCLES)


def _shares(scatters: list[Scatter]) -> Floats:
    powers = np.array([np.square(mixing).sum() for mixing, _ in scatters])
    return np.asarray(powers / powers.sum())


def _needs_links(layout: Layout, scatters: list[Scatter], windows: Windows) -> bool:
    if len(windows.starts) == 1:
        return False
    bend, _ = doppler_widths(scatters)
    if layout.pilot_blocks and bend * _pilot_period(layout) > _SPARSE_PILOT_CYCLES:
        return True
    lags = np.linspace(1, 2, 65) * windows.length * windows.spacing
    correlations = np.abs([spectrum.autocorrelation(lags) for _, spectrum in scatters])
    return bool(np.max(_shares(scatters) @ correlations) > _LASTING_CORRELATION)


def _floor(
    layout: Layout, scatters: list[Scatter], bases: list[NDArray[Any]], dropped: float
) -> float:
    """What the basis and the broken line miss. That is no more than the taps change in a frame."""
    floors = []
    for scatter, basis in zip(scatters, bases, strict=True):
        left_out = max(dropped, 1 - np.square(np.abs(basis)).sum() / len(basis))
        turn = 2 * np.pi * doppler_widths([scatter])[0] * layout.sample_count
        floors.append(min(left_out + dropped, turn**2))
    return float(_shares(scatters) @ floors)


def _time_varying(layout: Layout, scatters: list[Scatter], floor_db: float | None) -> Model:
    bend, band = doppler_widths(scatters)
    cycles = _knot_cycles(layout, bend, floor_db)
    dropped = DROPPED_POWER * (cycles / _KNOT_CYCLES) ** 4
    last = max(layout.sample_count - 1, 1)
    intervals = min(last, max(1, math.ceil(last * bend / cycles)))
    knots = np.linspace(0, last, intervals + 1)
    longest = max(_FEWEST_INTERVALS, int(_WINDOW_CYCLES / max(band * knots[1], 1e-9)))
    rows, length = _windows(intervals, longest)

    mixings, spectra = zip(*scatters, strict=True)
    bases = [eigenbasis(spectrum, knots[: length + 1], dropped) for spectrum in spectra]
    floor = _floor(layout, scatters, bases, dropped)
    windows, links = Windows(rows[:, 0].astype(int), length, knots[1]), None
    if _needs_links(layout, scatters, windows):
        links = link_windows(list(spectra), windows, dropped)
        bases = list(links.bases[: length + 1].swapaxes(0, 1))
    grid, parts = Knots.through(knots, layout.sample_count), list(zip(mixings, bases, strict=True))
    return _assemble(layout, grid, rows, parts, floor, links)


def tap_model(csi: Pilots, channel: ChannelStatistics, layout: Layout) -> Model:
    varies = csi.structure(channel).varies
    if csi.estimator == "ls":
        apart = np.eye(channel.shape.taps)
        return _between_blocks(layout) if varies else _quasi_static(layout, apart, _NO_PRIOR)
    scatters = csi.assumed(channel)
    if varies:
        return _time_varying(layout, scatters, csi.floor_db)
    return _quasi_static(
        layout, moments_root(np.sum([mixing @ mixing.T for mixing, _ in scatters], 0)), 1.0
    )

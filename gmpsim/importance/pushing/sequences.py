"""The mistakes of a receiver that weighs whole sequences: short runs Δ that the channel hides.

The LLR between the sent sequence and that rival is ΔᴴGΔ − 2 Re(Δᴴ r), with r the matched filter's
output for the noise. A run is possible only where every symbol has a neighbour at its step.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Floats, Integers
from gmpsim.importance.pushing.family import (
    LARGEST_EXPONENT,
    Family,
    Medium,
    Mistakes,
    Samples,
    Sent,
    Ways,
    bits_of,
)
from gmpsim.modem import Constellation
from gmpsim.simd import Lanes, Rows, fill, kernel, zero

_BEAM, _LONGEST, _WIDEST_GAP = 200, 32, 8
_MOST_STEPS, _RUNS_FOR_EACH_START, _MOST_RUNS = 24, 32, 384
_LEAST_HIDING, _MISSED_SHARE = 0.05, 1e-3


class Runs(NamedTuple):
    """Arrays are [run, k], filled up with the step 0, which changes nothing."""

    places: Integers
    """Symbols, from the first antenna at the run's first time."""
    steps: Integers
    distances: Floats
    """[run]: ΔᴴGΔ."""
    log_shares: Floats
    """[run]: of the data that allows it."""

    @property
    def log_chances(self) -> Floats:
        return self.log_shares - self.distances / 4

    def take(self, chosen: Integers) -> "Runs":
        return Runs(*(array[chosen] for array in self))  # type: ignore[arg-type]


def _neighbours(points: Samples) -> tuple[Samples, Integers]:
    """The shortest steps, and [label, step]: the label that each leads to, or −1."""
    near = np.argsort(np.abs(points[:, None] - points).round(9), axis=1, kind="stable")[:, :13]
    changes = (points[near] - points[:, None]).round(9)
    steps = np.unique(changes)
    steps = steps[np.argsort(np.abs(steps).round(6), kind="stable")][: _MOST_STEPS + 1]
    steps = steps[np.abs(steps) < 2.01 * abs(steps[1])]
    matches = np.abs(changes[..., None] - steps) < 1e-6
    return steps, np.where(matches, near[..., None], -1).max(axis=1)


def _likeliest(runs: Runs, count: int) -> Runs:
    return runs.take(np.argsort(-runs.log_chances.round(9), kind="stable")[:count])


def _search(medium: Medium, steps: Samples, log_shares: Floats) -> Runs:
    """A beam search, which makes the likeliest runs of each length one step longer."""
    first, step = np.indices((medium.tx, len(steps) - 1)).reshape(2, -1, 1)
    own = np.square(np.abs(steps[step + 1])) * medium.gram(first, first).real
    found = [Runs(first, step + 1, own[:, 0], log_shares[step[:, 0] + 1])]
    widest = min(medium.delays * medium.tx - 1, _WIDEST_GAP * medium.tx)
    while len(found) < _LONGEST and len(found[-1].steps):
        runs = found[-1]
        parent, gap, step = np.indices((len(runs.steps), widest, len(steps) - 1)).reshape(3, -1)
        places, step = runs.places[:, -1:] + 1 + np.arange(widest), step + 1
        couplings = medium.gram(runs.places[:, :, None], places[:, None])
        crosses = (steps[runs.steps].conj()[..., None] * couplings).sum(axis=1)[parent, gap]
        own = np.square(np.abs(steps[step])) * medium.gram(places, places).real[parent, gap]
        crosses = 2 * (crosses * steps[step]).real
        distances = runs.distances[parent] + own + crosses
        shares = runs.log_shares[parent] + log_shares[step]
        best = np.argsort((distances / 4 - shares).round(9), kind="stable")
        best = best[(crosses < -_LEAST_HIDING * own)[best]][:_BEAM]  # else it begins another run
        places = np.column_stack([runs.places[parent[best]], places[parent, gap][best]])
        longer = np.column_stack([runs.steps[parent[best]], step[best]])
        found.append(Runs(places, longer, distances[best], shares[best]))
    room = [[(0, 0), (0, _LONGEST - runs.steps.shape[1])] for runs in found]
    filled = [
        (np.pad(runs.places, pad, "edge"), np.pad(runs.steps, pad), *runs[2:])
        for runs, pad in zip(found, room, strict=True)
    ]
    most = min(_RUNS_FOR_EACH_START * len(first), _MOST_RUNS)
    runs = _likeliest(Runs(*map(np.concatenate, zip(*filled, strict=True))), most)
    errors = np.exp(runs.log_chances - runs.log_chances[0]) * (runs.steps > 0).sum(axis=1)
    runs = runs.take(np.flatnonzero(errors.cumsum() - errors < (1 - _MISSED_SHARE) * errors.sum()))
    longest = (runs.steps > 0).sum(axis=1).max()
    return Runs(runs.places[:, :longest].copy(), runs.steps[:, :longest].copy(), *runs[2:])


@kernel
def _sum_runs(places: Rows, steps: Rows, scales: Rows, tx: int, factors: Rows, sums: Rows) -> None:
    """For each symbol and step, the sum of the products of `factors` over the runs through it."""
    for i in range(len(sums)):
        fill(sums[i], 0.0)
    for start in range(0, len(sums), tx):
        for run in range(len(steps)):
            if start + places[run, places.shape[1] - 1] < len(sums):
                product, length = zero(sums) + scales[run], 0
                while length < steps.shape[1] and steps[run, length]:
                    product *= factors[start + places[run, length], steps[run, length]]
                    length += 1
                for k in range(length):
                    sums[start + places[run, k], steps[run, k]] += product


class Sequences(Family):
    shares_ways = True

    def __init__(self, medium: Medium, points: Constellation) -> None:
        self.medium, self.points = medium, points
        self.steps, targets = _neighbours(points.points)
        self.allowed, labels = targets >= 0, np.arange(len(targets))[:, None]
        self.flips = bits_of(np.where(self.allowed, targets ^ labels, 0), points.bits)
        """[label, step, bit]."""
        self.runs = runs = _search(medium, self.steps, np.log(self.allowed.mean(axis=0)))
        # Where two bits of a word lie in one run, the decoder counts that run twice.
        shares, is_step = np.exp(runs.log_chances + runs.distances.min() / 4), runs.steps > 0
        gaps = runs.places[:, None] - runs.places[:, :, None]
        run, k, other = np.nonzero((gaps > 0) & is_step[:, None] & is_step[:, :, None])
        axes = (self.steps.real == 0)[runs.steps] * (points.axes - 1)
        both = np.zeros((medium.tx, gaps.max() + 1, 2))
        where = (
            runs.places[run, k] % medium.tx,
            gaps[run, k, other],
            axes[run, k] ^ axes[run, other],
        )
        np.add.at(both, where, shares[run] * points.axes)
        single = shares @ is_step.sum(axis=1) / medium.tx
        doubled = np.log(both.clip(1e-300) / single**2) + runs.distances.min() / 2
        self.closeness = np.logaddexp(0, np.where(both > 0, doubled, -np.inf))

    def mistakes(self, sent: Sent) -> Mistakes:
        return _Mistakes(self, sent)


class _Mistakes(Mistakes):
    def __init__(self, family: Sequences, sent: Sent) -> None:
        self._family, (_, axes, width) = family, sent.labels.shape
        self._labels = sent.labels[:, -1] + sent.labels[:, 0] * len(family.points.levels) * (
            axes - 1
        )
        self._allowed = family.allowed[self._labels].swapaxes(1, 2)
        self._factors, self._sums = (Lanes(64, width).real(*self._allowed.shape[:2]) for _ in "fs")

    def _by_bit(self, factors: Samples, scales: Floats) -> Floats:
        family, self._factors.data[...] = self._family, factors
        places, steps = family.runs[:2]
        _sum_runs(places, steps, scales, np.int64(family.medium.tx), self._factors, self._sums)
        sums = self._sums.data.swapaxes(1, 2)
        bits = [(sums * own[self._labels]).sum(axis=-1) for own in np.moveaxis(family.flips, 2, 0)]
        return np.stack(bits, axis=1).reshape(len(sums), family.points.axes, -1, sums.shape[1])

    def chances(self) -> Floats:
        return self._by_bit(self._allowed, np.exp(-self._family.runs.distances / 4))

    def claims(self, noise: Samples) -> Floats:
        along = (self._family.steps.conj()[:, None] * noise[:, None]).real
        factors = self._allowed * np.exp(along.clip(max=LARGEST_EXPONENT))
        return self._by_bit(factors, np.exp(-self._family.runs.distances / 2))

    def ways(self, symbol: int, axis: int, position: int, frame: int) -> Ways:
        family, labels = self._family, self._labels[:, frame]
        runs, bit = family.runs, axis * family.points.axis_bits + position
        is_aligned = (symbol - runs.places) % family.medium.tx == 0
        run, k = np.nonzero(family.flips[labels[symbol], runs.steps, bit] & is_aligned)
        places = runs.places[run] + symbol - runs.places[run, k][:, None]
        is_inside = (places >= 0) & (places < len(labels))
        allowed = is_inside & family.allowed[labels.take(places, mode="clip"), runs.steps[run]]
        energies = runs.distances[run] / 4
        chances = allowed.all(axis=1) * np.exp(-energies)
        return Ways(chances, energies, places, family.steps[runs.steps[run]] / 2)

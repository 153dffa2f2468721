"""What is kept of a set of frames: named sums that add, from which rates and intervals follow."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Floats, Integers
from gmpsim.stats.populations import NO_POPULATIONS, Populations

GROUPS = 16
"""Each frame of a run belongs to one group, the same for every receiver and point."""
_INDEX_BITS = 39
_LAST_INDEX = 2**_INDEX_BITS - 1


class _Sample(NamedTuple):
    """Arrays are [iteration, frame]. w is a frame's weight: 1 without importance sampling."""

    first: int
    """The first frame's index in its run."""
    errors: Integers
    bits: Floats
    """w · errors."""
    frames: Floats
    """w where there are errors, else 0."""
    metrics: Mapping[str, Floats]
    """Any others that were measured, by name and unweighted."""
    weights: Floats
    """[frame]."""

    def weighted(self, name: str) -> Floats:
        """w · a metric, which is 0 if it was not measured."""
        return self.metrics.get(name, np.zeros(self.errors.shape)) * self.weights

    @property
    def information_loss(self) -> Floats:
        """w · (1 − information content)."""
        return (1 - self.metrics.get("information", np.ones(self.errors.shape))) * self.weights


@functools.lru_cache(maxsize=1)  # each sum by group asks for the same rounds
def _dealt(first_round: int, rounds: int) -> Integers:
    """[round, group]: which frame of each round of GROUPS goes to each group.

    Every round is shuffled, by SplitMix64's output function: in a fixed order, a group would keep
    drawing the same few channels of a set.
    """
    word = np.arange(first_round * GROUPS, (first_round + rounds) * GROUPS, dtype=np.uint64)
    word *= np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        word = (word ^ word >> np.uint64(shift)) * np.uint64(factor)
    return np.argsort(word.reshape(rounds, GROUPS), axis=1)


def _by_group(values: Floats, first: int) -> Floats:
    (iterations, frames), (first_round, before) = values.shape, divmod(first, GROUPS)
    rounds = -(-(before + frames) // GROUPS)
    padded = np.zeros((iterations, rounds * GROUPS))
    padded[:, before : before + frames] = values
    indices = _dealt(first_round, rounds) + GROUPS * np.arange(rounds)[:, None]
    return np.asarray(padded[:, indices].sum(1))


def group_sizes(first: int, frames: int) -> Floats:
    """[group]: how many of so many consecutive frames belong to each."""

    def before(frame: int) -> Floats:
        rounds, rest = divmod(frame, GROUPS)
        return np.asarray(rounds + (_dealt(rounds, 1)[0] < rest), float)

    return before(first + frames) - before(first)


def _worst_by_group(errors: Integers, first: int) -> Integers:
    """The errors of each group's worst frame, above bits that rise as its index falls; else 0."""
    worst = np.zeros((len(errors), GROUPS), np.int64)
    iterations, frames = np.nonzero(errors[:, : max(0, _LAST_INDEX - first)])
    indices = frames + first
    keys = errors[iterations, frames] << _INDEX_BITS | _LAST_INDEX - indices
    np.maximum.at(worst, (iterations, indices % GROUPS), keys)
    return worst


class Sum(NamedTuple):
    of: Callable[[_Sample], NDArray[Any]]
    """Gives [iteration], or [iteration, group]."""
    join: np.ufunc = np.add


SUMS = {
    "bit_errors": Sum(lambda s: s.errors.sum(1)),
    "frame_errors": Sum(lambda s: (s.errors > 0).sum(1)),
    "bit_sum": Sum(lambda s: s.bits.sum(1)),
    "bit_squares": Sum(lambda s: np.square(s.bits).sum(1)),
    "bit_peak": Sum(lambda s: s.bits.max(1, initial=0), np.maximum),
    "frame_sum": Sum(lambda s: s.frames.sum(1)),
    "frame_squares": Sum(lambda s: np.square(s.frames).sum(1)),
    "frame_peak": Sum(lambda s: s.frames.max(1, initial=0), np.maximum),
    "information_loss": Sum(lambda s: s.information_loss.sum(1)),
    "bit_groups": Sum(lambda s: _by_group(s.bits, s.first)),
    "worst_frames": Sum(lambda s: _worst_by_group(s.errors, s.first), np.maximum),
    "tap_error": Sum(lambda s: s.weighted("tap_errors").sum(1)),
    "tap_error_squares": Sum(lambda s: np.square(s.weighted("tap_errors")).sum(1)),
    "frame_error_groups": Sum(lambda s: _by_group(s.frames, s.first)),
}
"""A sum is NaN where a tally holds frames from a file that did not keep it."""


@dataclass(frozen=True, eq=False)
class Tally:
    frames: int
    sums: Mapping[str, NDArray[Any]]
    population_table: Floats = field(default_factory=lambda: NO_POPULATIONS)
    """[population, column]: under splitting, what gives the last iteration's error rates."""

    @property
    def populations(self) -> Populations | None:
        return Populations.of(self.population_table) if len(self.population_table) else None

    def with_populations(self, table: Floats) -> "Tally":
        return replace(self, population_table=table)

    @classmethod
    def of(cls, metrics: Mapping[str, NDArray[Any]], weights: Floats, first: int = 0) -> "Tally":
        """Tally consecutive frames from their metrics [frame, iteration] and weights [frame].

        The metrics are named as in `link.metrics.METRICS`, and must include the bit errors.
        """
        by_iteration = {name: np.ascontiguousarray(values.T) for name, values in metrics.items()}
        errors = by_iteration["bit_errors"].astype(np.int64)
        sample = _Sample(
            first, errors, errors * weights, (errors > 0) * weights, by_iteration, weights
        )
        return cls(len(weights), {name: total.of(sample) for name, total in SUMS.items()})

    @classmethod
    def empty(cls, iterations: int) -> "Tally":
        return cls.of({"bit_errors": np.zeros((0, iterations))}, np.zeros(0))

    def scaled_to(self, frames: int) -> "Tally":
        """A forecast of the tally of so many frames like these. Its counts are not whole."""
        if self.frames in (0, frames):
            return self
        growing = (name for name, total in SUMS.items() if total.join is np.add)
        sums = {name: self[name] * frames / self.frames for name in growing}
        count, columns = self.population_table.shape
        repeated = np.resize(self.population_table, (-(-count * frames // self.frames), columns))
        return Tally(frames, {**self.sums, **sums}, repeated)

    def worst_frames(self) -> list[tuple[int, int]]:
        """The index and the errors of each group's worst frame, after the last iteration."""
        keys = map(int, self["worst_frames"][-1])
        return [(_LAST_INDEX - (key & _LAST_INDEX), key >> _INDEX_BITS) for key in keys if key]

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.sums[name]

    def __add__(self, other: "Tally") -> "Tally":
        sums = {name: total.join(self[name], other[name]) for name, total in SUMS.items()}
        table = np.concatenate([self.population_table, other.population_table])
        return Tally(self.frames + other.frames, sums, table)

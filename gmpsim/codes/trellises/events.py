"""The lightest detours from the zero state of a punctured trellis."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.codes.trellises.trellis import Trellis

_MOST_EXTRA_WEIGHT = 8


class Event(NamedTuple):
    phase: int
    """The column of the puncturing pattern at which it starts."""
    steps: int
    ones: NDArray[np.int64]
    """The sent bits that it changes, as step × outputs + output."""


def _least_to_go(weights: NDArray[np.int64]) -> NDArray[np.float64]:
    """[phase, state]: the least weight on a way back to state 0, from [phase, branch]."""
    period, branches = weights.shape
    least = np.full((period, branches // 2), np.inf)
    least[:, 0] = 0
    while True:
        onward = weights + np.roll(least, -1, axis=0)[:, np.arange(branches) >> 1]
        better = np.minimum(least, onward.reshape(period, 2, -1).min(axis=1))
        if (better == least).all():
            return least
        least = better


def _events_within(sent: NDArray[np.bool_], bound: int) -> list[Event]:
    weights = sent.sum(axis=2)
    (period, states), to_go = (len(sent), sent.shape[1] // 2), _least_to_go(weights)
    phases, paths, events = np.arange(period), np.full((period, 1), states), []
    while len(paths):
        columns = (phases[:, None] + np.arange(paths.shape[1])) % period
        reached = paths[:, -1] >> 1
        least = weights[columns, paths].sum(axis=1) + to_go[(columns[:, -1] + 1) % period, reached]
        for own in np.flatnonzero((least <= bound) & (reached == 0)):
            ones = np.flatnonzero(sent[columns[own], paths[own]])
            events.append(Event(int(phases[own]), paths.shape[1], ones))
        going = np.flatnonzero((least <= bound) & (reached > 0)).repeat(2)
        branches = reached[going] + states * (np.arange(len(going)) % 2)
        phases, paths = phases[going], np.column_stack([paths[going], branches])
    return events


def lightest_events(trellis: Trellis, pattern: NDArray[np.bool_], count: int) -> list[Event]:
    """About so many for each phase, and all of the least weight. It must not be catastrophic."""
    sent = (trellis.branch_bits[:, :-1] > 0) & pattern[:, None]
    bound, wanted = 1, count * len(pattern)
    while not (events := _events_within(sent, bound)):
        bound += 1
    least = len(events)
    for extra in range(1, _MOST_EXTRA_WEIGHT + 1):
        if len(events) < wanted:
            events = _events_within(sent, bound + extra)
    return sorted(events, key=lambda event: len(event.ones))[: max(least, wanted)]

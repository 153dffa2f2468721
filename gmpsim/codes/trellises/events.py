"""The low-weight error events of a punctured trellis: paths that leave state 0 and return."""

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
    """Return every event up to a weight. `sent` is [phase, branch, output]: the 1s that are sent.

    All paths grow by one branch at a time. One is dropped once it cannot end within the bound.
    """
    period = len(sent)
    states = sent.shape[1] // 2
    weights = sent.sum(axis=2)
    to_go = _least_to_go(weights)
    phases = np.arange(period)
    paths = np.full((period, 1), states)  # the branch that leaves state 0
    events = []
    while len(paths):
        columns = (phases[:, None] + np.arange(paths.shape[1])) % period
        reached = paths[:, -1] >> 1
        next_column = (columns[:, -1] + 1) % period
        least_weight = weights[columns, paths].sum(axis=1) + to_go[next_column, reached]
        is_within = least_weight <= bound
        for path in np.flatnonzero(is_within & (reached == 0)):
            ones = np.flatnonzero(sent[columns[path], paths[path]])
            events.append(Event(int(phases[path]), paths.shape[1], ones))
        extended = np.flatnonzero(is_within & (reached > 0)).repeat(2)
        branches = reached[extended] + states * (np.arange(len(extended)) % 2)
        phases = phases[extended]
        paths = np.column_stack([paths[extended], branches])
    return events


def low_weight_events(trellis: Trellis, pattern: NDArray[np.bool_], count: int) -> list[Event]:
    """Return about `count` events for each phase, including all those of the least weight.

    The code must not be catastrophic.
    """
    sent = (trellis.branch_bits[:, :-1] > 0) & pattern[:, None]
    wanted = count * len(pattern)
    bound = 1
    while not (events := _events_within(sent, bound)):
        bound += 1
    at_free_distance = len(events)
    for extra in range(1, _MOST_EXTRA_WEIGHT + 1):
        if len(events) < wanted:
            events = _events_within(sent, bound + extra)
    return sorted(events, key=lambda event: len(event.ones))[: max(at_free_distance, wanted)]

"""A beam search for the error events that dominate the union bound of a sequence detector.

An event is a short sequence Δ of differences between constellation points. Its term in the bound is

    P(the sent symbols allow Δ) · exp(−ΔᴴGΔ/4).

Appending the difference d at symbol i raises the squared distance ΔᴴGΔ by

    |d|² G[i, i] + 2 Re((ΔᴴG)[i] d).

Only extensions whose cross term is clearly negative are kept. Any other starts a separate event.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Array, Floats, Integers
from gmpsim.importance.mean_shift.channel import StaticChannel

_BEAM_WIDTH = 200
_MAX_LENGTH = 32
"""The most wrong symbols in one event."""
_MAX_GAP_TIMES = 8
"""The most symbol periods from one wrong symbol to the next."""
_MIN_CANCELLATION = 0.05
"""An extension's cross term must cancel this fraction of its energy."""
_EVENTS_PER_START = 32
_MAX_EVENTS = 384
_NEGLECTED_FRACTION = 1e-3
"""The events that are dropped last may add up to this fraction of the bound on symbol errors."""


class ErrorEvents(NamedTuple):
    """A list of events. Short ones are padded with difference 0, which changes nothing."""

    offsets: Integers
    """[event, k]: the wrong symbols, counted from the first antenna at the event's first time."""
    differences: Integers
    """[event, k]: indices into the table of differences."""
    squared_distances: Floats
    """[event]: ΔᴴGΔ."""
    log_probabilities: Floats
    """[event]: the log of the probability that the sent symbols allow it."""

    @property
    def log_bounds(self) -> Floats:
        return self.log_probabilities - self.squared_distances / 4

    @property
    def lengths(self) -> Integers:
        """The number of wrong symbols in each event."""
        return np.asarray((self.differences > 0).sum(axis=1))

    def take(self, chosen: Integers) -> "ErrorEvents":
        return ErrorEvents(
            self.offsets[chosen],
            self.differences[chosen],
            self.squared_distances[chosen],
            self.log_probabilities[chosen],
        )

    def resized(self, length: int) -> "ErrorEvents":
        """Return the events with their padding extended or cut to this length."""
        padding = [(0, 0), (0, max(length - self.offsets.shape[1], 0))]
        return self._replace(
            offsets=np.pad(self.offsets[:, :length], padding, "edge"),
            differences=np.pad(self.differences[:, :length], padding),
        )


def _single_errors(channel: StaticChannel, table: Array, log_allowed: Floats) -> ErrorEvents:
    """Return an event for each antenna and each nonzero difference."""
    antennas, differences = np.indices((channel.tx, len(table) - 1)).reshape(2, -1)
    differences = differences + 1
    energies = np.square(np.abs(table[differences])) * channel.gram(antennas, antennas).real
    return ErrorEvents(antennas[:, None], differences[:, None], energies, log_allowed[differences])


def _extend(
    events: ErrorEvents, channel: StaticChannel, table: Array, log_allowed: Floats
) -> ErrorEvents:
    """Return the best events that are one wrong symbol longer than the given ones."""
    max_gap = min(channel.delays * channel.tx - 1, _MAX_GAP_TIMES * channel.tx)
    next_offsets = events.offsets[:, -1:] + 1 + np.arange(max_gap)
    gram = channel.gram(events.offsets[:, :, None], next_offsets[:, None])
    responses = (table[events.differences].conj()[..., None] * gram).sum(axis=1)
    diagonal = channel.gram(next_offsets, next_offsets).real

    # Every extension is a parent event, a gap and a nonzero difference.
    parent, gap, difference = np.indices((*next_offsets.shape, len(table) - 1)).reshape(3, -1)
    difference = difference + 1
    energies = np.square(np.abs(table[difference])) * diagonal[parent, gap]
    response = responses[parent, gap]
    cross_terms = 2 * (response * table[difference]).real
    squared_distances = events.squared_distances[parent] + energies + cross_terms
    log_probabilities = events.log_probabilities[parent] + log_allowed[difference]

    ranking = _largest_first(log_probabilities - squared_distances / 4)
    cancels = cross_terms < -_MIN_CANCELLATION * energies
    best = ranking[cancels[ranking]][:_BEAM_WIDTH]
    return ErrorEvents(
        np.column_stack([events.offsets[parent[best]], next_offsets[parent[best], gap[best]]]),
        np.column_stack([events.differences[parent[best]], difference[best]]),
        squared_distances[best],
        log_probabilities[best],
    )


def _largest_first(log_bounds: Floats) -> Integers:
    # Rounding makes equal bounds tie, so their order is the same on every machine.
    return np.argsort(-log_bounds.round(9), kind="stable")


def _dominant(events: ErrorEvents, max_count: int) -> ErrorEvents:
    """Return the events with the largest bounds, as far as they matter."""
    events = events.take(_largest_first(events.log_bounds)[:max_count])
    symbol_errors = np.exp(events.log_bounds - events.log_bounds[0]) * events.lengths
    errors_before = symbol_errors.cumsum() - symbol_errors
    is_needed = errors_before < (1 - _NEGLECTED_FRACTION) * symbol_errors.sum()
    return events.take(np.flatnonzero(is_needed))


def search_error_events(channel: StaticChannel, table: Array, log_allowed: Floats) -> ErrorEvents:
    """Return the dominant error events, in order of falling bound.

    Args:
        table: The differences between constellation points. The first is 0.
        log_allowed: For each difference, the log of the fraction of points that allow it.
    """
    by_length = [_single_errors(channel, table, log_allowed)]
    while len(by_length) < _MAX_LENGTH and len(by_length[-1].offsets):
        by_length.append(_extend(by_length[-1], channel, table, log_allowed))

    padded = [events.resized(_MAX_LENGTH) for events in by_length]
    found = ErrorEvents(*(np.concatenate(field) for field in zip(*padded, strict=True)))
    max_count = min(_EVENTS_PER_START * len(by_length[0].offsets), _MAX_EVENTS)
    dominant = _dominant(found, max_count)
    return dominant.resized(dominant.lengths.max())

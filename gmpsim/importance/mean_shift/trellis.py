"""The error events of a sequence detector: the sent symbols x are taken for x + Δ.

The LLR between the two sequences is L = ΔᴴGΔ − 2 Re(Δᴴr). With θ = 1/2, the event has

    exp(−L/2) = exp(−ΔᴴGΔ/2) Πₖ exp(Re(conj(Δₖ) rₖ)),        B = exp(−ΔᴴGΔ/4),        δ = Δ/2.

It is possible only where every xₖ + Δₖ is a constellation point.
"""

import numpy as np

from gmpsim.arrays import Array, Floats, Integers
from gmpsim.importance.mean_shift.channel import StaticChannel
from gmpsim.importance.mean_shift.events import (
    MAX_EXPONENT,
    TINY,
    BatchEvents,
    BitEvents,
    EventModel,
    SentSymbols,
    label_bits,
    nearest_first,
    sums_by_bit,
)
from gmpsim.importance.mean_shift.trellis_search import search_error_events
from gmpsim.modem import Constellation
from gmpsim.simd import Lanes, Rows, fill, kernel, zero

_NEIGHBOURS = 12
_MAX_DIFFERENCES = 24
_MAX_RELATIVE_LENGTH = 2.01
"""Differences up to twice the minimum distance are considered."""


def _short_differences(points: Array) -> tuple[Array, Integers]:
    """Return the shortest differences between points, starting with 0, and where they lead.

    The second array is [label, difference]: the label of the point reached, or −1 if there is none.
    """
    neighbours = nearest_first(points)[:, : _NEIGHBOURS + 1]
    to_neighbours = (points[neighbours] - points[:, None]).round(9)
    table = np.unique(to_neighbours)
    shortest_first = np.argsort(np.abs(table).round(6), kind="stable")
    table = table[shortest_first][: _MAX_DIFFERENCES + 1]
    min_distance = abs(table[1])
    table = table[np.abs(table) < _MAX_RELATIVE_LENGTH * min_distance]
    matches = np.abs(to_neighbours[..., None] - table) < 1e-6
    return table, np.where(matches, neighbours[..., None], -1).max(axis=1)


@kernel
def _sum_over_events(
    offsets: Rows, differences: Rows, scales: Rows, tx: int, factors: Rows, sums: Rows
) -> None:
    """For each symbol and difference, sum the terms of all the events that contain that pair.

    An event may start at any time. Its term is its scale times the factors of its wrong symbols.

    Args:
        offsets, differences: As in `ErrorEvents`, shape [event, k].
        factors, sums: Shape [symbol, difference].
    """
    max_length = offsets.shape[1]
    for symbol in range(len(sums)):
        fill(sums[symbol], 0.0)
    for start in range(0, len(sums), tx):
        for event in range(len(offsets)):
            last_symbol = start + offsets[event, max_length - 1]
            if last_symbol >= len(sums):
                continue
            term = zero(sums) + scales[event]
            length = 0
            while length < max_length and differences[event, length]:
                term *= factors[start + offsets[event, length], differences[event, length]]
                length += 1
            for k in range(length):
                sums[start + offsets[event, k], differences[event, k]] += term


class TrellisModel(EventModel):
    """The error events of a MAP or maximum-likelihood sequence detector without priors."""

    has_multi_bit_events = True

    def __init__(self, channel: StaticChannel, constellation: Constellation) -> None:
        self.tx = channel.tx
        self.constellation = constellation
        self.difference_table, competitors = _short_differences(constellation.points)
        self.is_allowed = competitors >= 0
        """[label, difference]: whether it leads to another point."""
        labels = np.arange(len(competitors))[:, None]
        flipped = np.where(self.is_allowed, competitors ^ labels, 0)
        self.flips = label_bits(flipped, constellation.bits)
        """[label, difference, bit]: 1 where the difference flips the bit."""
        log_allowed = np.log(self.is_allowed.mean(axis=0))
        self.dominant = search_error_events(channel, self.difference_table, log_allowed)
        self.log_pair_gains = self._log_pair_gains()

    def events(self, sent: SentSymbols) -> BatchEvents:
        return _TrellisEvents(self, sent)

    def _log_pair_gains(self) -> Floats:
        """Return log(1 + both/single²), for the decoder counts an event once for each bit in it.

        `single` sums the bounds of the events that contain a symbol, and `both` those that contain
        a given pair of symbols. Bounds are divided by exp(−d²_min/4), so they cannot underflow.
        """
        events = self.dominant
        axes = self.constellation.axes
        min_squared_distance = events.squared_distances.min()
        bounds = np.exp(events.log_bounds + min_squared_distance / 4)
        single = bounds @ events.lengths / self.tx

        is_wrong = events.differences > 0
        gaps = events.offsets[:, None] - events.offsets[:, :, None]
        event, first, second = np.nonzero((gaps > 0) & is_wrong[:, None] & is_wrong[:, :, None])
        axis = np.zeros(events.differences.shape, int)
        if axes == 2:
            axis[self.difference_table[events.differences].real == 0] = 1
        antennas = events.offsets[event, first] % self.tx
        axes_differ = axis[event, first] ^ axis[event, second]
        both = np.zeros((self.tx, gaps.max() + 1, 2))
        np.add.at(both, (antennas, gaps[event, first, second], axes_differ), bounds[event] * axes)

        log_ratios = np.log(both.clip(TINY) / single**2) + min_squared_distance / 2
        return np.logaddexp(0, np.where(both > 0, log_ratios, -np.inf))


class _TrellisEvents(BatchEvents):
    def __init__(self, model: TrellisModel, sent: SentSymbols) -> None:
        self._model = model
        self._labels = sent.labels[:, 0]
        """[symbol, frame]: the labels of whole symbols."""
        if model.constellation.axes == 2:
            self._labels = self._labels * len(model.constellation.levels) + sent.labels[:, 1]
        self._is_allowed = model.is_allowed[self._labels].swapaxes(1, 2)
        """[symbol, difference, frame]."""
        symbol_count, difference_count, frame_count = self._is_allowed.shape
        lanes = Lanes(64, frame_count)
        self._factors = lanes.real(symbol_count, difference_count)
        self._sums = lanes.real(symbol_count, difference_count)

    def chernoff_bounds(self) -> Floats:
        scales = np.exp(-self._model.dominant.squared_distances / 4)
        return self._sum_by_bit(self._is_allowed, scales)

    def chernoff_terms(self, matched_noise: Array) -> Floats:
        exponents = (self._model.difference_table.conj()[:, None] * matched_noise[:, None]).real
        factors = np.where(self._is_allowed, np.exp(exponents.clip(max=MAX_EXPONENT)), 0)
        scales = np.exp(-self._model.dominant.squared_distances / 2)
        return self._sum_by_bit(factors, scales)

    def of_bit(self, symbol: int, axis: int, position: int, frame: int) -> BitEvents:
        model = self._model
        events = model.dominant
        labels = self._labels[:, frame]
        bit = axis * model.constellation.axis_bits + position

        # Place each event so that its k-th wrong symbol is this one, for every k that fits.
        flips_this_bit = model.flips[labels[symbol], events.differences, bit]
        is_on_this_antenna = (symbol - events.offsets) % model.tx == 0
        event, k = np.nonzero(flips_this_bit & is_on_this_antenna)
        starts = symbol - events.offsets[event, k]
        symbols = starts[:, None] + events.offsets[event]
        differences = events.differences[event]

        is_inside = (symbols >= 0) & (symbols < len(labels))
        is_allowed = model.is_allowed[labels.take(symbols, mode="clip"), differences]
        is_possible = (is_inside & is_allowed).all(axis=1)
        energies = events.squared_distances[event] / 4
        return BitEvents(
            bounds=np.where(is_possible, np.exp(-energies), 0),
            energies=energies,
            symbols=symbols,
            shifts=model.difference_table[differences] / 2,
        )

    def _sum_by_bit(self, factors: Array, scales: Floats) -> Floats:
        """Return the sum of the terms of each bit's events, as [symbol, axis, position, frame]."""
        model = self._model
        events = model.dominant
        self._factors.data[...] = factors
        tx = np.int64(model.tx)  # as a numpy integer, it is not compiled into the kernel
        _sum_over_events(events.offsets, events.differences, scales, tx, self._factors, self._sums)
        by_difference = self._sums.data.swapaxes(1, 2)
        by_bit = np.stack(sums_by_bit(by_difference, model.flips, self._labels), axis=1)
        symbol_count, frame_count = self._labels.shape
        return by_bit.reshape(symbol_count, model.constellation.axes, -1, frame_count)

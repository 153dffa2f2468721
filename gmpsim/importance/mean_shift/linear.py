"""The error events of a linear detector: one symbol is taken for a competitor that is Δ away.

The symbol's filter f gives the output g·x + i + fᴴr, with the gain g, the residual interference i,
and noise of variance σ². The LLR between the sent symbol and the competitor is

    L = μ − 2 Re(conj(Δ) fᴴr),    with the mean μ = g|Δ|² − 2 Re(conj(Δ) i).

So the event has

    log B = θ (θ σ²|Δ|² − μ),        δ = θ Δ f,        δᴴGδ = θ² σ²|Δ|².
"""

from functools import cached_property

import numpy as np
from scipy import special

from gmpsim.arrays import Array, Floats, Integers
from gmpsim.importance.mean_shift.events import (
    MAX_EXPONENT,
    BatchEvents,
    BitEvents,
    EventModel,
    SentSymbols,
    label_bits,
    nearest_first,
    sums_by_bit,
)
from gmpsim.importance.mean_shift.linear_filters import HALF_LENGTH, LinearFilters
from gmpsim.modem import Constellation

_THETA_GRID = 0.5 * 1.15 ** np.arange(-12, 13)
"""Residual interference makes the LLRs inexact, so the best θ need not be one half."""
_REAL_COMPETITORS = 4
_COMPLEX_COMPETITORS = 8
_MAX_AVERAGED_DIFFERENCES = 32


def _competitors(levels: Array, knows_other_bits: bool) -> Integers:
    """Return [label, competitor]: the labels for which each label may be taken.

    They differ from it in one bit if its other bits are known, and are its nearest ones otherwise.
    """
    if knows_other_bits:
        labels = np.arange(len(levels))[:, None]
        bit_count = len(levels).bit_length() - 1
        return np.asarray(labels ^ (1 << np.arange(bit_count)))
    count = _REAL_COMPETITORS if np.isrealobj(levels) else _COMPLEX_COMPETITORS
    return nearest_first(levels)[:, 1 : count + 1]


class LinearModel(EventModel):
    """The error events of a detector with the given filters."""

    def __init__(
        self,
        filters: LinearFilters,
        constellation: Constellation,
        typical: SentSymbols,
        *,
        knows_other_bits: bool = False,
        is_joint: bool = False,
    ) -> None:
        """Choose the θ that minimizes the sum of all bounds on the random symbols `typical`."""
        self.filters = filters
        self.is_joint = is_joint
        levels = constellation.levels
        labels = np.arange(len(levels))[:, None]
        competitors = _competitors(levels, knows_other_bits)
        axis_directions = np.array([1, 1j] if constellation.axes == 2 else [1])
        self.differences = (levels[competitors] - levels[labels]) * axis_directions[:, None, None]
        """[axis, label, competitor]: Δ."""
        self.flips = label_bits(competitors ^ labels, constellation.axis_bits)
        """[label, competitor, position]: 1 where their bits differ."""

        events = _LinearEvents(self, typical)
        self.theta = min(_THETA_GRID, key=lambda theta: special.logsumexp(events.log_bounds(theta)))
        self.log_pair_gains = self._log_pair_gains()

    def events(self, sent: SentSymbols) -> BatchEvents:
        return _LinearEvents(self, sent)

    def _log_pair_gains(self) -> Floats:
        """Return the log of the mean of exp(2θ² Re(conj(Δ) ρ Δ′)), over the shortest Δ and Δ′.

        ρ is the covariance of the noise at the two symbols' outputs.
        """
        lengths = np.abs(self.differences)
        is_shortest = lengths[0] < 1.01 * lengths.min()
        shortest = np.unique(self.differences[0][is_shortest].round(9))
        stride = (len(shortest) + _MAX_AVERAGED_DIFFERENCES - 1) // _MAX_AVERAGED_DIFFERENCES
        shortest = shortest[::stride]
        on_same_axis = 2 * self.theta**2 * np.outer(shortest.conj(), shortest).ravel()
        products = np.array([on_same_axis, 1j * on_same_axis])

        gains = np.zeros((self.filters.tx, HALF_LENGTH + 1, 2))
        for antenna in range(self.filters.tx):
            covariances = self.filters.noise_covariances(antenna)
            exponents = np.multiply.outer(covariances, products).real
            gains[antenna] = special.logsumexp(exponents, axis=2, b=1 / len(on_same_axis))

        # Two bits of one symbol err together only if a nearest competitor flips both.
        most_flipped_bits = self.flips[is_shortest].sum(axis=1).max()
        if most_flipped_bits <= 1:
            gains[:, 0] = 0
        return gains


class _LinearEvents(BatchEvents):
    """Its arrays have one entry for each event: [symbol, axis, frame, competitor]."""

    def __init__(self, model: LinearModel, sent: SentSymbols) -> None:
        self._model = model
        self._labels = sent.labels
        symbol_count, axes, _ = sent.labels.shape
        self._differences = model.differences[np.arange(axes)[:, None], sent.labels]

        gains = model.filters.gains(symbol_count)[:, None, None, None]
        noise_variances = model.filters.noise_variances(symbol_count)[:, None, None, None]
        interference = model.filters.interference(sent.values)
        squared_lengths = np.square(np.abs(self._differences))
        self._mean_llrs = squared_lengths * gains - self._llr_loss(interference)
        self._half_llr_variances = squared_lengths * noise_variances

    def log_bounds(self, theta: float) -> Floats:
        """Return log B for every event."""
        return np.asarray(theta * (theta * self._half_llr_variances - self._mean_llrs))

    def chernoff_bounds(self) -> Floats:
        return self._sum_by_bit(self._bounds)

    def chernoff_terms(self, matched_noise: Array) -> Floats:
        noise = self._model.filters.output_noise(matched_noise)
        exponents = self._model.theta * (self._llr_loss(noise) - self._mean_llrs)
        return self._sum_by_bit(np.exp(exponents.clip(max=MAX_EXPONENT)))

    def of_bit(self, symbol: int, axis: int, position: int, frame: int) -> BitEvents:
        model = self._model
        filters = model.filters
        index = (symbol, axis, frame)
        taps = filters.taps(symbol, symbol_count=len(self._labels))
        shifts = np.outer(model.theta * self._differences[index], taps)
        window = symbol - symbol % filters.tx + filters.offsets
        flips_this_bit = model.flips[self._labels[index], :, position]
        return BitEvents(
            bounds=np.where(flips_this_bit, self._bounds[index], 0),
            energies=model.theta**2 * self._half_llr_variances[index],
            symbols=np.broadcast_to(window, shifts.shape),
            shifts=shifts,
        )

    @cached_property
    def _bounds(self) -> Floats:
        log_bounds = self.log_bounds(self._model.theta)
        return np.asarray(np.exp(log_bounds.clip(max=MAX_EXPONENT)))

    def _llr_loss(self, disturbance: Array) -> Floats:
        """Return 2 Re(conj(Δ) d): how far the disturbances d [symbol, frame] lower each LLR."""
        return np.asarray(2 * (self._differences.conj() * disturbance[:, None, :, None]).real)

    def _sum_by_bit(self, values: Floats) -> Floats:
        """Turn a value for each event into sums [symbol, axis, position, frame]."""
        flips = self._model.flips
        has_one_bit_per_axis = flips.shape[2] == 1
        if has_one_bit_per_axis:
            return values.swapaxes(2, 3)
        return np.stack(sums_by_bit(values, flips, self._labels), axis=2)

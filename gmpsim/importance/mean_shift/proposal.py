"""Drawing a component of the proposal density for one event model.

A frame first draws a codeword in proportion to its term of the union bound S = ΣB. Then each of the
codeword's bits draws one error event in proportion to its bound, and δ is the sum of the events' δ.
A bit may also saturate and get no shift: its LLR is taken to stay at the receiver's limit, and the
other bits must outweigh it.

Coupled bits change this in two ways. Under joint decisions, the cross term K of their δᴴGδ gives
the codeword the factors exp(−K) in B and exp(−2K) in Φ. Otherwise the codeword is only drawn more
often, by its mean gain, and its bits prefer events that point the same way.
"""

import math
from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Array, Floats, Integers
from gmpsim.importance.mean_shift.channel import StaticChannel
from gmpsim.importance.mean_shift.codewords import dominant_codewords
from gmpsim.importance.mean_shift.events import (
    MAX_EXPONENT,
    TINY,
    BitEvents,
    EventModel,
    SentSymbols,
)
from gmpsim.importance.mean_shift.union_bound import SaturationTerms, UnionBound
from gmpsim.link import Link

_SATURATION_ODDS_RANGE = (0.05, 0.8)
"""The odds that a typical bit saturates, against its drawing an event, are kept in this range."""
_CROSS_TERM_FRACTION = 0.7
"""Roughly the fraction of two events' cross term that shows in their joint log probability."""


class Component(NamedTuple):
    """What the shift and the weight need to know of the component j, besides its δ."""

    margin: float
    """θ ΣL without noise."""
    log_offset: float
    """The constant in log(Φⱼ/πⱼ) = log_offset + 2 Re(δᴴr) + log S."""


def _saturation_terms(model: EventModel, llr_limit: float, mean_bound: float) -> SaturationTerms:
    """Return exp(−θ · limit), held within a range around the mean bound of a bit."""
    # Coupled bits need a smaller shift each, so it costs less to let one of them saturate.
    exponents = model.theta * llr_limit * np.array([1, _CROSS_TERM_FRACTION**2])
    min_odds, max_odds = _SATURATION_ODDS_RANGE
    ordinary, coupled = np.clip(np.exp(-exponents), min_odds * mean_bound, max_odds * mean_bound)
    return SaturationTerms(ordinary, 0.0 if model.is_joint else coupled)


class Proposal:
    """The components of one event model: all that does not depend on the sent symbols."""

    def __init__(
        self,
        link: Link,
        channel: StaticChannel,
        model: EventModel,
        candidates: list[Integers],
        typical: SentSymbols,
        llr_limit: float,
    ) -> None:
        """Select the dominant codewords.

        Args:
            candidates: The result of `candidate_codewords`.
            typical: Random symbols, over which the bits' bounds are averaged.
            llr_limit: The receiver's clipping level, or 0 if it makes hard decisions.
        """
        self.channel = channel
        self.model = model
        self.constellation = constellation = link.constellation

        bounds = model.events(typical).chernoff_bounds()
        bounds = bounds.reshape(-1, channel.tx, constellation.bits, bounds.shape[-1])
        bit_bounds = bounds.mean(axis=(0, 3))
        mean_bound = max(bit_bounds.mean(), TINY)

        is_coded = candidates[0].shape[1] > 1
        saturation = SaturationTerms(0.0, 0.0)
        if is_coded:
            saturation = _saturation_terms(model, llr_limit, mean_bound)
        mean_margin = max(0, -2 * math.log(mean_bound))
        self.saturated_margin = min(model.theta * llr_limit, mean_margin)
        """θL of a saturated bit."""

        bit_factors = bit_bounds + saturation.ordinary
        self._codewords = dominant_codewords(candidates, model, constellation, bit_factors)
        self.max_weight = self._codewords.bits.shape[1]
        """The most 1 bits in any codeword."""
        bit_count = link.format.mapper.bit_indices.size
        self.union_bound = UnionBound(self._codewords, bit_count, saturation, model.is_joint)

        coupled = self.union_bound.coupled_codewords
        self._first_pairs = np.searchsorted(self._codewords.pair_codewords, coupled)
        self.log_gains = self._codewords.log_gains[coupled]
        """[coupled codeword]: the log of the factor by which it is drawn more often."""
        if model.is_joint:
            self.log_gains = np.zeros(len(coupled))

    def cross_terms(self, sent: SentSymbols) -> Floats:
        """Return K = Σ 2θ² Re(conj(Δ) G Δ′) over coupled pairs, as [coupled codeword, frame]."""
        coupled_count = len(self._first_pairs)
        if not self.model.is_joint or not coupled_count:
            return np.zeros((coupled_count, sent.labels.shape[-1]))
        constellation = self.constellation
        levels = constellation.levels
        symbols, bit_of_symbol = np.divmod(self._codewords.pair_bits, constellation.bits)
        axis, position = np.divmod(bit_of_symbol, constellation.axis_bits)

        # These arrays are [pair, 2, frame].
        labels = sent.labels[symbols, axis]
        bit_masks = len(levels) >> (position[..., None] + 1)
        differences = (levels[labels ^ bit_masks] - levels[labels]) * 1j ** axis[..., None]

        # Two bits of one symbol do not interfere with each other.
        first, second = symbols.T
        gram = np.where(first == second, 0, self.channel.gram(first, second))
        products = (differences[:, 0].conj() * gram[:, None] * differences[:, 1]).real
        return np.add.reduceat(2 * self.model.theta**2 * products, self._first_pairs)


class BatchProposal:
    """The components of one event model, given the sent symbols of a batch."""

    def __init__(self, proposal: Proposal, sent: SentSymbols) -> None:
        self._proposal = proposal
        self._union_bound = proposal.union_bound
        self._events = proposal.model.events(sent)
        self._cross_terms = proposal.cross_terms(sent)
        log_couplings = proposal.log_gains[:, None] - self._cross_terms
        self._factors = self._union_bound.factors(self._events.chernoff_bounds(), log_couplings)
        self.total_bounds = self._union_bound.total(self._factors)
        """[frame]: S."""

    def draw_codewords(self, uniforms: Floats) -> Integers:
        """Return a codeword for each frame, given a uniform number for each."""
        return self._union_bound.choose(self._factors, self.total_bounds * uniforms)

    def draw_events(self, frame: int, codeword: int, uniforms: Floats, shift: Array) -> Component:
        """Draw an event for each bit of one frame's codeword, and add their δ to `shift` [symbol].

        Args:
            uniforms: At least one uniform number for each bit of the codeword.
        """
        proposal = self._proposal
        coupling = self._union_bound.coupling_index(codeword)
        prefers_aligned = coupling is not None and proposal.model.has_multi_bit_events
        margin = 0.0
        log_offset = 0.0
        bits = self._union_bound.bits(codeword)
        for (bit, saturation_term), uniform in zip(bits, uniforms, strict=False):
            events = self._events_of_bit(bit, frame)
            preferences = np.ones(len(events.bounds))
            if prefers_aligned:
                preferences = self._alignment_preferences(events, shift)
            event = _draw_event(events.bounds * preferences, saturation_term, uniform)
            if event is None:
                margin += proposal.saturated_margin
                continue
            _add_within_frame(shift, events.symbols[event], events.shifts[event])
            margin += events.energies[event] - math.log(events.bounds[event])
            log_offset -= events.energies[event] + math.log(preferences[event])

        if coupling is not None:
            cross_term = self._cross_terms[coupling, frame]
            margin += 2 * cross_term
            log_offset -= cross_term + proposal.log_gains[coupling]
        return Component(margin, log_offset)

    def total_chernoff_terms(self, matched_noise: Array) -> Floats:
        """Return ΣΦ for each frame, given r with shape [symbol, frame]."""
        bit_sums = self._events.chernoff_terms(matched_noise)
        factors = self._union_bound.factors(bit_sums, -2 * self._cross_terms)
        return self._union_bound.total(factors)

    def _events_of_bit(self, bit: int, frame: int) -> BitEvents:
        constellation = self._proposal.constellation
        symbol, bit_of_symbol = divmod(bit, constellation.bits)
        axis, position = divmod(bit_of_symbol, constellation.axis_bits)
        return self._events.of_bit(symbol, axis, position, frame)

    def _alignment_preferences(self, events: BitEvents, shift: Array) -> Floats:
        """Return factors on the events' bounds that favour those aligned with the shift so far.

        They are scaled to keep the sum of the bounds, so the codeword's probability stays as it is.
        """
        shifted = np.flatnonzero(shift)
        channel = self._proposal.channel
        response = (channel.gram(events.symbols[..., None], shifted) * shift[shifted]).sum(axis=-1)
        alignments = (events.shifts.conj() * response).real.sum(axis=1)
        preferences = np.exp((2 * _CROSS_TERM_FRACTION * alignments).clip(0, MAX_EXPONENT))
        normalization = events.bounds.sum() / max(events.bounds @ preferences, TINY)
        return np.asarray(preferences * normalization)


def _draw_event(odds: Floats, saturation_odds: float, uniform: float) -> int | None:
    """Return an event in proportion to its odds, or None if the bit saturates."""
    if not len(odds):
        return None
    cumulative = odds.cumsum()
    event = int(np.searchsorted(cumulative, uniform * (cumulative[-1] + saturation_odds)))
    return event if event < len(odds) else None


def _add_within_frame(shift: Array, symbols: Integers, values: Array) -> None:
    is_inside = (symbols >= 0) & (symbols < len(shift))
    np.add.at(shift, symbols[is_inside], values[is_inside])

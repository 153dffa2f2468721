"""Mixing a receiver's event models with standard Monte Carlo, and weighting the frames.

A frame uses the event model m with the mixture weight αₘ, and gets no shift with the remaining α₀.
Let Sₘ be the model's union bound, and βₘ = √Sₘ held between 0.01 and 1. The weighting function of
its component j is βₘ αₘ Φⱼ / (Sₘ Z), and that of an unshifted frame is α₀/Z, where

    Z = α₀ + Σₘ βₘ αₘ (ΣΦ)ₘ / Sₘ

makes them add up to 1. Dividing by the density with which the frame was drawn gives its weight:

    w = βₘ Φⱼ / (Sₘ πⱼ Rⱼ Z)    for a shifted frame,        w = 1/Z    for an unshifted one.

A shifted frame seldom ends with ordinary noise. So β < 1 leaves such noise to the unshifted frames.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Array, Floats, Integers
from gmpsim.importance.adapters import BatchArrays, ReceiverProperties
from gmpsim.importance.mean_shift.channel import StaticChannel
from gmpsim.importance.mean_shift.codewords import candidate_codewords
from gmpsim.importance.mean_shift.events import EventModel, SentSymbols
from gmpsim.importance.mean_shift.linear import LinearModel
from gmpsim.importance.mean_shift.linear_filters import LinearFilters, PriorVariances
from gmpsim.importance.mean_shift.proposal import BatchProposal, Proposal
from gmpsim.importance.mean_shift.trellis import TrellisModel
from gmpsim.importance.uniforms import uniform
from gmpsim.link import Link
from gmpsim.simd import LaneArray, Purpose, gaussians

DEFENSIVE_WEIGHT = 0.2
"""α₀, unless a model is left out for a frame."""
_CONVERGED_LOOP_ODDS = 1.5
"""The mixture weight of the last iteration's model, over that of all the first iteration's."""
_MAX_UNION_BOUND = 0.02
"""Above this, standard Monte Carlo finds a model's errors sooner, and shifts only add variance."""
_MIN_UNION_BOUND = 1e-120
"""Weights are about as small as the bound, and the confidence intervals need their squares."""
_MIN_BETA = 0.01
_MAX_SHIFT_SCALE = 2.0

# The random symbols on which the models are tuned have frame numbers that no run reaches.
_TRIAL_FRAMES = 2**62 + np.arange(8)
_TRIAL_TIMES = 1024

_MATCHED_FILTER = PriorVariances(past=0, future=0)
_LMMSE = PriorVariances(past=1, future=1)
_ZERO_FORCING = PriorVariances(past=1e6, future=1e6)
_DECISION_FEEDBACK = PriorVariances(past=0, future=1)


class _DrawnComponents(NamedTuple):
    """The component that each frame drew. An unshifted frame has zeros."""

    directions: Array
    """[symbol, frame]: δ."""
    margins: Floats
    log_offsets: Floats
    """These two are [frame], and defined in `Component`."""


def _event_models(
    link: Link, receiver: ReceiverProperties, channel: StaticChannel, typical: SentSymbols
) -> dict[EventModel, float]:
    """Return the receiver's event models, each with its unnormalized mixture weight.

    The first iteration has no priors, and the last may have perfect ones.
    """
    constellation = link.constellation
    is_real = constellation.kind == "real" and not receiver.is_circular

    def linear(priors: PriorVariances) -> EventModel:
        return LinearModel(LinearFilters(channel, priors, is_real), constellation, typical)

    first_iteration = []
    if receiver.has_interference:
        if receiver.may_use_lmmse:
            first_iteration.append(linear(_LMMSE))
        if receiver.may_use_zero_forcing:
            first_iteration.append(linear(_ZERO_FORCING))
        if receiver.may_use_decision_feedback:
            first_iteration.append(linear(_DECISION_FEEDBACK))
        if receiver.may_use_trellis:
            first_iteration.append(TrellisModel(channel, constellation))
    else:
        first_iteration.append(linear(_MATCHED_FILTER))
    odds = dict.fromkeys(first_iteration, 1 / len(first_iteration))

    priors_matter = receiver.has_interference or constellation.axis_bits > 1
    if receiver.has_decoder_feedback and priors_matter:
        converged = LinearModel(
            LinearFilters(channel, _MATCHED_FILTER, is_real),
            constellation,
            typical,
            knows_other_bits=True,
            is_joint=receiver.has_interference,
        )
        odds[converged] = _CONVERGED_LOOP_ODDS
    return odds


def _random_symbols(link: Link, count: int) -> SentSymbols:
    """Return `count` uniformly random symbols for each trial frame."""
    constellation = link.constellation
    normal = gaussians(link.seed, Purpose.IMPORTANCE, _TRIAL_FRAMES, count, constellation.axes)
    uniforms = np.moveaxis(uniform(normal), 0, -1)
    labels = np.ceil(uniforms * len(constellation.levels)).astype(int) - 1
    return SentSymbols.from_labels(constellation, labels)


def _sent_symbols(link: Link, coded: LaneArray) -> SentSymbols:
    """Return the symbols that carry a batch's coded bits, in double precision."""
    bits = coded.read().T[link.format.mapper.bit_indices].astype(int)
    place_values = 1 << np.arange(bits.shape[2])[::-1, None]
    labels = (bits * place_values).sum(axis=2)
    return SentSymbols.from_labels(link.constellation, labels)


def _real_inner_product(a: Array, b: Array) -> Floats:
    """Return Re(aᴴb) for each frame."""
    return np.asarray((a.conj() * b).real.sum(axis=0))


def _draw_components(
    proposals: list[BatchProposal], models: Integers, uniforms: Floats, symbol_count: int
) -> _DrawnComponents:
    """Draw a codeword and its bits' events for every frame that is to be shifted.

    Args:
        models: The index of each frame's proposal. One past the last means no shift.
        uniforms: Shape [frame, k]. The first number chooses the codeword, and the rest the events.
    """
    directions = np.zeros((symbol_count, len(models)), complex)
    margins = np.zeros(len(models))
    log_offsets = np.zeros(len(models))
    for model, proposal in enumerate(proposals):
        codewords = proposal.draw_codewords(uniforms[:, 0])
        for frame in np.flatnonzero(models == model).tolist():
            component = proposal.draw_events(
                frame, codewords[frame], uniforms[frame, 1:], directions[:, frame]
            )
            margins[frame] = component.margin
            log_offsets[frame] = component.log_offset
    return _DrawnComponents(directions, margins, log_offsets)


def _frame_weights(
    models: Integers, log_ratios: Floats, alphas: Floats, bounds: Floats, chernoff_sums: Floats
) -> Floats:
    """Return w for each frame.

    Args:
        models: The index of each frame's model. One past the last means no shift.
        log_ratios: log(Φⱼ / (Sₘ πⱼ Rⱼ)) for each frame, or 0 if it is not shifted.
        alphas, bounds, chernoff_sums: αₘ, Sₘ and (ΣΦ)ₘ, with shape [model, frame].
    """
    betas = np.sqrt(bounds).clip(_MIN_BETA, 1)
    terms = betas * alphas * chernoff_sums / bounds.clip(_MIN_UNION_BOUND)
    terms = np.where(alphas > 0, terms, 0)
    unshifted_alpha = 1 - alphas.sum(axis=0)
    normalization = unshifted_alpha + terms.sum(axis=0)

    unshifted_beta = np.ones(len(models))
    drawn_betas = np.vstack([betas, unshifted_beta])[models, np.arange(len(models))]
    return np.asarray(drawn_betas * np.exp(log_ratios - np.log(normalization)))


class MeanShiftSampler:
    """Biases the noise for one receiver at one noise level. It needs no pilot run."""

    def __init__(self, link: Link, receiver: ReceiverProperties, noise_variance: float) -> None:
        self._link = link
        self._channel = channel = StaticChannel(link, noise_variance)
        typical = _random_symbols(link, _TRIAL_TIMES * channel.tx)
        trial_frames = _random_symbols(link, link.format.mapper.symbols)
        candidates = candidate_codewords(link)

        self._proposals = []
        odds = []
        for model, model_odds in _event_models(link, receiver, channel, typical).items():
            proposal = Proposal(link, channel, model, candidates, typical, receiver.llr_limit)
            # This is decided once for all frames. Leaving only the worst ones unshifted would hide
            # their errors.
            if BatchProposal(proposal, trial_frames).total_bounds.min() < _MAX_UNION_BOUND:
                self._proposals.append(proposal)
                odds.append(model_odds)
        shifted_weight = 1 - DEFENSIVE_WEIGHT
        self._mixture_weights = np.array([value * shifted_weight / sum(odds) for value in odds])

    def apply(self, batch: BatchArrays, numbers: Integers) -> Floats:
        """Shift the noise of the batch that was just sent, and return each lane's weight.

        Args:
            numbers: The number of the frame in each lane.
        """
        if not self._proposals:
            return np.ones(len(numbers))
        sent = _sent_symbols(self._link, batch.coded)
        proposals = [BatchProposal(proposal, sent) for proposal in self._proposals]
        bounds = np.array([proposal.total_bounds for proposal in proposals])
        alphas = np.where(bounds > _MIN_UNION_BOUND, self._mixture_weights[:, None], 0)

        # A frame needs a uniform number for its model, for its codeword, and for each of its bits.
        max_weight = max(proposal.max_weight for proposal in self._proposals)
        uniforms = uniform(gaussians(self._link.seed, Purpose.PLANTING, numbers, 2 + max_weight))
        models = (alphas.cumsum(axis=0) <= uniforms[:, 0]).sum(axis=0)
        components = _draw_components(proposals, models, uniforms[:, 1:], len(sent.values))

        matched_noise, log_ratios = self._shift(batch.observation.received, sent, components)
        chernoff_sums = np.array([each.total_chernoff_terms(matched_noise) for each in proposals])
        return _frame_weights(models, log_ratios, alphas, bounds, chernoff_sums)

    def _shift(
        self, received: LaneArray, sent: SentSymbols, components: _DrawnComponents
    ) -> tuple[Array, Floats]:
        """Add s·Hδ to the received samples.

        Returns:
            The shifted noise r as [symbol, frame], and log(Φⱼ / (Sₘ πⱼ Rⱼ)) for each frame.
        """
        channel = self._channel
        frame_count = len(components.margins)
        directions = components.directions
        if np.isrealobj(sent.values) and received.kind == "real":
            directions = directions.real
        shift = channel.convolve(directions)
        matched_shift = channel.matched_filter(shift)
        energies = _real_inner_product(directions, matched_shift)

        # The shift lowers θ ΣL by 2 s δᴴGδ, and should use up the margin.
        scales = np.clip(components.margins / (2 * energies).clip(1e-9), 0, _MAX_SHIFT_SCALE)
        samples = received.read().reshape(frame_count, -1).T
        original_noise = channel.matched_filter(samples - channel.convolve(sent.values))
        received.write((samples + scales * shift).T.reshape(frame_count, *received.shape))
        matched_noise = original_noise + scales * matched_shift

        projections = _real_inner_product(directions, matched_noise)
        log_ratios = components.log_offsets + 2 * (1 - scales) * projections + scales**2 * energies
        return matched_noise, log_ratios

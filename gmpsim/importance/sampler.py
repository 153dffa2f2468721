"""The proposal for a block-fading channel, and the pilot run that trains it.

A frame takes its channel h from annealing with probability α, and from resampling otherwise. A
smooth function a(h), between 0 and 1, divides each channel's errors between the two methods. The
method's weight is therefore multiplied by

    a(h) / α    after annealing,        (1 − a(h)) / (1 − α)    after resampling.

a(h) is near 1 where the effective LMMSE SNR is below the threshold at which errors begin.
"""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gmpsim.arrays import Complexes, Floats, Integers
from gmpsim.channels import GaussianFading
from gmpsim.importance.annealing import Annealer
from gmpsim.importance.effective_snr import LMMSE, MATCHED_FILTER, EffectiveSnrs
from gmpsim.importance.error_counts import fit_error_counts
from gmpsim.importance.mixture import log_sum_exp
from gmpsim.importance.resampling import Resampler, white_draws
from gmpsim.importance.uniforms import uniform
from gmpsim.link import Link
from gmpsim.simd import Purpose, gaussians

PILOT_STAGES = (256, 256, 256)
"""The number of frames in each stage of the pilot run. None of them enters an estimate."""

# Training uses frame numbers that no run reaches.
_FIRST_PILOT_FRAME = 2**60
_TRIAL_FRAMES = 2**62 + np.arange(128)

_STEPS_PER_DIMENSION = 125
_MAX_ANNEALED_DIMENSIONS = 72
_MIN_TRIAL_ESS = 3
"""Annealing is dropped unless the effective sample size of the trial chains exceeds this."""

# These are LMMSE SNRs, in units of the threshold at which errors begin.
_CROSSOVER_SNR = 1.15
"""Here a(h) = 1/2."""
_CROSSOVER_WIDTH = 0.05
_TARGET_SNR = 0.72
"""The chains are drawn down to this."""
_SUFFICIENT_SNR = 1.1
"""The final temperature is low enough once half of the chains end below this."""


def _annealing_partition(lmmse_snrs: Floats, threshold: float) -> Floats:
    """Return a(h), a falling logistic function of the SNR."""
    argument = (lmmse_snrs / threshold - _CROSSOVER_SNR) / _CROSSOVER_WIDTH
    return np.asarray(np.exp(-np.logaddexp(0, argument)))


@dataclass(frozen=True, eq=False)
class ChannelSampler:
    """Draws each frame's channel by resampling or by annealing."""

    resampler: Resampler
    annealer: Annealer | None = None
    annealed_fraction: float = 0.0
    """α."""

    def draw(self, numbers: Integers) -> tuple[Complexes, Floats]:
        """Return the taps [frame, tap, rx, tx] of these frames, and their weights."""
        resampler = self.resampler
        taps, weights = resampler.draw(numbers)
        if self.annealer is None:
            return taps, weights
        method_draws = uniform(gaussians(resampler.seed, Purpose.STRATUM, numbers, 1)[:, 0])
        is_annealed = method_draws < self.annealed_fraction
        taps[is_annealed], weights[is_annealed] = self.annealer.draw(numbers[is_annealed])

        threshold = resampler.models[LMMSE].threshold
        partition = _annealing_partition(resampler.snrs(taps)[LMMSE], threshold)
        if_annealed = partition / self.annealed_fraction
        if_resampled = (1 - partition) / (1 - self.annealed_fraction)
        return taps, weights * np.where(is_annealed, if_annealed, if_resampled)


def _lower_temperature(annealer: Annealer, threshold: float) -> tuple[Annealer, Floats, Floats]:
    """Lower the final temperature until the trial chains reach the threshold, or 16 tries end.

    Returns:
        The annealer, and the SNRs [kind, chain] and the weights at which its trial chains ended.
    """
    for inverse_temperature in 1.3 ** np.arange(16) * 2 / threshold:
        annealer = dataclasses.replace(annealer, final_inverse_temperature=inverse_temperature)
        taps, weights = annealer.draw(_TRIAL_FRAMES)
        snrs = annealer.snrs(taps)
        if np.median(snrs[LMMSE]) < _SUFFICIENT_SNR * threshold:
            break
    return annealer, snrs, weights


def _untuned_annealer(resampler: Resampler, float_bits: int) -> Annealer | None:
    """Return an annealer with no temperature yet, or None if annealing is needless or too slow."""
    channel = resampler.channel
    dimensions = math.prod(channel.white_shape)
    if not resampler.snrs.with_interference or dimensions > _MAX_ANNEALED_DIMENSIONS:
        return None
    threshold = resampler.models[LMMSE].threshold
    typical_taps = channel.colour(white_draws(channel, resampler.seed, _TRIAL_FRAMES).values)
    typical_snrs = resampler.snrs(typical_taps)[LMMSE]
    bad_channels_are_common = np.quantile(typical_snrs, 0.1) < _CROSSOVER_SNR * threshold
    if bad_channels_are_common:
        return None
    return Annealer(
        channel,
        resampler.snrs,
        resampler.seed,
        float_bits,
        target_snr=_TARGET_SNR * threshold,
        final_inverse_temperature=0.0,
        snr_deviation=float(typical_snrs.std()),
        steps=_STEPS_PER_DIMENSION * max(dimensions, 8),
    )


def _add_annealing(resampler: Resampler, float_bits: int) -> ChannelSampler:
    """Add annealing if channels below the threshold are rare, and its chains can reach them."""
    annealer = _untuned_annealer(resampler, float_bits)
    if annealer is None:
        return ChannelSampler(resampler)
    model = resampler.models[LMMSE]
    annealer, snrs, weights = _lower_temperature(annealer, model.threshold)
    weights *= _annealing_partition(snrs[LMMSE], model.threshold)
    has_enough_ess = weights.sum() ** 2 > _MIN_TRIAL_ESS * np.square(weights).sum()
    if not has_enough_ess:
        return ChannelSampler(resampler)

    # α grows with the part of E_p[g] that annealing finds.
    annealed_importance = np.mean(weights * np.exp(model.log_importance(snrs)))
    resampled_importance = np.exp(log_sum_exp(resampler.log_mean_importances))
    annealed_part = annealed_importance / (annealed_importance + resampled_importance)
    return ChannelSampler(resampler, annealer, float(np.clip(4 * annealed_part, 0.1, 0.4)))


def _snr_sweep(
    channel: GaussianFading, seed: int, snrs: EffectiveSnrs, numbers: Integers
) -> Complexes:
    """Return channels scaled so that β · SNR is log-uniform from 0.1 to 100.

    They show the first stage of the pilot run where errors begin.
    """
    draws = white_draws(channel, seed, numbers)
    taps = channel.colour(draws.values)
    wanted_snrs = 0.1 * 1000**draws.first_uniform / snrs.beta
    gains = np.sqrt(wanted_snrs / snrs(taps)[MATCHED_FILTER])
    return np.asarray(taps * gains[:, None, None, None])


def train_channel_sampler(
    link: Link,
    noise_variance: float,
    has_interference: bool,
    count_errors: Callable[[Integers, Complexes], Integers],
    float_bits: int,
) -> ChannelSampler:
    """Train a sampler in stages, each of which draws its channels from the sampler before it.

    The result is a pure function of the arguments, so every worker and shard finds the same one.

    Args:
        has_interference: Whether the receiver sees interference between symbols or antennas.
        count_errors: Runs the frames with the given numbers and taps [frame, tap, rx, tx], and
            returns their bit errors after the last iteration.
    """
    channel = link.channel
    assert isinstance(channel, GaussianFading)
    snrs = EffectiveSnrs(link, noise_variance, has_interference)
    sampler = None
    pilot_snrs = []
    pilot_errors = []
    first_frame = _FIRST_PILOT_FRAME
    for frame_count in PILOT_STAGES:
        numbers = first_frame + np.arange(frame_count)
        first_frame += frame_count
        if sampler is None:
            taps = _snr_sweep(channel, link.seed, snrs, numbers)
        else:
            taps, _ = sampler.draw(numbers)
        pilot_errors.append(count_errors(numbers, taps))
        pilot_snrs.append(snrs(taps))
        models = fit_error_counts(link.info_bits, np.hstack(pilot_snrs), np.hstack(pilot_errors))
        sampler = _add_annealing(Resampler.fit(channel, link.seed, snrs, models), float_bits)
    assert sampler is not None
    return sampler

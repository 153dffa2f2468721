"""The pilot run, and how frames are divided between resampling and annealing."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Complexes, Floats
from gmpsim.channels import Fading
from gmpsim.importance.annealing import Annealer
from gmpsim.importance.mixture import log_sum
from gmpsim.importance.resampling import Resampler, uniforms, white_draws
from gmpsim.importance.risk import fit_risks
from gmpsim.importance.scores import Scores
from gmpsim.link import Frames, Link, Simulator
from gmpsim.link.compatibility import meets_interference
from gmpsim.receivers import Receiver
from gmpsim.simd import Purpose, gaussians

PILOT_STAGES = (256, 256, 256)
"""Frames in each stage of the pilot run. None of them enters an estimate."""
_FIRST_PILOT = 2**60
_TRIAL_CHAINS = 2**62 + np.arange(128)
_STEPS_PER_DIMENSION = 125
_MOST_ANNEALED_DIMENSIONS = 72


def _annealed_part(score: Floats, knee: float) -> Floats:
    """The share of a channel's errors that annealing accounts for: all, well below the knee."""
    return np.asarray(np.exp(-np.logaddexp(0, (score / knee - 1.15) / 0.05)))


@dataclass(frozen=True, eq=False)
class Sampler:
    resampler: Resampler
    annealer: Annealer | None = None
    annealed_share: float = 0.0

    def draw(self, numbers: NDArray[np.int64]) -> tuple[Complexes, Floats]:
        """The taps [frame, tap, rx, tx] of these frames, and their weights."""
        resampler = self.resampler
        taps, weights = resampler.draw(numbers)
        if self.annealer is None:
            return taps, weights
        coin, _ = uniforms(gaussians(resampler.seed, Purpose.STRATUM, numbers, 1)[:, 0])
        annealed = coin < self.annealed_share
        taps[annealed], weights[annealed] = self.annealer.draw(numbers[annealed])
        part = _annealed_part(resampler.scores(taps)[1], resampler.risks[1].knee)
        shares = np.where(
            annealed, part / self.annealed_share, (1 - part) / (1 - self.annealed_share)
        )
        return taps, weights * shares


def _with_annealing(resampler: Resampler, bits: int) -> Sampler:
    """Add annealing, if the channels below the knee are rare and its chains can reach them."""
    channel, scores, risk = resampler.channel, resampler.scores, resampler.risks[-1]
    dimensions = math.prod(channel.white_shape)
    if scores.count == 1 or dimensions > _MOST_ANNEALED_DIMENSIONS:
        return Sampler(resampler)
    typical = scores(channel.colour(white_draws(channel, resampler.seed, _TRIAL_CHAINS)[0]))[1]
    if np.quantile(typical, 0.1) < 1.15 * risk.knee:
        return Sampler(resampler)
    steps = _STEPS_PER_DIMENSION * max(dimensions, 8)
    annealer = Annealer(
        channel, scores, resampler.seed, bits, 0.72 * risk.knee, 0.0, float(typical.std()), steps
    )
    for rate in 1.3 ** np.arange(16) * 2 / risk.knee:
        annealer = dataclasses.replace(annealer, rate=rate)
        taps, weights = annealer.draw(_TRIAL_CHAINS)
        reached = scores(taps)
        if np.median(reached[1]) < 1.1 * risk.knee:
            break
    weights *= _annealed_part(reached[1], risk.knee)
    if not weights.sum() ** 2 > 3 * np.square(weights).sum():
        return Sampler(resampler)
    own = np.mean(weights * np.exp(risk.log_interest(reached)))
    share = own / (own + np.exp(log_sum(resampler.log_means)))
    return Sampler(resampler, annealer, float(np.clip(4 * share, 0.1, 0.4)))


def _survey(channel: Fading, seed: int, scores: Scores, numbers: NDArray[np.int64]) -> Complexes:
    """Channels whose SNRs run from hopeless to ample, to find where errors begin."""
    white, level, _ = white_draws(channel, seed, numbers)
    taps, wanted = channel.colour(white), 0.1 * 1000**level / scores.exponent
    return np.asarray(taps * np.sqrt(wanted / scores(taps)[0])[:, None, None, None])


def trained_sampler(link: Link, receiver: Receiver, noise: float, simulator: Simulator) -> Sampler:
    """A pure function of its arguments, so every worker and every shard finds the same one."""
    channel = link.channel
    assert isinstance(channel, Fading)
    interferes = meets_interference(link, receiver)
    scores, sampler = Scores(link, noise, interferes), None
    seen, errors = [], []
    for numbers in np.split(
        _FIRST_PILOT + np.arange(sum(PILOT_STAGES)), np.cumsum(PILOT_STAGES)[:-1]
    ):
        taps = sampler.draw(numbers)[0] if sampler else _survey(channel, link.seed, scores, numbers)
        outcomes = simulator.run(
            Frames.through(link, numbers, taps[:, None], noise), [receiver.name]
        )
        seen.append(scores(taps))
        errors.append(outcomes[receiver.name].bit_errors[:, -1])
        risks = fit_risks(link.info_bits, np.hstack(seen), np.hstack(errors))
        sampler = _with_annealing(
            Resampler.aimed(channel, link.seed, scores, risks), simulator.bits
        )
    assert sampler is not None
    return sampler

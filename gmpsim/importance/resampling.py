"""Sampling importance resampling of each frame's channel.

A frame draws M candidates z from a Gaussian mixture q, and keeps one of them with a probability
proportional to u(z) = g(z) p(z)/q(z). p is the true density, and g the importance function. The
weight

    w = mean(u) / g(kept candidate)

gives unbiased estimates for any g > 0. Here g = α₀ + Σₖ αₖ gₖ / E_p[gₖ], with one gₖ for each model
of the error count.
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Complexes, Floats, Integers
from gmpsim.channels import GaussianFading
from gmpsim.importance.effective_snr import EffectiveSnrs
from gmpsim.importance.error_counts import ErrorCountModel
from gmpsim.importance.mixture import Mixture, fit_mixture, log_sum_exp
from gmpsim.importance.uniforms import uniform_pair
from gmpsim.simd import Purpose, gaussians

DEFENSIVE_WEIGHT = 0.02
"""α₀: the mixture weight of the true density, which bounds the likelihood ratios."""
_MODEL_WEIGHT_RANGE = (0.15, 0.7)
"""The models are rough, so neither gets nearly all of the frames."""
_CANDIDATES = 4
"""M."""
_FIRST_TRAINING_FRAME = 2**61
"""Training draws have frame numbers that no run reaches."""
_DRAWS_PER_ROUND = 2048


class WhiteDraws(NamedTuple):
    """Draws from the true density, with two independent uniform numbers for each."""

    values: Complexes
    """[draw, source, rx, tx]."""
    first_uniform: Floats
    second_uniform: Floats


def white_draws(
    channel: GaussianFading, seed: int, numbers: Integers, per_frame: int = 1
) -> WhiteDraws:
    """Return the draws of the frames with these numbers. Those of one frame are adjacent."""
    dimensions = math.prod(channel.white_shape)
    normal = gaussians(seed, Purpose.IMPORTANCE, numbers, per_frame, dimensions + 1)
    values = normal[..., :-1].reshape(-1, *channel.white_shape)
    return WhiteDraws(values, *uniform_pair(normal[..., -1].ravel()))


@dataclass(frozen=True, eq=False)
class Resampler:
    """Draws channels roughly in proportion to the RMS number of errors that they cause."""

    channel: GaussianFading
    seed: int
    snrs: EffectiveSnrs
    models: list[ErrorCountModel]
    log_mean_importances: Floats
    """[model]: log E_p[gₖ]."""
    model_weights: Floats
    """[model]: αₖ."""
    mixture: Mixture

    @classmethod
    def fit(
        cls, channel: GaussianFading, seed: int, snrs: EffectiveSnrs, models: list[ErrorCountModel]
    ) -> "Resampler":
        """Fit a mixture to each model's importance function, and combine them into q."""
        first_frames = itertools.count(_FIRST_TRAINING_FRAME, _DRAWS_PER_ROUND)

        def new_draws() -> tuple[Complexes, Floats]:
            draws = white_draws(channel, seed, next(first_frames) + np.arange(_DRAWS_PER_ROUND))
            return draws.values, draws.first_uniform

        def fit_to(model: ErrorCountModel) -> tuple[Mixture, float]:
            def log_importance(draws: Complexes) -> Floats:
                return model.log_importance(snrs(channel.colour(draws)))

            has_line_of_sight = channel.rice > 0
            return fit_mixture(channel.white_shape, has_line_of_sight, new_draws, log_importance)

        fits = [fit_to(model) for model in models]
        mixtures = [mixture for mixture, _ in fits]
        log_means = np.array([log_mean for _, log_mean in fits])

        weights = np.exp(log_means - log_sum_exp(log_means)).clip(*_MODEL_WEIGHT_RANGE)
        weights *= (1 - DEFENSIVE_WEIGHT) / weights.sum()
        true_density = Mixture.true_density(channel.white_shape)
        mixture = Mixture.combine([true_density, *mixtures], [DEFENSIVE_WEIGHT, *weights])
        return cls(channel, seed, snrs, models, log_means, weights, mixture)

    def draw(self, numbers: Integers) -> tuple[Complexes, Floats]:
        """Return the taps [frame, tap, rx, tx] of these frames, and their weights."""
        white = white_draws(self.channel, self.seed, numbers, _CANDIDATES)
        candidates = self.mixture.draw(white.values, white.first_uniform)
        taps = self.channel.colour(candidates)
        log_g = self._log_importance(taps)
        log_u = log_g - self.mixture.log_density_ratio(candidates)
        log_u = log_u.reshape(len(numbers), _CANDIDATES)

        log_sum_u = log_sum_exp(log_u)
        cumulative = np.exp(log_u - log_sum_u[:, None]).cumsum(axis=1)
        first_candidate = np.arange(len(numbers)) * _CANDIDATES
        resampling_draws = white.second_uniform[first_candidate, None]
        kept = first_candidate + (cumulative[:, :-1] < resampling_draws).sum(axis=1)
        return taps[kept], np.exp(log_sum_u - log_g[kept]) / _CANDIDATES

    def _log_importance(self, taps: Complexes) -> Floats:
        """Return log g for each channel."""
        snrs = self.snrs(taps)
        by_model = np.transpose([model.log_importance(snrs) for model in self.models])
        log_terms = by_model + np.log(self.model_weights) - self.log_mean_importances
        return np.asarray(np.logaddexp(log_sum_exp(log_terms), math.log(DEFENSIVE_WEIGHT)))

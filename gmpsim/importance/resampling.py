"""Drawing each frame's channel from among candidates, in proportion to how much it matters."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Complexes, Floats
from gmpsim.channels import Fading
from gmpsim.importance.mixture import Mixture, adapt, log_sum
from gmpsim.importance.risk import Risk
from gmpsim.importance.scores import Scores
from gmpsim.simd import Purpose, gaussians

PLAIN_SHARE = 0.02
"""This share of the candidates follows the true law, which bounds the weights."""
_CANDIDATES = 4
_FIRST_TRIAL = 2**61
_TRIALS = 2048


def uniforms(white: Complexes) -> tuple[Floats, Floats]:
    return np.exp(-(np.abs(white) ** 2)), np.angle(white) / (2 * np.pi) + 0.5


def white_draws(
    channel: Fading, seed: int, numbers: NDArray[np.int64], each: int = 1
) -> tuple[Complexes, Floats, Floats]:
    """White draws [number × each, source, rx, tx], and two uniform numbers for every one."""
    raw = gaussians(seed, Purpose.IMPORTANCE, numbers, each, math.prod(channel.white_shape) + 1)
    return raw[..., :-1].reshape(-1, *channel.white_shape), *uniforms(raw[..., -1].ravel())


@dataclass(frozen=True, eq=False)
class Resampler:
    """Candidates come from a mixture q, and one is kept in proportion to u = g·p/q.

    p is the true density and g the interest. The weight, mean(u)/g, is unbiased for any g > 0.
    """

    channel: Fading
    seed: int
    scores: Scores
    risks: list[Risk]
    log_means: Floats
    """Of each risk's interest, under the true law."""
    shares: Floats
    mixture: Mixture

    @classmethod
    def aimed(cls, channel: Fading, seed: int, scores: Scores, risks: list[Risk]) -> "Resampler":
        trials = (_FIRST_TRIAL + _TRIALS * n + np.arange(_TRIALS) for n in itertools.count())

        def fit(risk: Risk) -> tuple[Mixture, float]:
            return adapt(
                channel.white_shape,
                channel.rice > 0,
                lambda: white_draws(channel, seed, next(trials))[:2],
                lambda draws: risk.log_interest(scores(channel.colour(draws))),
            )

        mixtures, means = zip(*map(fit, risks), strict=True)
        log_means = np.array(means)
        # The laws are rough, so neither kind of failure is given nearly all of the frames.
        shares = np.exp(log_means - log_sum(log_means)).clip(0.15, 0.7)
        shares *= (1 - PLAIN_SHARE) / shares.sum()
        parts = [Mixture.true_law(channel.white_shape), *mixtures]
        mixture = Mixture.blend(parts, [PLAIN_SHARE, *shares])
        return cls(channel, seed, scores, risks, log_means, shares, mixture)

    def draw(self, numbers: NDArray[np.int64]) -> tuple[Complexes, Floats]:
        """The taps [frame, tap, rx, tx] of these frames, and their weights."""
        white, component, choice = white_draws(self.channel, self.seed, numbers, _CANDIDATES)
        draws = self.mixture.draw(white, component)
        taps = self.channel.colour(draws)
        scores = self.scores(taps)
        interests = np.transpose([risk.log_interest(scores) for risk in self.risks])
        log_g = log_sum(interests + np.log(self.shares) - self.log_means)
        log_g = np.logaddexp(log_g, math.log(PLAIN_SHARE))
        log_u = (log_g - log_sum(self.mixture.log_ratios(draws))).reshape(len(numbers), -1)
        log_total = log_sum(log_u)
        thresholds = np.exp(log_u - log_total[:, None]).cumsum(axis=1)[:, :-1]
        first = np.arange(len(numbers)) * _CANDIDATES
        kept = first + (thresholds < choice[first, None]).sum(axis=1)
        return taps[kept], np.exp(log_total - log_g[kept]) / _CANDIDATES

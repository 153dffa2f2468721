"""Drawing each frame's channel from among candidates, in proportion to how much it matters."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gmpsim.channels import Fading
from gmpsim.importance.mixture import Complexes, Floats, Mixture, adapt, log_sum
from gmpsim.importance.risk import Risk, fit_risks
from gmpsim.importance.scores import Scores
from gmpsim.link import Frames, Link, Simulator
from gmpsim.receivers import Receiver
from gmpsim.simd import Purpose, gaussians

PILOT_STAGES = (256, 256)
"""Frames in each stage of the pilot run. None of them enters an estimate."""
PLAIN_SHARE = 0.02
"""This share of the frames follows the true law, which bounds the weights."""
_PILOT_FRAMES, _PILOT_DRAWS = 2**60, 2**61
_DRAWS_PER_ROUND = 2048
_MOST_CANDIDATES = 24


def uniforms(white: Complexes) -> tuple[Floats, Floats]:
    return np.exp(-(np.abs(white) ** 2)), np.angle(white) / (2 * np.pi) + 0.5


def _random(link: Link, numbers: NDArray[np.int64], each: int) -> tuple[Complexes, Floats, Floats]:
    """White draws [number × each, source, rx, tx], and two uniform numbers for every one."""
    assert isinstance(link.channel, Fading)
    shape = link.channel.white_shape
    raw = gaussians(link.seed, Purpose.IMPORTANCE, numbers, each, math.prod(shape) + 1)
    return raw[..., :-1].reshape(-1, *shape), *uniforms(raw[..., -1].ravel())


@dataclass(frozen=True, eq=False)
class Sampler:
    """Resampled importance sampling.

    Candidates come from a mixture q. One is kept with probability in proportion to u = g·p/q,
    where p is the true density and g the interest. Its weight mean(u)/g is unbiased for any g > 0.
    """

    link: Link
    channel: Fading
    noise: float
    scores: Scores
    risks: list[Risk]
    log_scales: Floats
    """What each risk's interest is multiplied by."""
    mixture: Mixture

    @property
    def candidates(self) -> int:
        """More help where a mixture fits poorly, as it does the ill-conditioned channels."""
        affordable = (
            self.link.symbols * self.link.iterations // (32 * math.prod(self.channel.shape))
        )
        return min(max(affordable, 1), _MOST_CANDIDATES if len(self.risks) > 1 else 4)

    def frames(self, numbers: NDArray[np.int64]) -> Frames:
        white, component, choice = _random(self.link, numbers, self.candidates)
        draws = self.mixture.draw(white, component)
        taps = self.channel.colour(draws)
        interests = [r.log_interest(s) for r, s in zip(self.risks, self.scores(taps), strict=True)]
        log_g = np.logaddexp(
            log_sum(np.transpose(interests) + self.log_scales), math.log(PLAIN_SHARE)
        )
        log_u = (log_g - log_sum(self.mixture.log_ratios(draws))).reshape(len(numbers), -1)
        log_total = log_sum(log_u)
        thresholds = np.exp(log_u - log_total[:, None]).cumsum(axis=1)[:, :-1]
        first = np.arange(len(numbers)) * self.candidates
        kept = first + (thresholds < choice[first, None]).sum(axis=1)
        weights = np.exp(log_total - log_g[kept]) / self.candidates
        return Frames(numbers, taps[kept, None], weights, self.noise)


def _survey(
    link: Link, channel: Fading, scores: Scores, noise: float, numbers: NDArray[np.int64]
) -> Frames:
    """Channels whose SNRs run from hopeless to ample, to find where errors begin."""
    white, level, _ = _random(link, numbers, 1)
    taps = channel.colour(white)
    wanted = 0.1 * 1000**level / scores.exponent
    taps *= np.sqrt(wanted / scores(taps)[0])[:, None, None, None]
    return Frames(numbers, taps[:, None], np.ones(len(numbers)), noise)


def _aim(link: Link, channel: Fading, noise: float, scores: Scores, risks: list[Risk]) -> Sampler:
    rounds = (
        _PILOT_DRAWS + _DRAWS_PER_ROUND * n + np.arange(_DRAWS_PER_ROUND) for n in itertools.count()
    )

    def fit(index: int) -> tuple[Mixture, float]:
        return adapt(
            channel.white_shape,
            channel.k_factor > 0,
            lambda: _random(link, next(rounds), 1)[:2],
            lambda draws: risks[index].log_interest(scores(channel.colour(draws))[index]),
        )

    mixtures, log_means = zip(*map(fit, range(len(risks))), strict=True)
    # The laws are rough, so neither kind of failure is given nearly all of the frames.
    shares = np.exp(log_means - log_sum(np.array(log_means))).clip(0.15, 0.7)
    shares *= (1 - PLAIN_SHARE) / shares.sum()
    mixture = Mixture.blend(
        [Mixture.true_law(channel.white_shape), *mixtures], [PLAIN_SHARE, *shares]
    )
    return Sampler(link, channel, noise, scores, risks, np.log(shares) - log_means, mixture)


def trained_sampler(
    link: Link, receiver: Receiver, esn0_db: float, simulator: Simulator
) -> Sampler:
    """A pure function of its arguments, so every worker and every shard finds the same one."""
    channel, noise = link.channel, link.noise_variance(esn0_db)
    assert isinstance(channel, Fading)
    interferes = channel.shape.taps * channel.shape.tx > 1 and not receiver.is_bound
    scores, sampler = Scores(link, noise, interferes), None
    seen, errors = [], []
    for numbers in np.split(
        _PILOT_FRAMES + np.arange(sum(PILOT_STAGES)), np.cumsum(PILOT_STAGES)[:-1]
    ):
        frames = (
            sampler.frames(numbers) if sampler else _survey(link, channel, scores, noise, numbers)
        )
        seen.append(scores(frames.taps[:, 0]))
        errors.append(simulator.run(frames, [receiver.name])[receiver.name].bit_errors[:, -1])
        sampler = _aim(
            link,
            channel,
            noise,
            scores,
            fit_risks(link.info_bits, np.hstack(seen), np.hstack(errors)),
        )
    assert sampler is not None
    return sampler

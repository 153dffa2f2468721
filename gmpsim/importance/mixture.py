"""Gaussian mixtures as proposal densities for a fading channel, fitted by the cross-entropy method.

The taps are an affine function of white draws z, whose true density is p = CN(0, I). The proposal

    q(z) = Σₖ αₖ CN(z; μₖ, diag σₖ²),    with real means μₖ,

is fitted to the target p(z) g(z) for an importance function g. That target may lie far from p, so
successive rounds fit p(z) g(z)^τ, while the tempering exponent τ rises from 0 to 1.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Booleans, Complexes, Floats

_MAX_ROUNDS = 25
_ROUNDS_AT_TARGET = 4
_KEPT_ESS_FRACTION = 0.3
"""A round raises τ only so far that this fraction of its effective sample size is left."""
_MIN_ESS = 10
_PRIOR_DRAWS = 3
"""The old parameters count as this many effective draws, which steadies a component with few."""
_INITIAL_FADED_VARIANCE = 0.6
_MIN_VARIANCE_RATIO = 1e-3
"""A variance shrinks by at most this factor in one round."""


def log_sum_exp(logs: Floats) -> Floats:
    """Return log Σ exp(logs) over the last axis."""
    largest = logs.max(axis=-1)
    scaled_sum = np.exp(logs - largest[..., None]).sum(axis=-1)
    return np.asarray(largest + np.log(scaled_sum))


class Mixture(NamedTuple):
    """The proposal density q."""

    weights: Floats
    """[component]: α."""
    means: Floats
    """[component, source, rx, tx]: μ."""
    variances: Floats
    """[component, source, rx, tx]: σ²."""

    @classmethod
    def true_density(cls, shape: Sequence[int]) -> "Mixture":
        return cls(np.ones(1), np.zeros((1, *shape)), np.ones((1, *shape)))

    @classmethod
    def combine(cls, parts: Sequence["Mixture"], weights: Sequence[float]) -> "Mixture":
        """Return the mixture of several mixtures, with the given weight for each."""
        scaled = [part.weights * weight for part, weight in zip(parts, weights, strict=True)]
        return cls(
            weights=np.concatenate(scaled),
            means=np.concatenate([part.means for part in parts]),
            variances=np.concatenate([part.variances for part in parts]),
        )

    def draw(self, white: Complexes, component_draws: Floats) -> Complexes:
        """Turn draws from p into draws from q. A uniform number chooses each one's component."""
        component = np.searchsorted(np.cumsum(self.weights)[:-1], component_draws)
        deviations = np.sqrt(self.variances)
        return np.asarray(self.means[component] + deviations[component] * white)

    def log_component_ratios(self, draws: Complexes) -> Floats:
        """Return log(αₖ qₖ(z) / p(z)), with shape [draw, component].

        Each entry of z adds |z|² (1 − 1/σ²) + 2 μ Re(z)/σ² − log σ² − μ²/σ² to log αₖ.
        """
        z = draws.reshape(len(draws), -1)
        means = self.means.reshape(len(self.means), -1)
        variances = self.variances.reshape(len(self.variances), -1)
        logs = np.einsum("nd,cd->nc", z.real**2 + z.imag**2, 1 - 1 / variances)
        if means.any():
            logs += np.einsum("nd,cd->nc", z.real, 2 * means / variances)
        constants = np.log(self.weights) - (np.log(variances) + means**2 / variances).sum(axis=1)
        return np.asarray(logs + constants)

    def log_density_ratio(self, draws: Complexes) -> Floats:
        """Return log(q(z) / p(z)) for each draw."""
        return log_sum_exp(self.log_component_ratios(draws))


def _faded_antenna_pairs(rx: int, tx: int) -> Booleans:
    """Return [component, 1, rx, tx]: the antenna pairs that fade more deeply than the others.

    The first component has none. Then, if there are several, each transmit antenna has a component
    in which all its pairs fade, and so has each receive antenna.
    """
    receive, transmit = np.indices((rx, tx))
    masks = [np.zeros((rx, tx), bool)]
    if tx > 1:
        masks += [transmit == antenna for antenna in range(tx)]
    if rx > 1:
        masks += [receive == antenna for antenna in range(rx)]
    return np.array(masks)[:, None]


def _tie_antenna_pairs(values: Floats, is_faded: Booleans) -> Floats:
    """Replace the values of the faded antenna pairs by their mean, and likewise for the others."""

    def mean_over(mask: Booleans) -> Floats:
        count = mask.sum(axis=(2, 3), keepdims=True).clip(1)
        total = (values * mask).sum(axis=(2, 3), keepdims=True)
        return np.asarray(total / count)

    return np.where(is_faded, mean_over(is_faded), mean_over(~is_faded))


def _refit(mixture: Mixture, draws: Complexes, draw_weights: Floats, fit_means: bool) -> Mixture:
    """Take one step of expectation maximization, on draws whose weights add up to 1."""
    logs = mixture.log_component_ratios(draws)
    responsibilities = np.exp(logs - log_sum_exp(logs)[:, None]) * draw_weights[:, None]
    prior_mass = _PRIOR_DRAWS * np.square(draw_weights).sum()
    masses = responsibilities.sum(axis=0) + prior_mass
    is_faded = _faded_antenna_pairs(*draws.shape[2:])

    def updated_moment(values: Floats, old_moment: Floats) -> Floats:
        sums = np.einsum("nc,nsrt->csrt", responsibilities, values) + prior_mass * old_moment
        return _tie_antenna_pairs(sums / masses[:, None, None, None], is_faded)

    means = updated_moment(draws.real, mixture.means) if fit_means else mixture.means
    second_moments = updated_moment(np.abs(draws) ** 2, mixture.variances + mixture.means**2)
    variances = np.maximum(second_moments - means**2, _MIN_VARIANCE_RATIO * mixture.variances)
    return Mixture(masses / masses.sum(), means, variances)


def _normalized(log_weights: Floats) -> Floats:
    return np.asarray(np.exp(log_weights - log_sum_exp(log_weights)))


def _next_tempering(log_ratios: Floats, log_importance: Floats, current: float) -> float:
    """Return the largest τ, up to 1, at which the weights g^τ p/q keep a large enough ESS."""

    def effective_sample_size(tempering: float) -> float:
        weights = _normalized(log_ratios + tempering * log_importance)
        return float(1 / np.square(weights).sum())

    needed = max(_KEPT_ESS_FRACTION * effective_sample_size(current), _MIN_ESS)
    for step in range(200):
        tempering = 0.8**step
        if tempering <= current or effective_sample_size(tempering) >= needed:
            return tempering
    return current


def _initial_mixture(shape: tuple[int, int, int]) -> Mixture:
    is_faded = _faded_antenna_pairs(*shape[1:])
    components = len(is_faded)
    variances = np.where(is_faded, _INITIAL_FADED_VARIANCE, np.ones(shape))
    return Mixture(np.full(components, 1 / components), np.zeros_like(variances), variances)


def fit_mixture(
    shape: tuple[int, int, int],
    fit_means: bool,
    new_draws: Callable[[], tuple[Complexes, Floats]],
    log_importance: Callable[[Complexes], Floats],
) -> tuple[Mixture, float]:
    """Return a mixture that is close to p·g after normalization, and an estimate of log E_p[g].

    Args:
        shape: The shape [source, rx, tx] of one draw.
        fit_means: Whether the means may move. If not, they stay zero.
        new_draws: Returns fresh draws from p, and a uniform number for each.
        log_importance: Returns log g for each draw.
    """
    mixture = _initial_mixture(shape)
    tempering = 0.0
    rounds_at_target = 0
    for _ in range(_MAX_ROUNDS):
        draws = mixture.draw(*new_draws())
        log_ratios = -mixture.log_density_ratio(draws)
        log_g = log_importance(draws)
        tempering = _next_tempering(log_ratios, log_g, tempering)
        draw_weights = _normalized(log_ratios + tempering * log_g)
        mixture = _refit(mixture, draws, draw_weights, fit_means)
        if tempering == 1:
            rounds_at_target += 1
        if rounds_at_target == _ROUNDS_AT_TARGET:
            break
    log_mean_importance = log_sum_exp(log_ratios + log_g) - np.log(len(draws))
    return mixture, float(log_mean_importance)

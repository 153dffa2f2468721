"""Gaussian mixtures over a channel's white draws, and their adaptation to a target."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Complexes, Floats

_MOST_ROUNDS = 25
_ROUNDS_AT_TARGET = 4
_KEPT_SHARE = 0.3
"""Each round moves only so far that this share of its effective draws is left."""
_FEWEST_EFFECTIVE = 10


def log_sum(logs: Floats) -> Floats:
    top = logs.max(axis=-1)
    return np.asarray(top + np.log(np.exp(logs - top[..., None]).sum(axis=-1)))


class Mixture(NamedTuple):
    """Arrays are [component] or [component, source, rx, tx]."""

    shares: Floats
    means: Floats
    variances: Floats

    @classmethod
    def true_law(cls, shape: Sequence[int]) -> "Mixture":
        return cls(np.ones(1), np.zeros((1, *shape)), np.ones((1, *shape)))

    @classmethod
    def blend(cls, parts: Sequence["Mixture"], shares: Sequence[float]) -> "Mixture":
        scaled = [
            part._replace(shares=part.shares * s) for part, s in zip(parts, shares, strict=True)
        ]
        return cls(*map(np.concatenate, zip(*scaled, strict=True)))

    def draw(self, white: Complexes, uniform: Floats) -> Complexes:
        component = np.searchsorted(np.cumsum(self.shares)[:-1], uniform)
        return np.asarray(self.means[component] + np.sqrt(self.variances)[component] * white)

    def log_ratios(self, draws: Complexes) -> Floats:
        """[draw, component]: the log of its share times its density, over the true density."""
        flat = draws.reshape(len(draws), -1)
        means, variances = (a.reshape(len(a), -1) for a in (self.means, self.variances))
        logs = np.einsum("nd,cd->nc", flat.real**2 + flat.imag**2, 1 - 1 / variances)
        if means.any():
            logs += np.einsum("nd,cd->nc", flat.real, 2 * means / variances)
        constants = np.log(self.shares) - (np.log(variances) + means**2 / variances).sum(axis=1)
        return np.asarray(logs + constants)


def _antenna_groups(rx: int, tx: int) -> NDArray[np.bool_]:
    """[component, 1, rx, tx]: which pairs fade more than the rest. In the first, none does."""
    r, t = np.indices((rx, tx))
    groups = [r < 0, *(t == j for j in range(tx) if tx > 1), *(r == i for i in range(rx) if rx > 1)]
    return np.array(groups)[:, None]


def _pooled(values: Floats, groups: NDArray[np.bool_]) -> Floats:
    """For each source, the mean over a component's group of antenna pairs, and over the rest."""

    def mean(mask: NDArray[np.bool_]) -> Floats:
        count = mask.sum(axis=(2, 3), keepdims=True).clip(1)
        return np.asarray((values * mask).sum(axis=(2, 3), keepdims=True) / count)

    return np.where(groups, mean(groups), mean(~groups))


def _refit(mixture: Mixture, draws: Complexes, weights: Floats, shifted: bool) -> Mixture:
    """One step of expectation maximization. A few imagined draws hold starved components still."""
    logs = mixture.log_ratios(draws)
    owned = np.exp(logs - log_sum(logs)[:, None]) * weights[:, None]
    inertia = 3 * np.square(weights).sum()
    totals = owned.sum(axis=0) + inertia
    groups = _antenna_groups(*draws.shape[2:])

    def moment(values: Floats, before: Floats) -> Floats:
        sums = np.einsum("nc,nsrt->csrt", owned, values) + inertia * before
        return _pooled(sums / totals[:, None, None, None], groups)

    means = moment(draws.real, mixture.means) * shifted
    power = moment(np.abs(draws) ** 2, mixture.variances + mixture.means**2)
    return Mixture(
        totals / totals.sum(), means, np.maximum(power - means**2, 1e-3 * mixture.variances)
    )


def _normalized(logs: Floats) -> Floats:
    return np.asarray(np.exp(logs - log_sum(logs)))


def _next_power(log_weights: Floats, log_target: Floats, power: float) -> float:
    """The largest power of the target, up to 1, that leaves enough effective draws."""

    def effective(trial: float) -> float:
        return float(1 / np.square(_normalized(log_weights + trial * log_target)).sum())

    needed = max(_KEPT_SHARE * effective(power), _FEWEST_EFFECTIVE)
    trials = (0.8**step for step in range(200))
    return next((trial for trial in trials if trial <= power or effective(trial) >= needed), power)


def adapt(
    shape: tuple[int, int, int],
    shifted: bool,
    random: Callable[[], tuple[Complexes, Floats]],
    log_target: Callable[[Complexes], Floats],
) -> tuple[Mixture, float]:
    """A mixture close to the true law times a target, and the log of the target's true mean.

    This is the cross-entropy method, with the target brought in by rising powers. `random` gives
    new white draws with a uniform number each; `shifted` lets the means leave zero.
    """
    groups = _antenna_groups(*shape[1:])
    variances = np.where(groups, 0.6, np.ones(shape))
    mixture = Mixture(np.full(len(groups), 1 / len(groups)), 0 * variances, variances)
    power, settled = 0.0, 0
    for _ in range(_MOST_ROUNDS):
        draws = mixture.draw(*random())
        log_weights, target = -log_sum(mixture.log_ratios(draws)), log_target(draws)
        power = _next_power(log_weights, target, power)
        mixture = _refit(mixture, draws, _normalized(log_weights + power * target), shifted)
        settled += power == 1
        if settled == _ROUNDS_AT_TARGET:
            break
    return mixture, float(log_sum(log_weights + target) - np.log(len(draws)))

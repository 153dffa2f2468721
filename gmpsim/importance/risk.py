"""A rough law for a frame's errors, given a score of its channel, fitted to a pilot run."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Floats

_STEEPNESS = (0.7, 1.2, 2.0, 3.0)
_MANY_ERRORS = 30
"""The fit ignores how far a count is above this: the laws are meant for few errors."""


class Risk(NamedTuple):
    """A frame of K bits has A^(steepness · (1 − score/knee)) errors, and at most K/2.

    At steepness 1 this is a union bound's exponential fall, through one error at the knee. A is
    K/8: about what the Q function's factor and the share of nearest neighbours leave of K.
    """

    info_bits: int
    score: int
    """Which of the scores."""
    knee: float
    steepness: float

    def log_errors(self, scores: Floats) -> Floats:
        slope = self.steepness * math.log(max(self.info_bits / 8, 4))
        logs: Floats = slope * (1 - scores[self.score] / self.knee)
        return np.minimum(logs, math.log(max(self.info_bits / 2, 1)))

    def log_interest(self, scores: Floats) -> Floats:
        """The best sampling density is the true one times the root mean square of the errors."""
        log_errors = self.log_errors(scores)
        return (log_errors + np.logaddexp(0, log_errors)) / 2


def fit_risks(info_bits: int, scores: Floats, errors: NDArray[np.int64]) -> list[Risk]:
    """A law for each row of `scores`, whose sum is the errors' likeliest Poisson mean."""
    choices, predictions = [], []
    for index, score in enumerate(scores):
        low, high = np.quantile(score, [0.01, 0.99]).clip(1e-12)
        steepnesses = _STEEPNESS if index else (1.0,)
        knees = np.geomspace(low, 2 * high, 60 if index else 150)
        choices.append(
            [Risk(info_bits, index, *pair) for pair in itertools.product(knees, steepnesses)]
        )
        predictions.append(np.exp([risk.log_errors(scores) for risk in choices[-1]]))
    others = predictions[1] if len(scores) > 1 else np.zeros((1, 1))
    observed = errors.clip(max=_MANY_ERRORS)
    means = ((first + others).clip(1e-4, _MANY_ERRORS) for first in predictions[0])
    misfit = np.array([(mean - observed * np.log(mean)).sum(axis=1) for mean in means])
    best = np.unravel_index(misfit.argmin(), misfit.shape)
    return [risks[index] for risks, index in zip(choices, best, strict=False)]

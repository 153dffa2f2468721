"""A rough model of a frame's bit errors, given an effective SNR γ of its channel.

A frame of K information bits has a Poisson number of errors, with the mean

    m(γ) = min(A^(steepness · (1 − γ/threshold)), K/2),    A = K/8.

With steepness 1, this is the exponential fall of a union bound, which passes through one error at
the threshold. A is about what the Q function's prefactor and the fraction of nearest neighbours
leave of K. The threshold and the steepness are fitted to a pilot run.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Floats, Integers
from gmpsim.importance.effective_snr import LMMSE, MATCHED_FILTER

_STEEPNESSES = {MATCHED_FILTER: (1.0,), LMMSE: (0.7, 1.2, 2.0, 3.0)}
_THRESHOLD_COUNTS = {MATCHED_FILTER: 150, LMMSE: 60}
"""These two tables give the grid that the fit searches, for each kind of SNR."""
_MAX_FITTED_ERRORS = 30
"""The fit clips counts and means here, since the model is meant for frames with few errors."""
_MIN_FITTED_MEAN = 1e-4


class ErrorCountModel(NamedTuple):
    """The mean m(γ) for one kind of SNR. Its methods take all the SNRs, [kind, channel]."""

    info_bits: int
    snr_kind: int
    threshold: float
    steepness: float

    def log_mean_errors(self, snrs: Floats) -> Floats:
        slope = self.steepness * math.log(max(self.info_bits / 8, 4))
        unlimited: Floats = slope * (1 - snrs[self.snr_kind] / self.threshold)
        return np.minimum(unlimited, math.log(max(self.info_bits / 2, 1)))

    def log_importance(self, snrs: Floats) -> Floats:
        """Return the log of the importance function g = √(m (1 + m)), the RMS number of errors.

        The proposal density with the least variance is proportional to g times the true density.
        """
        log_mean = self.log_mean_errors(snrs)
        return (log_mean + np.logaddexp(0, log_mean)) / 2


def _candidate_models(info_bits: int, snr_kind: int, snrs: Floats) -> list[ErrorCountModel]:
    low, high = np.quantile(snrs[snr_kind], [0.01, 0.99]).clip(1e-12)
    thresholds = np.geomspace(low, 2 * high, _THRESHOLD_COUNTS[snr_kind])
    return [
        ErrorCountModel(info_bits, snr_kind, threshold, steepness)
        for threshold, steepness in itertools.product(thresholds, _STEEPNESSES[snr_kind])
    ]


def _mean_errors(models: list[ErrorCountModel], snrs: Floats) -> Floats:
    """Return m with shape [model, channel]."""
    return np.asarray(np.exp([model.log_mean_errors(snrs) for model in models]))


def _poisson_loss(means: Floats, errors: Integers) -> Floats:
    """Return the negative log-likelihood of each row of means, up to a constant."""
    means = means.clip(_MIN_FITTED_MEAN, _MAX_FITTED_ERRORS)
    counts = errors.clip(max=_MAX_FITTED_ERRORS)
    return np.asarray((means - counts * np.log(means)).sum(axis=1))


def fit_error_counts(info_bits: int, snrs: Floats, errors: Integers) -> list[ErrorCountModel]:
    """Return one model for each kind of SNR, by maximum likelihood on a grid.

    Args:
        snrs: The effective SNRs of the pilot run's channels, shape [kind, frame].
        errors: The bit errors of its frames. Their mean is the sum of the models' means.
    """
    matched_models = _candidate_models(info_bits, MATCHED_FILTER, snrs)
    matched_means = _mean_errors(matched_models, snrs)
    if len(snrs) == 1:
        return [matched_models[_poisson_loss(matched_means, errors).argmin()]]

    lmmse_models = _candidate_models(info_bits, LMMSE, snrs)
    lmmse_means = _mean_errors(lmmse_models, snrs)
    losses = np.array([_poisson_loss(means + lmmse_means, errors) for means in matched_means])
    best_matched, best_lmmse = np.unravel_index(losses.argmin(), losses.shape)
    return [matched_models[best_matched], lmmse_models[best_lmmse]]

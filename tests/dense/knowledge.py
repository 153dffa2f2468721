"""What the receiver knows of the taps [frame, time, tap, rx, tx]."""

from typing import NamedTuple

import numpy as np

from dense.table import Table
from dense.tracking import Tracker


class Estimate(NamedTuple):
    taps: np.ndarray
    noise: np.ndarray | float
    """What the receiver takes for each sample's noise, the taps' error included: [frame, time]."""


class Perfect:
    def __init__(self, options, draws, gain, burst):
        self.options, self.draws, self.gain, self.burst = options, draws, gain, burst

    def estimator(self, taps, samples, noise):
        """A function from the symbols' means and variances, and the iteration, to an `Estimate`."""
        return lambda mean, variance, iteration: self.estimate(taps, samples, noise)

    def estimate(self, taps, samples, noise):
        return Estimate(taps, noise)


class StatedError(Perfect):
    def estimate(self, taps, samples, noise):
        energy, shape = self.options["variance"] * self.gain, self.draws.channel_shape
        errors = self.draws.estimation_noise(*shape) * np.sqrt(energy / shape[0])
        return Estimate(taps + errors[:, None], noise + shape[2] * energy)


class Pilots(Perfect):
    def estimator(self, taps, samples, noise):
        options = self.options
        assumes = options["doppler"] is not None or options["profile_db"] is not None
        tracks = any(options[key] for key in ("every", "refine", "estimate_noise"))
        if not (assumes or tracks or taps.shape[1] > 1):
            return super().estimator(taps, samples, noise)
        told = None if options["estimate_noise"] else noise / self.gain
        tracker = Tracker(self.draws.tap_model(), self.burst, samples / np.sqrt(self.gain), told)

        def estimate(mean, variance, iteration):
            known, believed = tracker.estimate(mean, variance, iteration)
            return Estimate(known * np.sqrt(self.gain), believed * self.gain)

        return estimate

    def estimate(self, taps, samples, noise):
        """From a preamble on still taps, with no use of the pilots being orthogonal."""
        block, (delays, rx, tx) = self.burst.block, self.draws.channel_shape
        pilots = np.hstack([np.roll(block, delay, axis=0) for delay in range(delays)])
        received = samples[:, delays - 1 : delays - 1 + len(block)]
        if self.options["estimator"] == "ls":
            weights = np.linalg.pinv(pilots)
            errors = noise * weights @ weights.conj().T
        else:
            prior = self.gain * np.kron(self.draws.tap_moments(), np.eye(tx))
            covariance = pilots @ prior @ pilots.conj().T + noise * np.eye(len(pilots))
            weights = prior @ pilots.conj().T @ np.linalg.inv(covariance)
            errors = prior - weights @ pilots @ prior
        estimates = (weights @ received).reshape(-1, 1, delays, tx, rx).swapaxes(3, 4)
        return Estimate(estimates, noise + np.trace(errors).real)


CSI_MODELS = Table(__file__, {"perfect": Perfect, "error": StatedError, "pilots": Pilots})

"""What the receiver knows of the taps [frame, time, tap, rx, tx]."""

from typing import NamedTuple

import numpy as np

from dense.table import Table


class Estimate(NamedTuple):
    taps: np.ndarray
    error: float = 0.0
    """Its mean energy for each antenna pair."""


class Perfect:
    overhead = 0
    """The symbol times that a frame spends on pilots."""

    def __init__(self, options, draws, gain):
        self.options, self.draws, self.gain = options, draws, gain

    def estimate(self, taps, noise):
        return Estimate(taps)


class StatedError(Perfect):
    def estimate(self, taps, noise):
        energy, shape = self.options["variance"] * self.gain, self.draws.channel_shape
        errors = self.draws.estimation_noise(*shape) * np.sqrt(energy / shape[0])
        return Estimate(taps + errors[:, None], energy)


class Pilots(Perfect):
    """The general linear estimators, which make no use of the pilots being orthogonal."""

    @property
    def overhead(self):
        return self.options["length"] + self.draws.channel_shape[0] - 1

    def pilot_matrix(self):
        """[time, (tap, tx)], once the cyclic prefix is dropped."""
        length, (delays, _, tx) = self.options["length"], self.draws.channel_shape
        k = np.arange(length)
        zadoff_chu = np.exp(-1j * np.pi * k * (k + length % 2) / length)
        shifts = [delay + antenna * delays for delay, antenna in np.ndindex(delays, tx)]
        return np.transpose([np.roll(zadoff_chu, shift) for shift in shifts])

    def estimate(self, taps, noise):
        pilots, (delays, rx, tx) = self.pilot_matrix(), self.draws.channel_shape
        unknowns = taps[:, 0].swapaxes(2, 3).reshape(-1, delays * tx, rx)
        received = pilots @ unknowns + np.sqrt(noise) * self.draws.estimation_noise(len(pilots), rx)
        if self.options["estimator"] == "ls":
            weights = np.linalg.pinv(pilots)
            errors = noise * weights @ weights.conj().T
        else:
            prior = self.gain * np.kron(self.draws.tap_moments(), np.eye(tx))
            covariance = pilots @ prior @ pilots.conj().T + noise * np.eye(len(pilots))
            weights = prior @ pilots.conj().T @ np.linalg.inv(covariance)
            errors = prior - weights @ pilots @ prior
        estimates = (weights @ received).reshape(-1, 1, delays, tx, rx).swapaxes(3, 4)
        return Estimate(estimates, np.trace(errors).real / tx)


KNOWLEDGE = Table(__file__, {"perfect": Perfect, "error": StatedError, "pilots": Pilots})

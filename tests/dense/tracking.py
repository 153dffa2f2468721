"""The estimator of docs/estimation.md, as one Bayesian regression for each window.

All is in units of the channel's mean energy. gmpsim's tables define the taps' model: the knots,
the windows and the basis. test_estimation.py holds those against the exact law.
"""

import numpy as np

from dense.channel import convolve, delayed

BLAME, FIRST_NOISE_GUESS, FIRST_NOISE_ROUNDS = 0.5, 0.01, 4


def power(values):
    return np.abs(values) ** 2


class Tracker:
    """`samples` are [frame, time, rx]. Without a `noise`, it estimates that too."""

    def __init__(self, model, burst, samples, noise):
        self.model, self.samples, self.estimates_noise = model, samples, noise is None
        guess = FIRST_NOISE_GUESS * power(samples).mean(axis=(1, 2))
        self.noise = guess if noise is None else np.full(len(samples), noise)
        self.delays, self.tx, (interval, along) = len(model.share), burst.tx, model.grid
        self.misfit = model.misfit * self.tx
        self.floor, self.moves = model.floor * self.tx, along.any()
        knot = np.eye(model.windows[-1, 2])
        self.lines = knot[interval] * (1 - along[:, None]) + knot[interval + 1] * along[:, None]
        """[time, knot]: straight lines through values at the knots."""
        self.used = np.ones(burst.span, bool)
        if burst.lead:  # the prefix and the guard are dropped
            self.used[: burst.lead] = False
            self.used[self.delays - 1 : burst.lead - self.delays + 1] = True
        shape = (len(samples), len(knot), self.delays, self.tx)
        self.powers = np.broadcast_to(model.share[:, None], shape)
        functions = np.einsum("sl,ksq->klsq", model.mixing, model.basis[:, model.group])
        self.design = np.einsum("klsq,tu->kltusq", functions, np.eye(self.tx))
        self.design = self.design.reshape(len(functions), self.delays * self.tx, -1)
        """[knot of a window, (tap, tx), unknown]: the taps, from white unknowns."""

    def disturbance(self, variance):
        """[frame, time]: the variance of all that the symbols' means leave unexplained."""
        interval, along = self.model.grid
        nearest = self.powers[:, interval + (along > 0.5)]
        interference = np.sum(nearest * delayed(variance, self.delays), axis=(2, 3))
        return self.noise[:, None] + interference + self.misfit

    def regress(self, mean, variance):
        """Sets the taps at the knots, their errors' covariance, and each knot's excess residual."""
        (frames, span, rx), (interval, _) = self.samples.shape, self.model.grid
        weights, knots = 1 / self.disturbance(variance), self.lines.shape[1]
        symbols, size = delayed(mean, self.delays).reshape(frames, span, -1), len(self.design)
        taps = np.zeros((frames, knots, self.delays * self.tx, rx), complex)
        self.covariance, self.excess = np.zeros((frames, knots, knots)), np.zeros((frames, knots))
        for first, start, stop in self.model.windows:
            own = self.used & (first <= interval) & (interval < first + size - 1)
            in_time = np.tensordot(self.lines[own, first : first + size], self.design, 1)
            rows = (symbols[:, own].swapaxes(0, 1) @ in_time).swapaxes(0, 1)
            adjoint = rows.conj().mT * weights[:, None, own]
            posterior = np.linalg.inv(np.eye(rows.shape[2]) + adjoint @ rows)
            unknowns = posterior @ (adjoint @ self.samples[:, own])
            taps[:, start:stop] = self.design[start - first : stop - first] @ unknowns[:, None]
            for knot in range(start, stop):
                spread = self.design[knot - first] @ posterior
                for other in range(knot, min(knot + 2, first + size)):
                    shared = np.sum(spread * self.design[other - first].conj(), axis=(1, 2)).real
                    self.covariance[:, knot, other] = self.covariance[:, other, knot] = shared
            residual = power(self.samples[:, own] - rows @ unknowns).mean(axis=2)
            excess = np.average(residual - 1 / weights[:, own], 1, weights[:, own])
            self.excess[:, start:stop] = excess.clip(0)[:, None]
        taps = taps.reshape(frames, knots, self.delays, self.tx, rx).swapaxes(3, 4)
        errors = self.covariance.diagonal(axis1=1, axis2=2)[..., None, None]
        self.powers = power(taps).mean(axis=3) + errors * self.model.share[:, None] / self.tx
        self.taps = np.einsum("kn,fnlrt->fklrt", self.lines, taps)

    def error(self, covariance):
        """[frame, time]: the variance of the taps' error, over all that reach one antenna."""
        return np.sum(self.lines @ covariance * self.lines, axis=2)

    def score_noise(self, mean, variance):
        """One step towards E|residual|² = disturbance × (1 − leverage), led by the pilots."""
        expected, share = self.disturbance(variance), self.model.share[:, None] / self.tx
        energy = np.sum(power(delayed(mean, self.delays)) * share, axis=(2, 3))
        free = (1 - energy * self.error(self.covariance) / expected).clip(0.01)
        residual = power(self.samples - convolve(self.taps, mean)).mean(axis=2)
        weights = self.used * (self.noise[:, None] / expected) ** 4
        step = np.vecdot(weights, residual - expected * free) / np.vecdot(weights, free)
        self.noise = np.maximum(self.noise + step, 0.03 * self.noise)

    def estimate(self, mean, variance, iteration):
        """From the symbols' moments [frame, time, tx]: the taps, and each sample's noise."""
        for _ in range(FIRST_NOISE_ROUNDS if self.estimates_noise and not iteration else 1):
            self.regress(mean, variance)
            if self.estimates_noise:
                self.score_noise(mean, variance)
        knot = np.arange(self.excess.shape[1])
        blamed = BLAME * self.excess[:, np.minimum.outer(knot, knot)] * (iteration > 0)
        noise = self.noise[:, None] + self.error(self.covariance + blamed).clip(0) + self.floor
        return (self.taps, noise) if self.moves else (self.taps[:, :1], noise[:, :1])

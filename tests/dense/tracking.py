"""The estimator of docs/estimation.md, as one Bayesian regression for each window.

All is in units of the channel's mean energy. gmpsim's tables define the taps' model: the knots,
the windows and the basis. test_estimation.py holds those against the exact law.
"""

import itertools

import numpy as np
from scipy.linalg import block_diag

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
        self.is_linked, windows = bool(len(model.links.bases)), len(model.windows)
        bases = model.links.bases if self.is_linked else np.tile(model.basis, (windows, 1, 1))
        functions = np.einsum("sl,ksq->klsq", model.mixing, bases[:, model.group])
        designs = np.einsum("klsq,tu->kltusq", functions, np.eye(self.tx))
        self.designs = designs.reshape(windows, len(model.basis), self.delays * self.tx, -1)
        """[window, its knot, (tap, tx), unknown]: the taps, from white unknowns."""

    def rows(self, window, symbols, start, stop):
        """The samples between these two knots, and their regressors on a window's unknowns."""
        interval, first = self.model.grid.interval, self.model.windows[window, 0]
        own, design = self.used & (start <= interval) & (interval < stop), self.designs[window]
        in_time = np.tensordot(self.lines[own, first : first + len(design)], design, 1)
        return own, (symbols[:, own].swapaxes(0, 1) @ in_time).swapaxes(0, 1)

    def from_outside(self, symbols, weights):
        """Each window's prior precision, and that times its mean: two Kalman filters, joined."""
        model, (windows, size, _, unknowns) = self.model, self.designs.shape
        firsts, unit = model.windows[:, 0], np.eye(unknowns)
        precisions, weighted = [unit] * windows, [0] * windows
        if not self.is_linked:
            return precisions, weighted
        for order in (range(windows), range(windows)[::-1]):
            precision, shift = unit, 0
            for window, neighbour in itertools.pairwise(order):
                ends = firsts[[window, neighbour]] + (size - 1) * (neighbour < window)
                own, rows = self.rows(window, symbols, *sorted(ends))
                adjoint = rows.conj().mT * weights[:, None, own]
                posterior = np.linalg.inv(precision + adjoint @ rows)
                mean = posterior @ (shift + adjoint @ self.samples[:, own])
                backward = model.links.adjoints[min(window, neighbour), model.group]
                step = np.kron(np.eye(self.tx), block_diag(*backward))
                step = step.conj().T if neighbour > window else step
                precision = np.linalg.inv(unit + step @ (posterior - unit) @ step.conj().T)
                shift = precision @ step @ mean
                precisions[neighbour] = precisions[neighbour] + precision - unit
                weighted[neighbour] = weighted[neighbour] + shift
        return precisions, weighted

    def disturbance(self, variance):
        """[frame, time]: the variance of all that the symbols' means leave unexplained."""
        interval, along = self.model.grid
        nearest = self.powers[:, interval + (along > 0.5)]
        interference = np.sum(nearest * delayed(variance, self.delays), axis=(2, 3))
        return self.noise[:, None] + interference + self.misfit

    def regress(self, mean, variance):
        """Sets the taps at the knots, their errors' covariance, and each knot's excess residual."""
        frames, span, rx = self.samples.shape
        weights, knots = 1 / self.disturbance(variance), self.lines.shape[1]
        symbols, size = delayed(mean, self.delays).reshape(frames, span, -1), len(self.model.basis)
        taps = np.zeros((frames, knots, self.delays * self.tx, rx), complex)
        self.covariance, self.excess = np.zeros((frames, knots, knots)), np.zeros((frames, knots))
        precisions, weighted = self.from_outside(symbols, weights)
        for window, (first, start, stop) in enumerate(self.model.windows):
            design = self.designs[window]
            own, rows = self.rows(window, symbols, first, first + size - 1)
            adjoint = rows.conj().mT * weights[:, None, own]
            posterior = np.linalg.inv(precisions[window] + adjoint @ rows)
            unknowns = posterior @ (weighted[window] + adjoint @ self.samples[:, own])
            taps[:, start:stop] = design[start - first : stop - first] @ unknowns[:, None]
            for knot in range(start, stop):
                spread = design[knot - first] @ posterior
                for other in range(knot, min(knot + 2, first + size)):
                    shared = np.sum(spread * design[other - first].conj(), axis=(1, 2)).real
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

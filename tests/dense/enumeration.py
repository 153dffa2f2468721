"""Detectors that weigh every letter, which is what all antennas send at one time."""

import itertools

import numpy as np

from dense.llrs import all_labels, bit_llrs, log_sum, log_weights


class Letters:
    """A table of hypotheses has the axes [frame, letter at delay 0, letter at delay 1, ...]."""

    def __init__(self, heard):
        self.frames, _, self.delays, rx, tx = heard.taps.shape
        self.labels = all_labels(tx * heard.constellation.bits)
        self.symbols = heard.constellation.modulate(self.labels)
        self.received, self.noise = heard.received.reshape(self.frames, -1, rx), heard.noise
        self.times = self.received.shape[1]
        self.steps, self.is_data = heard.burst.steps, heard.burst.is_data
        self.taps = np.broadcast_to(heard.taps, (self.frames, self.times, *heard.taps.shape[2:]))

    def along(self, delay, values):
        """Put the axis of letters where a table has it for this delay."""
        return np.expand_dims(values, [1 + d for d in range(self.delays) if d != delay])

    def log_likelihoods(self, time):
        residual = self.received[:, time].reshape(self.frames, *[1] * self.delays, -1)
        for delay in range(self.delays):
            is_sent = 0 <= time - delay < self.steps and self.is_data[time - delay]
            arriving = self.symbols @ self.taps[:, time, delay].mT * is_sent
            residual = residual - self.along(delay, arriving)
        return -np.sum(residual.real**2 + residual.imag**2, axis=-1) / self.noise

    def keep(self, delay, table, total=log_sum):
        """Sum a table over the letters at all other delays."""
        others = tuple(1 + d for d in range(self.delays) if d != delay)
        return total(table, others)

    def log_priors(self, priors):
        """[frame, time, letter]. The letters after the frame, which nobody hears, are uniform."""
        weights = log_weights(priors.reshape(self.frames, self.steps, -1), self.labels)
        return np.pad(weights, [(0, 0), (0, self.delays - 1), (0, 0)])

    def extrinsic_llrs(self, posteriors, priors, total=log_sum):
        llrs = bit_llrs(posteriors[:, : self.steps], self.labels, total)
        return llrs.reshape(priors.shape) - priors


def forward_backward(options, heard, total=log_sum):
    """With a maximum for the `total`, its LLRs are max-log ones."""
    letters = Letters(heard)
    likelihoods = [letters.log_likelihoods(time) for time in range(letters.times)]

    def detect(priors, iteration):
        weights = letters.log_priors(priors)
        gammas = [table + letters.along(0, weights[:, t]) for t, table in enumerate(likelihoods)]
        alphas, beta = [np.zeros(gammas[0].shape[:-1])], np.zeros(gammas[0].shape[:-1])
        for gamma in gammas:
            alphas.append(total(alphas[-1][:, None] + gamma, -1))
        posteriors = np.empty_like(weights)
        for time in reversed(range(letters.times)):
            onward = gammas[time] + beta[..., None]
            posteriors[:, time] = letters.keep(0, alphas[time][:, None] + onward, total)
            beta = total(onward, 1)
        return letters.extrinsic_llrs(posteriors, priors, total)

    return detect


def sum_product(options, heard):
    """One factor for each time, renewed forward and backward in turn. Messages last."""
    letters = Letters(heard)
    likelihoods = [letters.log_likelihoods(time) for time in range(letters.times)]
    blank = np.zeros((letters.delays, letters.frames, letters.times, len(letters.labels)))
    to_letters = heard.recall(messages=blank)["messages"]

    def renew(time, weights):
        edges = [(d, time - d) for d in range(letters.delays) if 0 <= time - d < letters.steps]
        incoming = {
            delay: weights[:, step] + to_letters[:, :, step].sum(0) - to_letters[delay, :, step]
            for delay, step in edges
        }
        joint = likelihoods[time] + sum(itertools.starmap(letters.along, incoming.items()))
        for delay, step in edges:
            message = letters.keep(delay, joint) - incoming[delay]
            to_letters[delay, :, step] = message - message.max(axis=1, keepdims=True)

    def detect(priors, iteration):
        weights = letters.log_priors(priors)
        for sweep in range(options["passes"]):
            for time in range(letters.times)[:: -1 if sweep % 2 else 1]:
                renew(time, weights)
        return letters.extrinsic_llrs(weights + to_letters.sum(axis=0), priors)

    return detect

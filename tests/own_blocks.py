"""Plug-ins with known answers."""

import numpy as np

from gmpsim import blocks


def detect(taps, received, noise_variance, priors, is_data):
    """The same as `lmmse-wp` with 16-QAM."""
    flat, shape = priors.reshape(len(priors), -1), priors.shape[:-1]
    mean, variance = (own.reshape(shape) for own in blocks.soft_modulate(flat, "16qam"))
    mean, variance = mean * is_data[:, None], np.where(is_data[:, None], variance, 1e-12)
    heard = blocks.equalize(taps, received, noise_variance, mean, variance)
    heard = (own.reshape(len(priors), -1) for own in heard)
    return blocks.demap(*heard, "16qam", flat).reshape(priors.shape)


def echo(taps, received, noise_variance, priors):
    return priors


def transposed(taps, received, noise_variance, priors):
    return priors.T


def flat(rng, gain=1.0):
    return [gain * rng.normal(0, 0.5**0.5, 2) @ [1, 1j]]


def turning(rng, times):
    return np.exp(2j * np.pi * (0.01 * np.arange(times) + rng.random()))[:, None]


def ragged(rng):
    return np.ones(rng.integers(1, 3))


def blocked(rng):
    return [0.1 if rng.random() < 1e-6 else 1.0]


def nakagami(rng):
    return [rng.gamma(2, 0.5) ** 0.5]

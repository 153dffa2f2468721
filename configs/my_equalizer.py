import numpy as np


def soft_cancel(taps, received, noise_variance, mean, variance):
    """Subtract the expected signal, match-filter the rest, and treat leftovers as white noise."""
    steps, rx = mean.shape[1], received.shape[2]
    residual = received.copy()
    for delay in range(taps.shape[1]):
        residual[:, delay : delay + steps] -= mean @ taps[:, delay].mT
    matched = sum(
        residual[:, delay : delay + steps] @ taps[:, delay].conj() for delay in range(taps.shape[1])
    )
    energy = np.sum(np.abs(taps) ** 2, axis=(1, 2))[:, None]
    leftover = np.sum(energy * variance.mean(axis=1, keepdims=True), axis=2, keepdims=True) / rx
    return mean + matched / energy, (noise_variance[:, None, None] + leftover) / energy

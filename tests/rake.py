"""A plug-in equalizer, for any antennas and for taps that vary."""

import numpy as np


def equalize(taps, received, noise_variance, mean, variance, leak=1.0):
    """Cancel the expected signal, and take `leak` times the mean variance for white noise."""
    taps = taps if taps.ndim == 5 else np.repeat(taps[:, None], received.shape[1], axis=1)
    spans = [slice(delay, delay + mean.shape[1]) for delay in range(taps.shape[2])]
    fingers = [(span, taps[:, span, delay]) for delay, span in enumerate(spans)]
    residual = received.copy()
    for span, finger in fingers:
        residual[:, span] -= np.einsum("fkrt,fkt->fkr", finger, mean)
    matched = sum(np.einsum("fkrt,fkr->fkt", h.conj(), residual[:, span]) for span, h in fingers)
    energy = sum(np.sum(np.abs(finger) ** 2, axis=2) for _, finger in fingers)
    leftover = leak * variance.mean(axis=(1, 2), keepdims=True)
    return mean + matched / energy, noise_variance[:, None, None] / energy + leftover

import numpy as np


def soft_cancel(taps, received, noise_variance, mean, variance):
    """Subtract the expected signal, match-filter the rest, and treat leftovers as white noise."""
    steps, rx = mean.shape[1], received.shape[2]
    delays = range(taps.shape[-3])
    # What a symbol meets at each delay, as [frame, 1 or time, rx, tx].
    paths = [taps[:, None, d] if taps.ndim == 4 else taps[:, d : d + steps, d] for d in delays]
    residual = received.copy()
    for d, path in enumerate(paths):
        residual[:, d : d + steps] -= np.sum(path * mean[:, :, None], axis=3)
    matched = sum(
        np.sum(path.conj() * residual[:, d : d + steps, :, None], axis=2)
        for d, path in enumerate(paths)
    )
    energy = sum(np.sum(np.abs(path) ** 2, axis=2) for path in paths)
    leftover = np.sum(energy * variance.mean(axis=1, keepdims=True), axis=2, keepdims=True) / rx
    return mean + matched / energy, (noise_variance[:, None, None] + leftover) / energy

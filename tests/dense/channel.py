"""The channel as a matrix, in the user's units: its gain is in the taps, not in the noise."""

import numpy as np


def channel_gain(draws):
    """The mean energy of an antenna pair."""
    if draws.settings["channel"].get("normalize", True):
        return 1.0
    return np.mean(np.sum(np.abs(draws.given_responses()) ** 2, axis=1))


def channel_matrix(taps, steps, times):
    """H of y = Hx, [frame, (time, rx), (step, tx)]. It is circular if `times` is too few."""
    frames, _, delays, rx, tx = taps.shape
    taps = np.broadcast_to(taps, (frames, times, delays, rx, tx))
    matrix = np.zeros((frames, times, rx, steps, tx), taps.dtype)
    for step, delay in np.ndindex(steps, delays):
        time = (step + delay) % times
        matrix[:, time, :, step] += taps[:, time, delay]
    return matrix.reshape(frames, times * rx, steps * tx)


def delayed(symbols, delays):
    """[frame, time, tx] as [frame, time, tap, tx]: what each tap carries at each time."""
    padded = np.pad(symbols, [(0, 0), (delays - 1, 0), (0, 0)])
    return padded[:, np.subtract.outer(np.arange(symbols.shape[1]), np.arange(delays)) + delays - 1]


def convolve(taps, symbols):
    """[frame, time, rx], from symbols [frame, time, tx]."""
    return apply(taps, delayed(symbols, taps.shape[2])).sum(axis=2)


def unit_noise(draws, count, is_real):
    """Where all is real, the two parts of each complex draw serve two samples."""
    if not is_real:
        return draws.noise(count)
    pairs = draws.noise(-(-count // 2))
    return np.stack([pairs.real, pairs.imag], axis=-1).reshape(len(pairs), -1)[:, :count]


def apply(matrix, vectors):
    return (matrix @ vectors[..., None])[..., 0]


def true_samples(draws, taps, symbols):
    """`convolve`, but faster than Nyquist with the whole pulse, of which `taps` are the middle."""
    if draws.settings["channel"]["type"] != "ftn":
        return convolve(taps, symbols)
    pulse = draws.whole_pulse() * np.linalg.norm(taps[0])
    advance, times = (len(pulse) - taps.shape[2]) // 2, symbols.shape[1]
    whole = np.array([np.convolve(frame[:, 0], pulse) for frame in symbols])
    return whole[:, advance : advance + times, None]


def unmodelled_power(draws, taps, has_real_samples):
    """What a receiver adds to N0 for the part of the pulse that `taps` lack."""
    if draws.settings["channel"]["type"] != "ftn":
        return 0.0
    pulse = draws.whole_pulse() * np.linalg.norm(taps[0])
    error = pulse - np.pad(taps[0].ravel(), (len(pulse) - taps.shape[2]) // 2)
    return (1 + has_real_samples) * np.sum(error**2)


def overlap_gain(draws, burst, mean):
    """The energy of a burst of independent symbols with this mean, over that at Nyquist's rate."""
    channel = draws.settings["channel"]
    if channel["type"] != "ftn":
        return 1.0
    spreading = burst.placing @ burst.transform
    moments = abs(mean) ** 2 + (1 - abs(mean) ** 2) * np.eye(spreading.shape[1])
    covariance = spreading @ moments @ spreading.conj().T
    lags = channel["tau"] * np.subtract.outer(*[np.arange(len(covariance))] * 2)
    taper = sum(np.sinc(channel["rolloff"] * lags + side) for side in (-0.5, 0.5)) * np.pi / 4
    return np.sum(covariance * np.sinc(lags) * taper).real / np.trace(covariance).real

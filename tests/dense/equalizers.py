"""Linear equalizers: from a `Reception` and Gaussian priors to each symbol's extrinsic message."""

import importlib

import numpy as np
from scipy import fft

from dense.channel import apply, channel_matrix
from dense.constellations import Gaussian


def as_real(rows):
    """Each row's real part, then its imaginary part, so that rows stay in order of time."""
    return np.stack([rows.real, rows.imag], axis=2).reshape(len(rows), -1, *rows.shape[2:])


def extrinsic(matrix, received, noise, prior, usable=True):
    """With C = N0 I + H V Hᴴ and g = hᴴ C⁻¹ h: w = g/(1 − v g), ξ = (hᴴ C⁻¹ r + g m)/(1 − v g).

    `usable[row, symbol]` may keep a symbol to the first rows: the Cholesky factor of their
    covariance is a corner of that of C.
    """
    mean, variance = prior.xi / prior.w, 1 / prior.w
    if np.isrealobj(mean):
        matrix, received = as_real(matrix), as_real(received)
        usable = np.repeat(usable, 2, axis=0) if np.ndim(usable) else usable
    covariance = (matrix * variance[:, None]) @ matrix.conj().mT + noise * np.eye(matrix.shape[1])
    whitener = np.linalg.inv(np.linalg.cholesky(covariance))
    columns, residual = whitener @ matrix * usable, apply(whitener, received - apply(matrix, mean))
    gain = np.sum(np.abs(columns) ** 2, axis=1)
    xi = apply(columns.conj().mT, residual) + gain * mean
    return Gaussian(xi / (1 - variance * gain), gain / (1 - variance * gain))


def lmmse(options, heard, prior):
    return extrinsic(heard.matrix, heard.received, heard.noise, prior)


def fixed_lag(options, heard, prior):
    delays, rx, tx = heard.taps.shape[2:]
    lag = 2 * delays if options["lag"] is None else options["lag"]
    row, symbol = np.indices(heard.matrix.shape[1:])
    usable = row // rx <= symbol // tx + lag
    return extrinsic(heard.matrix, heard.received, heard.noise, prior, usable)


def circular(options, heard, prior):
    """LMMSE on a cycle of the FFT's length, with one variance for each antenna, silence too."""
    frames, _, _, rx, tx = heard.taps.shape
    cycle, symbols = fft.next_fast_len(heard.received.shape[1] // rx), prior.w.shape[1]
    w = np.tile(1 / np.mean(1 / prior.w.reshape(frames, -1, tx), axis=1), cycle)
    mean = np.pad(prior.xi / prior.w, [(0, 0), (0, cycle * tx - symbols)])
    received = np.pad(heard.received, [(0, 0), (0, cycle * rx - heard.received.shape[1])])
    matrix = channel_matrix(heard.taps, cycle, cycle)
    xi, w = extrinsic(matrix, received, heard.noise, Gaussian(mean * w, w))
    return Gaussian(xi[:, :symbols], w[:, :symbols])


def plug_in(options, heard, prior):
    """The user's function defines this equalizer. It speaks in true means and variances."""
    module, name = options["type"].split(":")
    frames, times, _, rx, tx = heard.taps.shape
    true_variance = (0.5 if heard.constellation.is_real else 1) / prior.w
    mean, variance = getattr(importlib.import_module(module), name)(
        heard.taps if times > 1 else heard.taps[:, 0],
        heard.received.reshape(frames, -1, rx).astype(complex),
        np.full(frames, heard.noise),
        (prior.xi / prior.w).reshape(frames, -1, tx),
        true_variance.reshape(frames, -1, tx),
        **options["options"],
    )
    w = (0.5 if np.isrealobj(mean) else 1) / variance
    return Gaussian((mean * w).reshape(frames, -1), w.reshape(frames, -1))

"""The sliding-window equalizer: from a `Reception` and Gaussian priors to extrinsic messages."""

import numpy as np

from dense.channel import apply, channel_matrix
from dense.constellations import Gaussian
from dense.equalizers import as_real, extrinsic


def sliding_window(options, heard, prior):
    delays = heard.taps.shape[2]
    behind = delays if options["behind"] is None else options["behind"]
    ahead = 2 * delays - 1 if options["ahead"] is None else options["ahead"]
    return (_exact if options["exact"] else _averaged)(heard, prior, behind, ahead)


def _exact(heard, prior, behind, ahead):
    rx, tx = heard.taps.shape[3:]
    xi, w = np.empty_like(prior.xi), np.empty_like(prior.w)
    for step in range(w.shape[1] // tx):
        rows = slice(max(0, step - behind) * rx, (step + ahead + 1) * rx)
        own = slice(step * tx, (step + 1) * tx)
        message = extrinsic(heard.matrix[:, rows], heard.received[:, rows], heard.noise, prior)
        xi[:, own], w[:, own] = message.xi[:, own], message.w[:, own]
    return Gaussian(xi, w)


def _averaged(heard, prior, behind, ahead):
    """The filters are laid out as one matrix, [frame, symbol, row], and cut to the frame's rows."""
    frames, _, delays, rx, tx = heard.taps.shape
    mean, variance, span = prior.xi / prior.w, 1 / prior.w, behind + ahead + 1
    steps = span + delays - 1
    endless = channel_matrix(heard.taps, steps, steps + delays - 1)
    window, matrix, received = (
        endless[:, (delays - 1) * rx : steps * rx],
        heard.matrix,
        heard.received,
    )
    if np.isrealobj(mean):
        window, matrix, received, rx = as_real(window), as_real(matrix), as_real(received), 2 * rx

    averaged = np.tile(variance.reshape(frames, -1, tx).mean(axis=1), steps)
    covariance = heard.noise * np.eye(span * rx) + (window * averaged[:, None]) @ window.conj().mT
    centre = (delays - 1 + behind) * tx
    weights = np.linalg.solve(covariance, window[:, :, centre : centre + tx]).conj().mT
    filters = np.zeros((frames, mean.shape[1], matrix.shape[1] + span * rx), weights.dtype)
    for step in range(mean.shape[1] // tx):
        filters[:, step * tx : (step + 1) * tx, step * rx : (step + span) * rx] = weights
    filters = filters[:, :, behind * rx : behind * rx + matrix.shape[1]]

    response = filters @ matrix
    gain, others = response.diagonal(axis1=1, axis2=2).real, response * (1 - np.eye(mean.shape[1]))
    output = apply(filters, received) - apply(others, mean)
    spread = heard.noise * np.sum(np.abs(filters) ** 2, axis=2)
    spread += apply(np.abs(others) ** 2, variance)
    return Gaussian(gain * output / spread, gain**2 / spread)

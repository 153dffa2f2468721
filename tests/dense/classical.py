"""The detectors that take no priors: zero forcing, decision feedback and the likeliest sequence."""

import numpy as np
from scipy import special

from dense import prefixed
from dense.channel import apply
from dense.constellations import Gaussian
from dense.enumeration import forward_backward
from dense.equalizers import as_real


def _system(heard):
    """H and y, as real ones if the symbols are real."""
    pair = heard.matrix, heard.received
    return tuple(map(as_real, pair)) if heard.constellation.is_real else pair


def zero_forcing(options, heard):
    if heard.burst.waveform.block:
        return lambda priors, iteration: heard.constellation.llrs(prefixed.zero_forcing(heard))
    matrix, received = _system(heard)
    inverse = np.linalg.pinv(matrix[:, :, heard.burst.is_data_slot])
    w = 1 / (heard.noise * np.sum(np.abs(inverse) ** 2, axis=2))
    llrs = heard.constellation.llrs(Gaussian(w * apply(inverse, received), w))
    return lambda priors, iteration: heard.burst.in_slots(llrs)


def decision_feedback(options, heard):
    """For each symbol, the later ones are noise with the constellation's mean and variance."""
    points, (matrix, rest) = heard.constellation, _system(heard)
    blind = points.project(np.zeros(points.bits))
    mean, variance, llrs = blind.xi / blind.w, 1 / blind.w, []
    for i in range(matrix.shape[2]):
        column, later = matrix[:, :, i], matrix[:, :, i + 1 :]
        covariance = heard.noise * np.eye(matrix.shape[1]) + variance * later @ later.conj().mT
        weights = np.linalg.solve(covariance, column[..., None])[..., 0]
        xi = np.vecdot(weights, rest - mean * later.sum(axis=2))
        message = Gaussian(xi, np.vecdot(weights, column).real)
        decided = points.points[points.weigh(message).argmax(axis=-1)]
        rest = rest - column * (heard.genie.sent[:, i] if options["genie"] else decided)[:, None]
        llrs.append(points.llrs(message))
    return lambda priors, iteration: np.stack(llrs, axis=1)


def likeliest_sequence(options, heard):
    max_log = forward_backward(options, heard, total=np.max)

    def detect(priors, iteration):
        llrs = max_log(np.zeros_like(priors), iteration)
        if options["soft"]:
            return llrs
        sizes = np.abs(llrs[:, heard.burst.is_data_slot]).clip(max=options["llr_limit"])
        chance = special.expit(-sizes).mean(axis=(1, 2), keepdims=True)
        return np.sign(llrs) * -special.logit(chance)

    return detect

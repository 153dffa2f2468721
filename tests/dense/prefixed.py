"""Equalizers for waveforms in blocks. A `Reception` then holds only the samples that are kept,
and its matrix is from the samples that were sent, before their prefixes.
"""

import numpy as np

from dense.channel import apply
from dense.constellations import Gaussian
from dense.equalizers import as_real, extrinsic

NO_PRIOR = 1e13
"""The prior variance that stands for none, over N0."""


def power(values):
    return np.abs(values) ** 2


def transform(heard):
    return np.kron(heard.burst.transform, np.eye(heard.burst.tx))


def is_cyclic(heard):
    _, times, delays, _, _ = heard.taps.shape
    return times == 1 and heard.burst.waveform.prefix >= delays - 1


def averaging(heard, by_bins):
    """The matrix that gives each symbol the mean variance of those that it shares one with."""
    waveform, steps = heard.burst.waveform, len(heard.burst.transform)
    sharing = waveform.unit != 0
    if by_bins:
        sharing = np.eye(len(sharing)) if waveform.is_on_subcarriers else np.ones(sharing.shape)
    means = waveform.repeated(sharing / sharing.sum(axis=1), steps)
    return np.kron(means, np.eye(heard.burst.tx))


def pooled(gaussian, means):
    w = 1 / (1 / gaussian.w @ means)
    return Gaussian(gaussian.xi / gaussian.w * w, w)


def stays_real(heard, by_bins):
    waveform = heard.burst.waveform
    is_unmixed = np.count_nonzero(waveform.unit) == len(waveform.unit)
    return heard.constellation.is_real and (by_bins if waveform.is_on_subcarriers else is_unmixed)


def own_blocks(heard):
    """The matrix without what reaches a block from another."""
    (rx, tx), block = heard.taps.shape[3:], heard.burst.waveform.block
    row, column = np.indices(heard.matrix.shape[1:])
    return heard.matrix * (row // rx // block == column // tx // block)


def without_other_blocks(heard, mean, variance):
    """The matrix from the symbols and the samples, in unit noise. `variance` is the true one."""
    own, mix = own_blocks(heard), transform(heard)
    leak = heard.matrix - own
    scale = (heard.noise + apply(power(leak), apply(power(mix), variance))) ** -0.5
    return own @ mix * scale[..., None], (heard.received - apply(leak @ mix, mean)) * scale


def for_the_demapper(heard, message):
    return Gaussian(message.xi.real, message.w) if heard.constellation.is_real else message


def filtered(heard, matrix, received, prior, by_bins):
    prior = pooled(prior, averaging(heard, by_bins))
    if heard.constellation.is_real and not stays_real(heard, by_bins):
        prior = Gaussian(2 * prior.xi + 0j, 2 * prior.w)
    return for_the_demapper(heard, extrinsic(matrix, received, 1, prior))


def lmmse(options, heard, prior):
    variance = (0.5 if heard.constellation.is_real else 1) / prior.w
    system = without_other_blocks(heard, prior.xi / prior.w, variance)
    return filtered(heard, *system, prior, is_cyclic(heard))


def evenly_scaled(heard, means):
    """With the noise of each kept sample replaced by a mean. `means` is [sample, sample]."""
    scale = heard.scale[:, heard.burst.data_times - heard.burst.lead]
    factor = np.repeat((scale**-2 @ means) ** -0.5 / scale, heard.taps.shape[3], axis=1)
    return heard._replace(matrix=heard.matrix * factor[..., None], received=heard.received * factor)


def one_tap(options, heard, prior):
    """Each block's nearest circulant matrix, and the power of the rest as white noise."""
    block = np.arange(len(heard.burst.transform)) // heard.burst.waveform.block
    heard = evenly_scaled(heard, np.equal.outer(block, block) / heard.burst.waveform.block)
    (rx, tx), size, frames = heard.taps.shape[3:], heard.burst.waveform.block, len(heard.matrix)
    own = own_blocks(heard).reshape(frames, -1, size, rx, len(prior.w[0]) // (size * tx), size, tx)
    nearest = np.mean([np.roll(own, (turn, turn), (2, 5)) for turn in range(size)], axis=0)
    nearest = nearest.reshape(heard.matrix.shape)
    stray = power(heard.matrix - nearest).sum(axis=2).reshape(frames, -1, size * rx).mean(axis=2)
    scale = np.repeat(heard.noise + stray, size * rx, axis=1) ** -0.5
    matrix = nearest @ transform(heard) * scale[..., None]
    return filtered(heard, matrix, heard.received * scale, prior, by_bins=True)


def zero_forcing(heard):
    """A block is often singular. A pseudo-inverse would then claim to know what it cannot."""
    blank = np.zeros(heard.genie.sent.shape)
    system = without_other_blocks(heard, blank, blank + 1)
    matrix, received = map(as_real, system) if stays_real(heard, is_cyclic(heard)) else system
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    gains = 1 / (values**2 + 1 / (NO_PRIOR * heard.noise))
    variance = apply(power(right).mT, gains)
    estimate = apply(right.conj().mT, values * gains * apply(left.conj().mT, received))
    w = apply(power(right).mT, values**2 * gains) / variance
    return for_the_demapper(heard, Gaussian(estimate / variance, w))


def matched_filter(heard):
    sent, mix = heard.genie.sent, transform(heard)
    own, residual = own_blocks(heard) @ mix, heard.received - apply(heard.matrix @ mix, sent)
    energy = power(own).sum(axis=1)
    output = apply(own.conj().mT, residual) + energy * sent
    return for_the_demapper(heard, Gaussian(output / heard.noise, energy / heard.noise))

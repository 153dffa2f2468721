"""The least error that an estimator could have if it knew every symbol.

It is the Bayesian Cramér-Rao bound, for Gaussian taps of the channel's own covariance and spectrum.
White symbols of energy 1 observe each eigenvalue λ of the taps' covariance over the frame apart,
and leave it the variance λ / (1 + λ/N0).
"""

from collections.abc import Iterable

import numpy as np

from gmpsim.arrays import Floats
from gmpsim.baseband import ChannelStatistics
from gmpsim.estimators.model import doppler_widths, eigenbasis
from gmpsim.frame import Layout

_CYCLES, _SAMPLES = 16, 128
"""A longer frame is taken in pieces of so many cycles, which raises the bound by a few per cent."""


def _modes(channel: ChannelStatistics, duration: float, shares: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues over the duration in samples; and the same where the data's `shares` lie."""
    from scipy.sparse.csgraph import connected_components

    grid = (np.arange(_SAMPLES) + 0.5) * duration / _SAMPLES
    mixing = np.hstack([scatter.mixing for scatter in channel.scatters]).T
    bases = []
    for scatter in channel.scatters:
        bases += [eigenbasis(scatter.spectrum, grid)] * scatter.mixing.shape[1]
    overlaps = mixing @ mixing.T
    count, families = connected_components(np.abs(overlaps) > 1e-12)
    overall, in_data = [], []
    for members in (np.flatnonzero(families == family) for family in range(count)):
        functions = np.hstack([bases[source] for source in members])
        sources = np.repeat(members, [bases[source].shape[1] for source in members])
        coupling = overlaps[np.ix_(sources, sources)]
        powers, modes = np.linalg.eigh(functions.conj().T @ functions * coupling / _SAMPLES)
        gram = functions.conj().T * shares @ functions * coupling
        overall.append(powers)
        in_data.append(np.sum(modes.conj() * (gram @ modes), axis=0).real)
    return np.concatenate(overall).clip(0), np.concatenate(in_data).clip(0)


def known_symbol_bounds(
    channel: ChannelStatistics, layout: Layout, noises: Iterable[float]
) -> list[float]:
    """For each N0: the mean squared error of an antenna pair's taps, while the data is sent."""
    doppler = max(doppler_widths(channel.scatters)[1], 1e-12)
    duration = min(layout.sample_count, _CYCLES / doppler)
    shares = np.full(_SAMPLES, 1 / _SAMPLES)
    if duration == layout.sample_count:
        edges = np.linspace(0, layout.sample_count, _SAMPLES + 1)
        ends = np.repeat(layout.data_indices() + layout.preamble_samples, 2) + np.tile(
            [0, 1], layout.data_length
        )
        before = np.interp(edges, ends, (np.arange(len(ends)) + 1) // 2)
        shares = np.diff(before) / layout.data_length
    energy = layout.charged_symbols / layout.streams * duration / layout.sample_count
    overall, in_data = _modes(channel, duration, shares)
    return [float(np.sum(in_data / (1 + overall * energy / noise))) for noise in noises]

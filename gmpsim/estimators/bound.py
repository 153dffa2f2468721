"""The least error that an estimator could have if it knew every symbol.

It is the Bayesian Cramér-Rao bound, for Gaussian taps of the channel's own covariance and spectrum.
White symbols of energy 1 observe each eigenvalue λ of the taps' covariance over the frame apart,
and leave it the variance λ / (1 + λ/N0).
"""

from collections.abc import Iterable

import numpy as np

from gmpsim.channels import Channel, Layout
from gmpsim.channels.spectra import Floats
from gmpsim.estimators.model import doppler_widths, eigenbasis

_CYCLES, _SAMPLES = 16, 128
"""A longer frame is taken in pieces of so many cycles, which raises the bound by a few per cent."""


def _mode_powers(channel: Channel, times: float) -> Floats:
    """The eigenvalues, over the number of times: they sum to 1."""
    from scipy.sparse.csgraph import connected_components

    grid = (np.arange(_SAMPLES) + 0.5) * times / _SAMPLES
    mixing = np.hstack([own for own, _ in channel.scatters]).T
    bases = []
    for own, spectrum in channel.scatters:
        bases += [eigenbasis(spectrum, grid) / np.sqrt(_SAMPLES)] * own.shape[1]
    overlaps = mixing @ mixing.T
    count, families = connected_components(np.abs(overlaps) > 1e-12)
    powers = []
    for members in (np.flatnonzero(families == family) for family in range(count)):
        functions = np.hstack([bases[source] for source in members])
        sources = np.repeat(members, [bases[source].shape[1] for source in members])
        gram = functions.conj().T @ functions * overlaps[np.ix_(sources, sources)]
        powers.append(np.linalg.eigvalsh(gram))
    return np.concatenate(powers).clip(0)


def known_symbol_bounds(channel: Channel, layout: Layout, noises: Iterable[float]) -> list[float]:
    """For each N0: the mean squared error of an antenna pair, summed over its taps."""
    times = min(layout.span, _CYCLES / max(doppler_widths(channel.scatters)[1], 1e-12))
    energy = layout.charged_symbols / layout.shape.tx * times / layout.span
    powers = _mode_powers(channel, times)
    return [float(np.sum(powers / (1 + powers * energy / noise))) for noise in noises]

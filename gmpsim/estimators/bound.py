"""The least error that an estimator could have if it knew every symbol.

It is the Bayesian Cramér-Rao bound of Gaussian fading. A line of sight is the same in every frame,
so it counts as known. White symbols of energy 1 give each tap the Fisher information 1/N0 at each
sample that a symbol reaches through it. A mode of the fading with the power λ, which gathers the
information J/N0 in all, keeps the variance λ / (1 + λ J/N0).
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Floats, Integers
from gmpsim.baseband.spectra import Scatter
from gmpsim.estimators.basis import doppler_widths, eigenbasis
from gmpsim.frame import Layout

_CYCLES, _SAMPLES = 16, 128
"""A frame of more cycles is taken as endless, which can only lower the bound."""
_BINS = 512
_TONE_CYCLES = 2048
"""Tones that hold for so many cycles put several into each bin."""


class _Modes(NamedTuple):
    """Each mode adds power / (1 + gain/N0) to the error."""

    powers: Floats
    gains: Floats


def _cell_shares(times: Integers, sample_count: int) -> Floats:
    """How many of these rising times lie in each of `_SAMPLES` equal cells of the frame."""
    ends = np.repeat(times, 2) + np.tile([0, 1], len(times))
    edges = np.linspace(0, sample_count, _SAMPLES + 1)
    return np.diff(np.interp(edges, ends, (np.arange(len(ends)) + 1) // 2))


def _frame_modes(scatters: list[Scatter], layout: Layout) -> _Modes:
    from scipy.sparse.csgraph import connected_components

    count, start = layout.sample_count, layout.preamble_samples
    grid = (np.arange(_SAMPLES) + 0.5) * count / _SAMPLES
    bases = [eigenbasis(spectrum, grid) for _, spectrum in scatters]
    functions, edges = np.hstack(bases), np.cumsum([0, *(basis.shape[1] for basis in bases)])
    mixing = np.hstack([scatter.mixing for scatter in scatters])
    groups = np.repeat(range(len(scatters)), [scatter.mixing.shape[1] for scatter in scatters])

    sent = np.r_[0 : layout.preamble_length, start : start + layout.burst_length]
    observed = [_cell_shares(sent + delay, count) for delay in range(len(mixing))]
    grams = [functions.conj().T * cells @ functions for cells in observed]
    data = _cell_shares(layout.data_indices() + start, count) / layout.data_length
    data_gram = functions.conj().T * data @ functions

    overlaps, powers, gains = mixing.T @ mixing, [], []
    family_count, families = connected_components(np.abs(mixing.T) @ np.abs(mixing) > 1e-12)
    for family in range(family_count):
        members = np.flatnonzero(families == family)
        columns = np.concatenate([np.arange(edges[g], edges[g + 1]) for g in groups[members]])
        sources, pairs = (
            np.repeat(members, np.diff(edges)[groups[members]]),
            np.ix_(columns, columns),
        )
        information = np.zeros((len(columns), len(columns)), functions.dtype)
        for weights, gram in zip(mixing[:, sources], grams, strict=True):
            if weights.any():
                information += np.outer(weights, weights) * gram[pairs]
        eigenvalues, modes = np.linalg.eigh(information)
        in_data = data_gram[pairs] * overlaps[np.ix_(sources, sources)]
        powers.append(np.sum(modes.conj() * (in_data @ modes), axis=0).real)
        gains.append(eigenvalues)
    return _Modes(np.concatenate(powers).clip(0), np.concatenate(gains).clip(0))


def _endless_modes(scatters: list[Scatter], band: float) -> _Modes:
    """The modes of a stationary process are its frequencies: the error is ∫ S / (1 + S/N0) df."""
    tones = [spectrum.tones(int(_TONE_CYCLES / band)) for _, spectrum in scatters]
    widest = max(np.abs(frequencies).max() for frequencies, _ in tones)
    edges = np.linspace(-widest, widest, _BINS + 1)
    binned = np.array([np.histogram(f, edges, weights=powers)[0] for f, powers in tones])
    if len(scatters) == 1:
        powers = np.outer(binned, np.linalg.svd(scatters[0].mixing, compute_uv=False) ** 2)
    else:
        moments = np.array([mixing @ mixing.T for mixing, _ in scatters])
        powers = np.array([np.linalg.eigvalsh(np.tensordot(s, moments, 1)) for s in binned.T])
    powers = powers.ravel().clip(0)
    return _Modes(powers, powers / (edges[1] - edges[0]))


def known_symbol_bounds(
    scatters: list[Scatter], antenna_powers: Floats, layout: Layout, noises: Iterable[float]
) -> list[float]:
    """For each N0: the mean squared error of an antenna pair's taps, while the data is sent.

    Args:
        scatters: The Gaussian part of the taps, without any line of sight.
        antenna_powers: The eigenvalues of the correlation between the antenna pairs.
    """
    _, band = doppler_widths(scatters)
    if band * layout.sample_count > _CYCLES:
        powers, gains = _endless_modes(scatters, band)
    else:
        powers, gains = _frame_modes(scatters, layout)
    shares, counts = np.unique(antenna_powers, return_counts=True)

    def bound(noise: float) -> float:
        errors = [np.sum(share * powers / (1 + share * gains / noise)) for share in shares]
        return float(np.average(errors, weights=counts))

    return [bound(noise) for noise in noises]

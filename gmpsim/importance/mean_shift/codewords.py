"""The low-weight codewords that dominate the union bound, under the link's actual interleaver.

If its bits see independent noise, a codeword's bound is the product of its bits' bounds, exp(−D).
Bits in nearby symbols are coupled by correlated noise, and the log gains of all such pairs add up
to some C. The codeword's bound is then about

    exp(−D + C D / (D + C)),    or exp(−D + C) if the detector decides those symbols jointly.

At a low BER, the few codewords with coupled bits can outweigh all the others.

Bits are numbered in the order in which they are sent: by symbol, then axis, then position.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Floats, Integers
from gmpsim.importance.mean_shift.events import TINY, EventModel
from gmpsim.link import Link
from gmpsim.modem import Constellation

_CANDIDATE_COUNT = 2**19
_MAX_CODEWORDS = 2**14
"""A long frame may keep more: up to eight times the number of candidates in the first group."""
_NEGLECTED_FRACTION = 3e-3
"""The codewords that are dropped may add up to this fraction of the union bound."""
_MIN_LOG_PAIR_GAIN = 0.05
"""Two bits with a smaller gain count as independent."""


class Codewords(NamedTuple):
    """The dominant codewords, and the pairs of coupled bits in them."""

    bits: Integers
    """[codeword, j]: its 1 bits in rising order, padded with −1."""
    log_gains: Floats
    """[codeword]: C D / (D + C)."""
    pair_codewords: Integers
    """[pair]: the codeword that each pair belongs to, in rising order."""
    pair_bits: Integers
    """[pair, 2]."""


class _CoupledPairs(NamedTuple):
    codewords: Integers
    """[pair]."""
    bits: Integers
    """[pair, 2]."""
    log_gains: Floats
    """[pair]."""


def candidate_codewords(link: Link) -> list[Integers]:
    """Return low-weight codewords, as one array [codeword, j] of sorted 1 bits for each weight."""
    coded_indices = link.format.mapper.bit_indices.ravel()
    sent_index = np.full(link.format.coded_bits + link.format.padding_bits, -1)
    sent_index[coded_indices] = np.arange(len(coded_indices))

    per_info_bit = int(np.clip(_CANDIDATE_COUNT // link.info_bits, 8, 1024))
    by_weight: dict[int, list[Integers]] = {}
    for codewords in link.code.nearest_codewords(link.info_bits, per_info_bit):
        weight = codewords.shape[1]
        by_weight.setdefault(weight, []).append(sent_index[codewords])

    groups = []
    for arrays in by_weight.values():
        group = np.sort(np.concatenate(arrays), axis=1)
        is_fully_sent = group[:, 0] >= 0
        groups.append(group[is_fully_sent])
    return groups


def _coupled_pairs(
    group: Integers, constellation: Constellation, log_pair_gains: Floats
) -> Iterator[_CoupledPairs]:
    """Yield the coupled pairs of each codeword's bits j and j + lag, for one lag after another."""
    tx, gap_count, _ = log_pair_gains.shape
    symbols, axes = np.divmod(group // constellation.axis_bits, constellation.axes)
    for lag in range(1, group.shape[1]):
        gaps = symbols[:, lag:] - symbols[:, :-lag]
        codeword, j = np.nonzero(gaps < gap_count)
        if not len(codeword):
            return  # the bits are sorted, so greater lags have greater gaps
        antennas = symbols[codeword, j] % tx
        axes_differ = axes[codeword, j] ^ axes[codeword, j + lag]
        log_gains = log_pair_gains[antennas, gaps[codeword, j], axes_differ]
        bits = np.column_stack([group[codeword, j], group[codeword, j + lag]])
        is_coupled = log_gains > _MIN_LOG_PAIR_GAIN
        yield _CoupledPairs(codeword[is_coupled], bits[is_coupled], log_gains[is_coupled])


def _log_bounds_and_gains(
    group: Integers, model: EventModel, constellation: Constellation, bit_bounds: Floats
) -> tuple[Floats, Floats]:
    """Return the log of each codeword's bound, and its C D / (D + C)."""
    log_bit_bounds = np.log(bit_bounds.ravel().clip(TINY))
    exponent = -log_bit_bounds[group % len(log_bit_bounds)].sum(axis=1)
    coupling = np.zeros(len(group))
    for pairs in _coupled_pairs(group, constellation, model.log_pair_gains):
        np.add.at(coupling, pairs.codewords, pairs.log_gains)

    # Correlated bits need a smaller shift each, so the gain saturates.
    log_gains = coupling * exponent.clip(1) / (exponent.clip(1) + coupling)
    if model.is_joint:
        return coupling - exponent, log_gains
    return log_gains - exponent, log_gains


def _smallest_kept(log_bounds: Floats, max_count: int) -> float:
    """Return the log bound below which codewords are neglected."""
    ranked = np.sort(log_bounds)[::-1]
    partial_sums = np.exp(ranked - ranked[0]).cumsum()
    last_needed = int(np.searchsorted(partial_sums, (1 - _NEGLECTED_FRACTION) * partial_sums[-1]))
    last_kept = min(last_needed, max_count, len(ranked) - 1)
    return float(ranked[last_kept] - 1e-6)  # codewords that tie with the last one stay too


def _list_pairs(
    groups: list[Integers], constellation: Constellation, log_pair_gains: Floats
) -> tuple[Integers, Integers]:
    """Return `pair_codewords` and `pair_bits`, with the codewords numbered through all groups."""
    codeword_parts = [np.zeros(0, np.int64)]
    bit_parts = [np.zeros((0, 2), np.int64)]
    first_codeword = 0
    for group in groups:
        for pairs in _coupled_pairs(group, constellation, log_pair_gains):
            codeword_parts.append(first_codeword + pairs.codewords)
            bit_parts.append(pairs.bits)
        first_codeword += len(group)
    codewords = np.concatenate(codeword_parts)
    order = np.argsort(codewords, kind="stable")
    return codewords[order], np.concatenate(bit_parts)[order]


def _stack_padded(groups: list[Integers]) -> Integers:
    max_weight = max(group.shape[1] for group in groups)
    padded = [
        np.pad(group, [(0, 0), (0, max_weight - group.shape[1])], constant_values=-1)
        for group in groups
    ]
    return np.concatenate(padded)


def dominant_codewords(
    groups: list[Integers], model: EventModel, constellation: Constellation, bit_bounds: Floats
) -> Codewords:
    """Return the candidates that make up nearly all of the union bound.

    Args:
        groups: The result of `candidate_codewords`.
        bit_bounds: The mean Chernoff bound of a bit, shape [antenna, bit of a symbol].
    """
    rated = [_log_bounds_and_gains(group, model, constellation, bit_bounds) for group in groups]
    all_log_bounds = np.concatenate([log_bounds for log_bounds, _ in rated])
    cutoff = _smallest_kept(all_log_bounds, max(_MAX_CODEWORDS, 8 * len(groups[0])))

    kept_groups = []
    kept_log_gains = []
    for group, (log_bounds, log_gains) in zip(groups, rated, strict=True):
        is_kept = log_bounds >= cutoff
        if is_kept.any():
            kept_groups.append(group[is_kept])
            kept_log_gains.append(log_gains[is_kept])
    pair_codewords, pair_bits = _list_pairs(kept_groups, constellation, model.log_pair_gains)
    return Codewords(
        _stack_padded(kept_groups), np.concatenate(kept_log_gains), pair_codewords, pair_bits
    )

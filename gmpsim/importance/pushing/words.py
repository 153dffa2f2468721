"""The codewords that a family is likeliest to be mistaken about, under this very interleaver.

At a low BER, the few words that have two bits in neighbouring symbols can outweigh all the others.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Floats, Integers
from gmpsim.importance.pushing.family import Family
from gmpsim.link import Link
from gmpsim.modem import Constellation

_CANDIDATES, _MOST_WORDS, _MISSED_SHARE = 2**19, 2**14, 3e-3
_LEAST_CLOSENESS = 0.05


class Words(NamedTuple):
    slots: Integers
    """[word, j]: the places of its bits among all that are sent, filled up with −1."""
    boosts: Floats
    """[word]: the log of the factor by which its near symbols raise its chance, on average."""
    pairs: Integers
    """[pair, (word, slot, slot)]: bits in near symbols, sorted by word."""


def candidates(link: Link) -> list[Integers]:
    """Arrays [word, j] of slots, each row in order."""
    places = link.mapper.bit_indices.ravel()
    slots = np.full(link.coded_bits + link.padding_bits, -1)
    slots[places] = np.arange(len(places))
    words = link.code.nearest_codewords(
        link.info_bits, int(np.clip(_CANDIDATES // link.info_bits, 8, 1024))
    )
    by_weight: dict[int, list[Integers]] = {}
    for own in words:
        by_weight.setdefault(own.shape[1], []).append(slots[own])
    groups = (np.sort(np.concatenate(own), axis=1) for own in by_weight.values())
    return [group[group[:, 0] >= 0] for group in groups]


def _near_pairs(
    slots: Integers, points: Constellation, closeness: Floats
) -> Iterator[tuple[Integers, Integers, Integers, Floats]]:
    """The words, their two slots, and how close those are."""
    symbols, axes = np.divmod(slots // points.axis_bits, points.axes)
    for lag in range(1, slots.shape[1]):
        gaps = symbols[:, lag:] - symbols[:, :-lag]
        word, j = np.nonzero(gaps < closeness.shape[1])
        if not len(word):
            return
        own = closeness[
            symbols[word, j] % len(closeness), gaps[word, j], axes[word, j] ^ axes[word, j + lag]
        ]
        matters = own > _LEAST_CLOSENESS
        word, j = word[matters], j[matters]
        yield word, slots[word, j], slots[word, j + lag], own[matters]


def likeliest_words(
    groups: list[Integers], family: Family, points: Constellation, chances: Floats
) -> Words:
    """`chances` is [antenna, bit of a symbol]: their means."""
    logs = np.log(chances.ravel().clip(1e-300))
    worth, boosts = [], []
    for slots in groups:
        depth, boost = -logs[slots % len(logs)].sum(axis=1), np.zeros(len(slots))
        for word, _, _, closeness in _near_pairs(slots, points, family.closeness):
            np.add.at(boost, word, closeness)
        # The more that the bits' noises agree, the less each needs to be pushed.
        boosts.append(boost * depth.clip(1) / (depth.clip(1) + boost))
        worth.append((boost if family.is_joint else boosts[-1]) - depth)
    ranked = np.sort(np.concatenate(worth))[::-1]
    mass = np.exp(ranked - ranked[0]).cumsum()
    most = max(_MOST_WORDS, 8 * len(groups[0]))
    least = ranked[min(np.searchsorted(mass, (1 - _MISSED_SHARE) * mass[-1]), most, len(mass) - 1)]
    kept = [own >= least - 1e-6 for own in worth]
    groups = [slots[own] for slots, own in zip(groups, kept, strict=True)]
    starts, pairs = np.cumsum([0, *map(len, groups)]), [np.zeros((0, 3), np.int64)]
    for start, slots in zip(starts, groups, strict=False):
        for word, first, second, _ in _near_pairs(slots, points, family.closeness):
            pairs.append(np.column_stack([start + word, first, second]))
    widest = max(slots.shape[1] for slots in groups if len(slots))
    filled = [
        np.pad(slots, [(0, 0), (0, widest - slots.shape[1])], constant_values=-1)
        for slots in groups
        if len(slots)
    ]
    every = np.concatenate(pairs)
    return Words(
        np.concatenate(filled),
        np.concatenate([boost[own] for boost, own in zip(boosts, kept, strict=True)]),
        every[np.argsort(every[:, 0], kind="stable")],
    )

"""One family's picks: a word, and a way for each of its bits."""

import math
from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Floats, Integers
from gmpsim.importance.products import choose_word, sum_words
from gmpsim.importance.pushing.family import LARGEST_EXPONENT, Family, Medium, Samples, Sent, Ways
from gmpsim.importance.pushing.words import likeliest_words
from gmpsim.link import Link
from gmpsim.simd import Lanes

_FEWEST_SPARED, _MOST_SPARED = 0.05, 0.8
"""The odds that a bit of the word is not pushed."""
_AGREEMENT = 0.7
"""The part of two ways' cross term that shows in the log of their word's chance, roughly."""


class Pick(NamedTuple):
    margin: float
    """θ ΣL without noise."""
    log_offset: float
    """log(Φ/π) = this + 2 Re(δᴴr) + the log of the sum of all chances."""


class Aim:
    """A bit may also be spared: if its LLR is at the receiver's limit, the others outvote it."""

    def __init__(
        self,
        link: Link,
        medium: Medium,
        family: Family,
        groups: list[Integers],
        trial: Sent,
        limit: float,
    ) -> None:
        """`limit` is 0 for hard decisions. `trial` has random symbols."""
        self._family, self._medium, self._points = family, medium, link.constellation
        is_coded = groups[0].shape[1] > 1
        typical = family.mistakes(trial).chances()
        means = typical.reshape(-1, medium.tx, self._points.bits, typical.shape[-1]).mean(
            axis=(0, 3)
        )
        mean = max(means.mean(), 1e-300)
        # Bits whose noises agree need a gentler push, which makes it cheaper to spare one.
        exponents = family.theta * limit * np.array([1, _AGREEMENT**2])
        spared = np.clip(np.exp(-exponents), _FEWEST_SPARED * mean, _MOST_SPARED * mean)
        self._spared = spared * is_coded * [1, not family.is_joint]
        self._spared_margin = min(family.theta * limit, max(0, -2 * math.log(mean)))
        self._words = words = likeliest_words(groups, family, self._points, means + self._spared[0])
        self._close, self._first_pairs = np.unique(words.pairs[:, 0], return_index=True)
        # The factors: two for each slot, one for each word with near symbols, and a 1. A slot's
        # second is for such words; or for their near symbols alone, if those are weighed together.
        self._slots, self.longest = link.mapper.bit_indices.size, words.slots.shape[1]
        table = np.pad(words.slots, [(0, 0), (0, 1)], constant_values=-1)
        for side in (1, 2) if family.is_joint else ():
            pair, j = np.nonzero(words.slots[words.pairs[:, 0]] == words.pairs[:, side, None])
            table[words.pairs[pair, 0], j] = words.pairs[pair, side] + self._slots
        if not family.is_joint:
            table[self._close] += self._slots * (table[self._close] >= 0)
        table[self._close, -1] = 2 * self._slots + np.arange(len(self._close))
        self._factor_count = 2 * self._slots + len(self._close) + 1
        self._table = (table % self._factor_count).astype(np.uint32)

    def _crosses(self, sent: Sent) -> Floats:
        """[word with near symbols, frame]: what their coupling adds to the push's energy."""
        points, frames = self._points, sent.labels.shape[-1]
        if not self._family.is_joint or not len(self._close):
            return np.zeros((len(self._close), frames))
        symbols, bit = np.divmod(self._words.pairs[:, 1:], points.bits)
        axis, position = np.divmod(bit, points.axis_bits)
        labels, masks = sent.labels[symbols, axis], len(points.levels) >> position[..., None] + 1
        steps = (points.levels[labels ^ masks] - points.levels[labels]) * 1j ** axis[..., None]
        # Two bits of one symbol meet no interference from each other.
        coupling = self._medium.gram(*symbols.T) * (symbols[:, 0] != symbols[:, 1])
        crosses = (steps[:, 0].conj() * coupling[:, None] * steps[:, 1]).real
        return np.add.reduceat(2 * self._family.theta**2 * crosses, self._first_pairs)

    def _sum(self, bits: Floats, words: Floats) -> Floats:
        factors = self._factors.data
        both = bits.reshape(self._slots, -1) + self._spared[:, None, None]
        factors[: 2 * self._slots], factors[2 * self._slots : -1] = np.vstack(both), np.exp(words)
        sum_words(self._table, self._factors, self._total)
        return np.array(self._total.data[0])

    def start(self, sent: Sent, choices: Floats) -> Floats:
        """Choose each frame's word, by a uniform number. Returns the sums of all words' chances."""
        lanes = Lanes(64, len(choices))
        self._factors = lanes.ones(self._factor_count)
        self._total, threshold, chosen = (lanes.real(1) for _ in range(3))
        self._mistakes, self._cross = self._family.mistakes(sent), self._crosses(sent)
        self._boosts = 0 * self._cross
        if not self._family.is_joint:
            self._boosts += self._words.boosts[self._close, None]
        total = self._sum(self._mistakes.chances(), self._boosts - self._cross)
        threshold.data[0] = total * choices
        choose_word(self._table, self._factors, threshold, chosen)
        self._chosen = chosen.data[0].astype(int)
        return total

    def _favours(self, ways: Ways, push: Samples) -> Floats:
        """Factors on the ways' chances that keep their sum, for those that agree with `push`."""
        earlier = np.flatnonzero(push)
        heard = (self._medium.gram(ways.places[..., None], earlier) * push[earlier]).sum(axis=-1)
        crosses = 2 * _AGREEMENT * (ways.values.conj() * heard).real.sum(axis=1)
        favours = np.exp(crosses.clip(0, LARGEST_EXPONENT))
        return np.asarray(favours * (ways.chances.sum() / max(ways.chances @ favours, 1e-300)))

    def pick(self, frame: int, choices: Floats, push: Samples) -> Pick:
        """Choose the ways of one frame's word, and add their δ to `push`."""
        (*factors, own), margin, offset = self._table[self._chosen[frame]].tolist(), 0.0, 0.0
        is_close = (close := own - 2 * self._slots) < len(self._close)
        for factor, choice in zip(factors, choices, strict=False):
            if factor >= 2 * self._slots:
                break
            symbol, bit = divmod(factor % self._slots, self._points.bits)
            axis, position = divmod(bit, self._points.axis_bits)
            ways = self._mistakes.ways(symbol, axis, position, frame)
            favours = np.ones(len(ways.chances))
            if is_close and self._family.shares_ways:
                favours = self._favours(ways, push)
            edges = (ways.chances * favours).cumsum()
            spared = self._spared[factor // self._slots]
            way = np.searchsorted(edges, choice * (edges[-1:].sum() + spared))
            if way == len(edges):
                margin += self._spared_margin
                continue
            is_inside = (ways.places[way] >= 0) & (ways.places[way] < len(push))
            np.add.at(push, ways.places[way][is_inside], ways.values[way][is_inside])
            margin += ways.energies[way] - math.log(ways.chances[way])
            offset -= ways.energies[way] + math.log(favours[way])
        if is_close:
            margin += 2 * self._cross[close, frame]
            offset -= self._cross[close, frame] + self._boosts[close, frame]
        return Pick(margin, offset)

    def claims(self, noise: Samples) -> Floats:
        """ΣΦ for each frame."""
        return self._sum(self._mistakes.claims(noise), -2 * self._cross)

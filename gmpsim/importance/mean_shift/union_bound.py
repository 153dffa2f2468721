"""Sums over all the components of one event model, as sums of products over codewords.

Every bit of a codeword chooses among its events independently, or else saturates at the LLR limit.
So the sum of the bounds B, or of the Chernoff terms Φ, over all components is

    Σ over codewords of  (coupling factor) · Π over its bits of (sum over events + saturation term).

The coupling factor is 1 unless the codeword has coupled bits. Coupled bits also have a different
saturation term. The kernels read all factors from one array, which holds in turn:

    a factor for each bit, with the ordinary saturation term
    a factor for each bit, with the saturation term of coupled bits
    a coupling factor for each codeword that has coupled bits
    the constant 1, for padding
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Floats, Integers
from gmpsim.importance.codeword_sums import choose_codeword, sum_over_codewords
from gmpsim.importance.mean_shift.codewords import Codewords
from gmpsim.simd import LaneArray, Lanes


class SaturationTerms(NamedTuple):
    """What a bit adds to its factor for being wrong at the LLR limit, about exp(−θ · limit)."""

    ordinary: float
    coupled: float


class CodewordBit(NamedTuple):
    bit: int
    saturation_term: float


class UnionBound:
    """The table of each codeword's factors, and the sums and draws that use it."""

    def __init__(
        self, codewords: Codewords, bit_count: int, saturation: SaturationTerms, is_joint: bool
    ) -> None:
        self.coupled_codewords = np.unique(codewords.pair_codewords)
        """The codewords that have coupled bits. The coupling factors are in this order."""
        self._saturation = saturation
        self._bit_count = bit_count
        self._first_coupling = 2 * bit_count
        self._constant_one = self._first_coupling + len(self.coupled_codewords)
        self._table = self._factor_table(codewords, is_joint)

    def factors(self, bit_sums: Floats, log_couplings: Floats) -> LaneArray:
        """Return the array of factors, with a frame in each lane.

        Args:
            bit_sums: The sums over each bit's events, shape [symbol, axis, position, frame].
            log_couplings: The logs of the coupling factors, shape [coupled codeword, frame].
        """
        bit_sums = bit_sums.reshape(self._bit_count, -1)
        factors = Lanes(64, bit_sums.shape[1]).ones(self._constant_one + 1)
        factors.data[: self._bit_count] = bit_sums + self._saturation.ordinary
        factors.data[self._bit_count : self._first_coupling] = bit_sums + self._saturation.coupled
        factors.data[self._first_coupling : self._constant_one] = np.exp(log_couplings)
        return factors

    def total(self, factors: LaneArray) -> Floats:
        """Return each frame's sum over all codewords."""
        total = Lanes(64, factors.data.shape[-1]).real(1)
        sum_over_codewords(self._table, factors, total)
        return np.array(total.data[0])

    def choose(self, factors: LaneArray, thresholds: Floats) -> Integers:
        """Return the codeword at which each frame's partial sum reaches its threshold."""
        lanes = Lanes(64, len(thresholds))
        threshold = lanes.real(1)
        threshold.data[0] = thresholds
        chosen = lanes.real(1)
        choose_codeword(self._table, factors, threshold, chosen)
        return np.asarray(chosen.data[0].astype(int))

    def bits(self, codeword: int) -> list[CodewordBit]:
        """Return the 1 bits of a codeword."""
        bits = []
        for factor in self._table[codeword].tolist():
            if factor < self._bit_count:
                bits.append(CodewordBit(factor, self._saturation.ordinary))
            elif factor < self._first_coupling:
                bits.append(CodewordBit(factor - self._bit_count, self._saturation.coupled))
        return bits

    def coupling_index(self, codeword: int) -> int | None:
        """Return a codeword's index in `coupled_codewords`, or None if it has no coupled bits."""
        factor = int(self._table[codeword, -1])
        return None if factor == self._constant_one else factor - self._first_coupling

    def _factor_table(self, codewords: Codewords, is_joint: bool) -> NDArray[np.uint32]:
        """Return [codeword, j]: the indices of its bits' factors and of its coupling factor."""
        # Under joint decisions only the paired bits count as coupled, and otherwise all the bits of
        # their codeword.
        is_coupled = np.zeros(codewords.bits.shape, bool)
        if is_joint:
            bits_by_pair = codewords.bits[codewords.pair_codewords]
            for paired_bits in codewords.pair_bits.T:
                pair, j = np.nonzero(bits_by_pair == paired_bits[:, None])
                is_coupled[codewords.pair_codewords[pair], j] = True
        else:
            is_coupled[self.coupled_codewords] = True

        bit_factors = np.where(is_coupled, codewords.bits + self._bit_count, codewords.bits)
        bit_factors[codewords.bits < 0] = self._constant_one
        couplings = np.full(len(bit_factors), self._constant_one)
        couplings[self.coupled_codewords] = np.arange(self._first_coupling, self._constant_one)
        return np.column_stack([bit_factors, couplings]).astype(np.uint32)

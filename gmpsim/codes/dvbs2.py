"""The LDPC codes and the bit interleaver of DVB-S2."""

from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from gmpsim.codes.base import Code
from gmpsim.codes.interleavers import Interleaver
from gmpsim.codes.ldpc.by_circulant import Circulants
from gmpsim.codes.ldpc.checks import Checks, lifted
from gmpsim.codes.ldpc.matrix import Matrix
from gmpsim.codes.standard import Size, table
from gmpsim.codes.standard_ldpc import StandardLdpc
from gmpsim.errors import OptionError

_GROUP = 360


class Dvbs2Ldpc(StandardLdpc):
    """DVB-S2 without its BCH code: n is 16200 or 64800. `rate` may be the standard's label."""

    example: ClassVar = {"n": 16200, "rate": "8/9"}

    def choose(self) -> Size:
        codes = ((key.split(), len(groups)) for key, groups in table("dvbs2").items())
        return self.among([Size(_GROUP * groups, int(n), rate) for (n, rate), groups in codes])

    def describe_code(self) -> str:
        return f"DVB-S2 LDPC of rate {self.size.label}"

    @cached_property
    def circulants(self) -> Circulants:
        """The matrix of ETSI EN 302 307-1, 5.3.2, with its checks and parity bits reordered.

        With q = (n − k)/360, check c becomes row c // q of the circulants in block row c % q.
        The parity bits are reordered likewise. The accumulator then is a staircase of identity
        blocks, closed by one shifted block that lacks a 1.
        """
        k, n, rate = self.size
        q = (n - k) // _GROUP
        lines = enumerate(table("dvbs2")[f"{n} {rate}"])
        groups, addresses = np.array([(group, x) for group, line in lines for x in line]).T
        staircase = np.arange(q)
        rows = np.r_[addresses % q, staircase, (staircase + 1) % q]
        columns = np.r_[groups, np.tile(k // _GROUP + staircase, 2)]
        info_shifts = -(addresses // q) % _GROUP
        shifts = np.r_[info_shifts, np.zeros(2 * q - 1, int), _GROUP - 1]
        order = np.lexsort((shifts, columns, rows))
        return Circulants(_GROUP, rows[order], columns[order], shifts[order], lacks_one_entry=True)

    def build(self) -> Matrix:
        k, n, _ = self.size
        blocks = self.circulants
        rows, columns = lifted(blocks.rows, blocks.columns, blocks.shifts, _GROUP)
        # The accumulator starts from 0, so the first check does not cover the last parity bit.
        is_present = (rows > 0) | (columns < n - 1)
        checks = Checks.of(n, rows[is_present], columns[is_present])
        parity_order = np.arange(n - k).reshape(-1, _GROUP).T.ravel()
        return Matrix.of(checks, k, np.r_[np.arange(k), k + parity_order])


class Dvbs2Columns(Interleaver):
    """DVB-S2's, for `dvbs2-ldpc` with QPSK, 8-PSK or APSK. 8-PSK then has the standard's labels."""

    def order(self, length: int, seed: int) -> NDArray[np.int64]:
        raise OptionError("interleaver", "dvbs2 has no order without its code and constellation")

    def frame_order(
        self, code: Code, symbol_bits: int, length: int, seed: int
    ) -> NDArray[np.int64]:
        """ETSI EN 302 307-1, 5.3.3: a codeword fills one column for each bit of a symbol.

        A symbol is a row, with its most significant bit in the first column; or in the last, for
        8-PSK at rate 3/5. QPSK is not interleaved.
        """
        assert isinstance(code, Dvbs2Ldpc)
        bits = np.arange(length)
        if symbol_bits == 2:
            return bits
        columns = bits.reshape(-1, symbol_bits, code.size.n // symbol_bits)
        if symbol_bits == 3 and code.size.label == "3/5":
            columns = columns[:, ::-1]
        return columns.swapaxes(1, 2).ravel()

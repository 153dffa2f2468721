"""The LDPC codes of IEEE 802.11n."""

from fractions import Fraction
from typing import ClassVar

import numpy as np

from gmpsim.codes.ldpc.checks import Checks, lifted
from gmpsim.codes.ldpc.matrix import Matrix
from gmpsim.codes.standard import Size, table
from gmpsim.codes.standard_ldpc import StandardLdpc

_COLUMNS = 24


class WifiLdpc(StandardLdpc):
    """IEEE 802.11n: n is 648, 1296 or 1944, and the rate 1/2, 2/3, 3/4 or 5/6."""

    example: ClassVar = {"n": 648, "rate": "1/2"}

    def choose(self) -> Size:
        names = (key.split() for key in table("wifi"))
        return self.among([Size(int(int(n) * Fraction(rate)), int(n), rate) for n, rate in names])

    def describe_code(self) -> str:
        return "802.11n LDPC"

    def build(self) -> Matrix:
        k, n, rate = self.size
        base = enumerate(table("wifi")[f"{n} {rate}"])
        circulants = [(row, *block) for row, blocks in base for block in blocks]
        rows, columns, shifts = np.array(circulants).T
        return Matrix.of(Checks.of(n, *lifted(rows, columns, shifts, n // _COLUMNS)), k)

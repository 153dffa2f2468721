"""The LDPC codes of DVB-S2."""

from typing import ClassVar

import numpy as np

from gmpsim.codes.ldpc.by_circulant import Circulants
from gmpsim.codes.ldpc.checks import Checks, lifted
from gmpsim.codes.standard import Size, table
from gmpsim.codes.standard_ldpc import Built, StandardLdpc

_GROUP = 360


class Dvbs2Ldpc(StandardLdpc):
    """DVB-S2 without its BCH code: n is 16200 or 64800. `rate` may be the standard's label."""

    example: ClassVar = {"n": 16200, "rate": "8/9"}

    def choose(self) -> Size:
        codes = ((key.split(), len(groups)) for key, groups in table("dvbs2").items())
        return self.among([Size(_GROUP * groups, int(n), rate) for (n, rate), groups in codes])

    def describe_code(self) -> str:
        return f"DVB-S2 LDPC of rate {self.size.label}"

    def build(self) -> Built:
        k, n, rate = self.size
        lines = enumerate(table("dvbs2")[f"{n} {rate}"])
        groups, addresses = np.array([(group, x) for group, own in lines for x in own]).T
        count = (n - k) // _GROUP
        # Check c is row c // count of the circulants in row c % count; parity bits go likewise.
        turns, stairs = -(addresses // count) % _GROUP, np.arange(count)
        rows = np.r_[addresses % count, stairs, (stairs + 1) % count]
        columns = np.r_[groups, np.tile(k // _GROUP + stairs, 2)]
        shifts = np.r_[turns, np.zeros(2 * count - 1, int), _GROUP - 1]
        order = np.lexsort((shifts, columns, rows))
        circulants = Circulants(_GROUP, rows[order], columns[order], shifts[order], open_first=True)
        checks, bits = lifted(rows, columns, shifts, _GROUP)
        stays = (checks > 0) | (bits < n - 1)
        sent = np.r_[np.arange(k), k + np.arange(n - k).reshape(count, -1).T.ravel()]
        return Built.of(Checks.of(n, checks[stays], bits[stays]), k, sent)._replace(
            circulants=circulants
        )

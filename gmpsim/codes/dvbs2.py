"""The LDPC codes of DVB-S2."""

import numpy as np

from gmpsim.codes.checks import Checks
from gmpsim.codes.standard import Size, table
from gmpsim.codes.standard_ldpc import Built, StandardLdpc

_GROUP = 360


class Dvbs2Ldpc(StandardLdpc):
    """DVB-S2 without its BCH code: n is 16200 or 64800. `rate` may be the standard's label."""

    def choose(self) -> Size:
        codes = ((*key.split(), len(groups)) for key, groups in table("dvbs2").items())
        return self.among([Size(_GROUP * groups, int(n), rate) for n, rate, groups in codes])

    def describe_code(self) -> str:
        return f"DVB-S2 LDPC of rate {self.size.label}"

    def build(self) -> Built:
        k, n, rate = self.size
        lines = enumerate(table("dvbs2")[f"{n} {rate}"])
        groups, addresses = np.array([(group, x) for group, own in lines for x in own]).T
        within, parity = np.arange(_GROUP), np.arange(n - k)
        checks = (addresses[:, None] + within * ((n - k) // _GROUP)) % (n - k)
        rows = np.r_[checks.ravel(), parity, parity[1:]]
        columns = np.r_[(groups[:, None] * _GROUP + within).ravel(), k + parity, k + parity[:-1]]
        # Numbered by circulants, neighbouring checks share no bit and lie together in memory.
        number = np.argsort(parity.reshape(_GROUP, -1).T.ravel())
        place = np.r_[np.arange(k), k + number]
        return Built.of(Checks.of(n, number[rows], place[columns]), k, place)

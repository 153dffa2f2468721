"""A parity-check matrix, with all that its encoder and decoder need to know about its columns."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.codes.ldpc.checks import Checks, Indices
from gmpsim.codes.ldpc.encoder import EncodingPlan, plan_encoding
from gmpsim.simd import Rows


class Columns(NamedTuple):
    """The columns of the matrix that hold each kind of bit."""

    info: Rows
    """The column of each information bit."""
    coded: Rows
    """The column of each coded bit. Rate matching may repeat a column, or leave it out."""
    filler: Rows
    """The columns that are known to be 0."""


class Matrix(NamedTuple):
    """An LDPC code, whether it comes from a standard, a file or a random construction."""

    checks: Checks
    encoding: EncodingPlan
    columns: Columns
    sent: NDArray[np.bool_]
    """For each coded bit of a codeword: False if it is punctured."""
    origin: str = ""
    """If the matrix was read from a file: the format, or the name of the variable."""
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, checks: Checks, info_bits: int | None = None, coded: Indices | None = None
    ) -> "Matrix":
        """Find an encoder for the checks, and puncture nothing.

        Args:
            checks: The parity checks.
            info_bits: How many of the free bits carry information. The later ones are filler.
                By default, all of them do.
            coded: The column of each coded bit. By default, every column in order.
        """
        encoding = plan_encoding(checks)
        info = encoding.info[:info_bits]
        filler = encoding.info[len(info) :]
        if coded is None:
            coded = np.arange(checks.length)
        columns = Columns(info, coded.astype(np.uint32), filler)
        return cls(checks, encoding._replace(info=info), columns, np.ones(len(coded), bool))

    def undecodable_bits(self) -> int:
        """Count the information bits that belief propagation cannot recover at any SNR."""
        erased = np.ones(self.checks.length, bool)
        erased[self.columns.coded[self.sent]] = False
        erased[self.columns.filler] = False
        return int(np.count_nonzero(self.checks.unrecoverable(erased)[self.columns.info]))

"""The LDPC codes of 5G NR, with their rate matching: 3GPP TS 38.212, 5.3.2 and 5.4.2."""

from typing import ClassVar, NamedTuple

import numpy as np

from gmpsim.codes.ldpc.checks import Checks, Indices, lifted
from gmpsim.codes.ldpc.matrix import Matrix
from gmpsim.codes.standard import Size, table
from gmpsim.codes.standard_ldpc import StandardLdpc
from gmpsim.errors import OptionError
from gmpsim.options import Integer, option

_SETS = (2, 3, 5, 7, 9, 11, 13, 15)
LIFTING_SIZES = dict(
    sorted((a << j, i) for i, a in enumerate(_SETS) for j in range(8) if a << j <= 384)
)
"""Each with the index of its set."""
_LEAST_K = 12
_UNSENT_COLUMNS, _CORE_ROWS = 2, 4


class _BaseGraph(NamedTuple):
    columns: int
    systematic: int
    starts: tuple[int, ...]
    """Where each redundancy version begins to read the buffer, in columns."""


_GRAPHS = {1: _BaseGraph(68, 22, (0, 17, 33, 56)), 2: _BaseGraph(52, 10, (0, 13, 25, 43))}


def parity_checks(base_graph: int, lifting: int) -> Checks:
    """The whole matrix, before any bit is left out."""
    set_index = LIFTING_SIZES[lifting]
    circulants = [
        (row, column, shift_by_set[set_index])
        for row, blocks in enumerate(table("nr")[str(base_graph)])
        for column, *shift_by_set in blocks
    ]
    rows, columns, shifts = np.array(circulants).T
    return Checks.of(_GRAPHS[base_graph].columns * lifting, *lifted(rows, columns, shifts, lifting))


class NrLdpc(StandardLdpc):
    """5G NR: one code block of 12 to 8448 bits, with no CRC, at any rate."""

    example: ClassVar = {"k": 48, "n": 100}

    rv: Integer = option(0, "The redundancy version: where the sent bits start.", ge=0, le=3)
    qm: Integer = option(
        1, "Bits a symbol, for the standard's bit interleaver; 1 is none.", ge=1, le=12
    )
    base_graph: Integer | None = option(None, "Default: by the standard's rule, on k.", ge=1, le=2)

    def _graph_for(self, k: int, n: int) -> int:
        is_short = k <= 292 or (k <= 3824 and 100 * k <= 67 * n) or 4 * k <= n
        return self.base_graph or (2 if is_short else 1)

    def choose(self) -> Size:
        k, n, _ = size = self.solved()
        graph = self._graph_for(k, n)
        most = _GRAPHS[graph].systematic * max(LIFTING_SIZES)
        if not _LEAST_K <= k <= most:
            hint = "; `base_graph: 1` takes up to 8448" if graph == 2 and k > most else ""
            problem = f"base graph {graph} takes {_LEAST_K} to {most} bits, not {k}"
            raise OptionError("k", f"{problem}; the nearest is {min(max(k, _LEAST_K), most)}{hint}")
        if n < k:
            raise OptionError("n", f"must be at least k, {k}")
        if spare := n % self.qm:
            raise OptionError(
                "n",
                f"must be a multiple of qm; the nearest are {n - spare} and {n - spare + self.qm}",
            )
        return size

    @property
    def symbol_bits(self) -> int:
        return self.qm

    @property
    def _graph(self) -> int:
        return self._graph_for(self.size.k, self.size.n)

    @property
    def _lifting(self) -> int:
        """Z: the least lifting size at which the information columns hold k bits (5.2.2)."""
        k = self.size.k
        if self._graph == 1:
            columns = 22
        elif k > 640:
            columns = 10
        elif k > 560:
            columns = 9
        elif k > 192:
            columns = 8
        else:
            columns = 6
        return next(size for size in LIFTING_SIZES if columns * size >= k)

    def _sent(self, filler: Indices) -> Indices:
        """Read the circular buffer, skipping the filler, and interleave."""
        graph = _GRAPHS[self._graph]
        lifting = self._lifting
        buffer = np.arange(_UNSENT_COLUMNS * lifting, graph.columns * lifting)
        buffer = np.roll(buffer, -graph.starts[self.rv] * lifting)
        read = np.resize(buffer[~np.isin(buffer, filler)], self.size.n)
        return read.reshape(self.qm, -1).T.ravel()

    def build(self) -> Matrix:
        """Build the matrix without the blocks that cannot help the decoder.

        A block column past the core appears in one block row only. If none of its bits is sent,
        both are left out. So are the block columns that hold only filler.
        """
        k = self.size.k
        lifting = self._lifting
        whole = parity_checks(self._graph, lifting)
        systematic = _GRAPHS[self._graph].systematic * lifting
        sent = self._sent(filler=np.arange(k, systematic))

        extension = np.arange(systematic + _CORE_ROWS * lifting, whole.length)
        unsent = extension[~np.isin(extension // lifting, sent // lifting)]
        is_useful = ~np.isin(whole.rows, unsent - systematic)
        useful_bits = whole.bits[is_useful].astype(np.int64)
        checks = Checks.of(whole.length, whole.rows[is_useful], useful_bits)

        filler_blocks = np.arange(k + -k % lifting, systematic)
        dropped = np.r_[filler_blocks, unsent]
        return Matrix.of(checks.without(dropped), k, sent - np.searchsorted(dropped, sent))

    def warnings(self) -> list[str]:
        if lost := self.matrix.undecodable_bits():
            return [f"with rv {self.rv} at this rate, {lost} information bits can never be decoded"]
        return []

    def describe_code(self) -> str:
        return f"5G LDPC, base graph {self._graph}, Z = {self._lifting}, rv {self.rv}, qm {self.qm}"

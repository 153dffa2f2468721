"""Parity-check matrices in MacKay's alist format."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import InputError, quoted

MAX_LENGTH = 2**17
MAX_EDGES = 2**21


class Checks(NamedTuple):
    """A sparse matrix by rows: check c covers `bits[starts[c] : starts[c + 1]]`."""

    length: int
    starts: NDArray[np.int32]
    bits: NDArray[np.uint32]

    @classmethod
    def of(cls, length: int, rows: NDArray[np.int64], columns: NDArray[np.int64]) -> "Checks":
        """From the row and column of each 1. Empty rows are dropped."""
        order = np.lexsort((columns, rows))
        starts = np.r_[0, np.unique(rows, return_counts=True)[1].cumsum()]
        return cls(length, starts.astype(np.int32), columns[order].astype(np.uint32))


def _integers(text: str) -> NDArray[np.int64]:
    numbers = []
    for number, line in enumerate(text.replace("\x1a", "").split("\n"), 1):
        for word in re.sub(r"(#|%|//).*", "", line).split():
            if not re.fullmatch("[0-9]{1,9}", word):
                raise InputError(f"line {number}: {quoted(word)} is not a whole number")
            numbers.append(int(word))
    return np.array(numbers, np.int64)


def read_alist(text: str) -> Checks:
    """Lists may be padded with zeros or not. The file gives the matrix twice; both must agree."""
    numbers = _integers(text)
    length, checks = map(int, numbers[:2]) if len(numbers) >= 4 else (0, 0)
    if len(numbers) < 4 + length + checks:
        raise InputError("it is cut short, within its sizes and weights")
    column_weights, row_weights, lists = np.split(numbers[4:], [length, length + checks])
    entries, edges = lists[lists > 0] - 1, int(column_weights.sum())
    if max(length, checks) > MAX_LENGTH or not 0 < edges <= MAX_EDGES:
        limits = f"up to {MAX_LENGTH:,} bits, and 1 to {MAX_EDGES:,} ones"
        raise InputError(f"it declares {length:,} bits and {edges:,} ones; a code has {limits}")
    if edges != row_weights.sum():
        raise InputError(
            f"its column weights sum to {edges}, its row weights to {row_weights.sum()}"
        )
    if len(entries) != 2 * edges:
        fault = "it is cut short" if len(entries) < 2 * edges else "it is too long"
        raise InputError(f"{fault}: its weights call for {2 * edges} indices, not {len(entries)}")
    rows, columns = entries[:edges], np.repeat(np.arange(length), column_weights)
    for listed, size, what in ((rows, checks, "check"), (entries[edges:], length, "bit")):
        if listed.max() >= size:
            raise InputError(f"the {what} index {listed.max() + 1} is too large: there are {size}")
    by_row = np.repeat(np.arange(checks), row_weights) * length + entries[edges:]
    if not np.array_equal(np.unique(rows * length + columns), np.sort(by_row)):
        raise InputError("its lists by column and by row disagree, or repeat an index")
    # Some programs write the checks first.
    return (
        Checks.of(length, rows, columns) if length >= checks else Checks.of(checks, columns, rows)
    )

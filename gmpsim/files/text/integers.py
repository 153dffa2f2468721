"""Rows of integers. A text is parsed in a few passes of numpy, as it may hold millions."""

import re
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Booleans, Integers
from gmpsim.errors import InputError, quoted
from gmpsim.files.text.cells import refuse_empty_cells
from gmpsim.files.text.dialects import INTEGER_MATRICES, Dialect
from gmpsim.files.text.lines import line_at, without_comments
from gmpsim.files.variables import MAX_FILE_VALUES, check_size

_MAGNITUDE_LIMIT = 2**31
_MINUS_SIGNS = "−–"
_LONE_DASH = re.compile(r"(?<!\S)-(?!\S)")
_CELL = re.compile(r"[^ \n]+")


class IntegerRows(NamedTuple):
    """The lines of a text that hold any numbers.

    Attributes:
        values: All numbers, row after row.
        widths: How many numbers each row has.
        line_numbers: Where each row stands in the text, counted from 1.
    """

    values: Integers
    widths: Integers
    line_numbers: Integers

    def row(self, index: int) -> list[int]:
        """Return the numbers of a row. Past the last row there are none."""
        start = self.widths[:index].sum()
        stop = self.widths[: index + 1].sum()
        return [int(value) for value in self.values[start:stop]]

    def after_first(self) -> "IntegerRows":
        return IntegerRows(self.values[self.widths[0] :], self.widths[1:], self.line_numbers[1:])

    def as_table(self, width: int) -> Integers:
        """Return the values with the shape (rows, width), or refuse a row of another width."""
        wrong = self.widths != width
        if wrong.any():
            problem = f"expected {width} values, not {self.widths[wrong][0]}"
            raise InputError(f"line {self.line_numbers[wrong][0]}: {problem}")
        return self.values.reshape(-1, width)


def _is_integer(cell: str) -> bool:
    if not cell.isascii() or "_" in cell:  # Python's float takes these, but numpy's parser does not
        return False
    try:
        value = float(cell)
    except ValueError:
        return False
    return value.is_integer() and abs(value) < _MAGNITUDE_LIMIT


def _first_fault(text: str) -> InputError:
    for cell in _CELL.finditer(text):
        if not _is_integer(cell[0]):
            return line_at(text, cell.start()).error(f"{quoted(cell[0])} is not a whole number")
    return InputError("it does not hold whole numbers")


def _parse(text: str, count: int) -> Integers:
    try:
        # Older releases of numpy only warn of a cell that is no number.
        with warnings.catch_warnings(action="error", category=DeprecationWarning):
            values = np.fromstring(text, sep=" ")
    except (ValueError, DeprecationWarning):
        raise _first_fault(text) from None
    are_integers = (np.abs(values) < _MAGNITUDE_LIMIT) & (values == values.round())
    if len(values) != count or not are_integers.all():
        raise _first_fault(text)
    return values.astype(np.int64)


def _space_separated(text: str, dialect: Dialect) -> str:
    """Leave only numbers, spaces and line breaks."""
    text = without_comments(text, dialect)
    refuse_empty_cells(text, dialect)
    replacements = dict.fromkeys(dialect.filler, " ") | dict.fromkeys(_MINUS_SIGNS, "-")
    text = text.translate(str.maketrans(replacements))
    if "-" in text:
        text = _LONE_DASH.sub("-1", text)
    return text


def _line_widths(characters: NDArray[np.uint8], starts_cell: Booleans) -> Integers:
    """Count the cells of every line, blank ones included."""
    edges = np.r_[0, np.flatnonzero(characters == ord("\n")), len(characters)]
    cells_before_edge = np.searchsorted(np.flatnonzero(starts_cell), edges)
    return np.diff(cells_before_edge)


def read_integer_rows(text: str, dialect: Dialect = INTEGER_MATRICES) -> IntegerRows:
    """Read integers, in rows of any lengths.

    A lone dash is −1. If each line is one run of 0s and 1s, each digit is a number.

    >>> read_integer_rows("H = [3, -, 0]  % shifts").row(0)
    [3, -1, 0]
    """
    text = _space_separated(text, dialect)
    if text.count("\n") > MAX_FILE_VALUES:
        raise InputError(f"it has over {MAX_FILE_VALUES:,} lines")
    characters = np.frombuffer(text.encode(), np.uint8)
    in_cell = (characters != ord(" ")) & (characters != ord("\n"))
    is_binary = not re.search(r"[^01 \n]", text)
    if is_binary and not re.search("[01] +[01]", text):
        starts_cell = in_cell
    else:
        starts_cell = in_cell & ~np.r_[False, in_cell[:-1]]
    count = int(np.count_nonzero(starts_cell))
    check_size(count)
    widths = _line_widths(characters, starts_cell)
    if is_binary and count == np.count_nonzero(in_cell):
        values = characters[in_cell].astype(np.int64) - ord("0")
    else:
        values = _parse(text, count)
    return IntegerRows(values, widths[widths > 0], np.flatnonzero(widths) + 1)

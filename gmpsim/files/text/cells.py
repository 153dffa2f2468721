"""The separator of a table, and the cells of its lines."""

import csv
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gmpsim.files.text.dialects import ARRAYS, Dialect
from gmpsim.files.text.lines import CHUNK, Line, line_at

_QUOTED_OR_BRACKETED = re.compile(r'"[^"]*"|\([^()]*\)?')
_SAMPLED_LINES = 20


class Row(NamedTuple):
    """A line, with its cells as text."""

    line: Line
    cells: list[str]

    def padded(self, width: int) -> "Row":
        """Return the row with empty cells added, up to this width."""
        return Row(self.line, self.cells + [""] * (width - len(self.cells)))


def _all_cells(line: Line, separator: str, dialect: Dialect) -> list[str]:
    text = " ".join(line.text.split()) if separator == " " else line.text
    reader = csv.reader(
        [text], delimiter=separator, skipinitialspace=True, strict=dialect.strict_quotes
    )
    try:
        return [cell.strip() for cell in next(reader)]
    except csv.Error:
        problem = "its quotes do not match" if '"' in text else "it is not a row of numbers"
        raise line.error(problem) from None


def split(line: Line, separator: str, dialect: Dialect = ARRAYS) -> list[str]:
    """Return a line's cells, without the empty ones at its end."""
    cells = _all_cells(line, separator, dialect)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def text_row(line: Line, separator: str, dialect: Dialect) -> Row:
    """Split a line whose cells may be labels. Cells that look the same become equal strings."""
    cells = [" ".join(cell.split()) for cell in _all_cells(line, separator, dialect)]
    return Row(line, [unicodedata.normalize("NFC", cell) for cell in cells])


def count_cells(text: str, separator: str) -> int:
    """Count the cells of a line, which may be too long to make them all at once."""
    if separator != " ":
        return text.rstrip(separator + " ").count(separator) + 1
    count = 0
    for start in range(0, len(text), CHUNK):
        count += len(text[start : start + CHUNK].split())
        if start > 0 and not text[start - 1].isspace() and not text[start].isspace():
            count -= 1  # this cell was counted in both chunks
    return count


def separator_in(row: str, dialect: Dialect = ARRAYS) -> str:
    """Return the preferred separator that a row of numbers has outside quotes and brackets."""
    bare = _QUOTED_OR_BRACKETED.sub("0", row)
    return next((mark for mark in dialect.separators if mark in bare), " ")


def separator_by_trial(
    lines: Sequence[Line], dialect: Dialect, is_data: Callable[[Row], bool]
) -> str | None:
    """Return the preferred separator that makes data of one of the last lines, if any does.

    This serves tables with labels, in which any separator may also be part of a cell.
    """
    for separator in dialect.separators:
        if any(is_data(text_row(line, separator, dialect)) for line in lines[-_SAMPLED_LINES:]):
            return separator
    return None


def refuse_empty_cells(text: str, dialect: Dialect) -> None:
    """Raise an InputError if a separator comes twice before a number."""
    if not any(separator in text for separator in dialect.separators):
        return  # far quicker than the search below
    if empty := re.search(rf"([{re.escape(dialect.separators)}]) *\1 *[-0-9]", text):
        raise line_at(text, empty.start()).error("a cell is empty")

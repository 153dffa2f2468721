"""Delimited text: a table with named columns, or a bare matrix of numbers."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import InputError, quoted
from gmpsim.files.text.arrays.columns import HELP, NamedColumns
from gmpsim.files.text.arrays.header import BASIC_ROLES, DECIBELS, Column, column
from gmpsim.files.text.cells import count_cells, separator_in, split
from gmpsim.files.text.lines import CHUNK, Line, data_lines, last_data_line, lines
from gmpsim.files.text.numbers import (
    LOOSE_IMAGINARY,
    RowParser,
    check_rows,
    join_parts,
)
from gmpsim.files.variables import Variable, check_size

_MOST_TITLE_LINES = 1000
_LONGEST_HEADER = 4096
_NUMBER = re.compile(r"[-+−(.0-9]")


def _joined(line: Line) -> Line:
    return line._replace(text=join_parts(line.text))


def _comment_cells(line: Line, separator: str) -> list[str]:
    """numpy's savetxt writes a header after a #, with any separator that its user typed."""
    text = line.text.strip("#% ").replace('"', "")
    mark = next((mark for mark in separator.strip(" ") + ",;\t" if mark in text), " ")
    return split(line._replace(text=text), mark)


def _columns(names: list[str]) -> list[Column]:
    """pandas leaves the name of its index empty."""
    if names and not names[0]:
        names = ["index", *names[1:]]
    return [column(name) for name in names]


class Delimited:
    """A table's separator and its first lines, among which the header is, if it has one."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.separator = separator_in(join_parts(last_data_line(text)[:CHUNK].strip()))
        self.head: list[Line] = []
        size = 0
        for line in lines(text):
            if not line.is_comment:
                self.head.append(line)
                size += max(len(line.text), CHUNK // _MOST_TITLE_LINES)
            elif len(self.head) < 100 * _MOST_TITLE_LINES:
                self.head.append(line)
            if size > CHUNK:
                break
        self.rows = [line for line in self.head if not line.is_comment]
        if not self.rows:
            raise InputError("it holds no numbers")

    def _width(self, line: Line) -> int:
        if len(line.text) <= CHUNK:
            return len(split(_joined(line), self.separator))
        return count_cells(join_parts(line.text), self.separator)

    def _header(self) -> tuple[Line, list[Column]] | None:
        """A line with a basic name goes first, since a title may well hold "power" or "delay"."""
        rows = [
            (line, _columns(split(line, self.separator)))
            for line in self.rows
            if len(line.text) < _LONGEST_HEADER and re.search("[^\\W\\d]{2}|[hH]", line.text)
        ]
        comments = [
            (line, _columns(_comment_cells(line, self.separator)))
            for line in self.head[::-1]
            if line.is_comment and len(line.text) < _LONGEST_HEADER
            if line.number < self.rows[-1].number
        ]
        for line, columns in rows:
            if any(column.role in BASIC_ROLES for column in columns):
                return line, columns
        for line, columns in rows:
            if any(column.role not in ("", "index") for column in columns) and not any(
                _NUMBER.match(column.name) for column in columns
            ):
                return line, columns
        width = self._width(self.rows[-1])
        for line, columns in comments:
            basic = sum(column.role in BASIC_ROLES for column in columns)
            all_known = len(columns) == width and all(column.role for column in columns)
            # Above one column, "# amplitude" or "# delay" only describes the list.
            all_known &= width > 1 or any(c.role == "power" or c.unit in DECIBELS for c in columns)
            if all_known or (len(columns) >= width and 2 * basic > len(columns)):
                return line, columns
        return None

    def named_table(self) -> list[Variable] | None:
        """None if no line names the columns."""
        if (found := self._header()) is None:
            return None
        header, columns = found
        titles = [(row, split(row, self.separator)) for row in self.rows if row.end < header.start]
        if any(re.match("[-+.0-9]", cell) for _, cells in titles for cell in cells[1:]):
            raise header.error("the header comes after some numbers")
        warnings = [
            f"line {line.number}: {quoted(line.text)} is above the header, and is not used"
            for line, cells in titles
            if len(cells) == 1 and re.fullmatch(r"[-+(]*[.0-9][-+.0-9eEij)]*", cells[0])
        ]
        first = next((line for line in data_lines(self.text) if line.start > header.start), None)
        if first is None:
            raise InputError("it holds no numbers")
        table = NamedColumns(self.text, header, columns, first, self.separator)
        table.warnings += warnings[:1]
        return table.variables()

    def matrix(self) -> Variable:
        """The numbers as they stand, but for labels that cannot be anything else."""
        first = self.rows[0]
        width = self._width(first)
        check_size(width)
        top = [] if len(first.text) > 16 * CHUNK else split(_joined(first), self.separator)
        has_index = top[:1] == [""]
        index_columns = 1 if has_index else 0
        stem = _stem_of_labels(top[index_columns:])
        labelled = bool(stem) or (stem == "" and (has_index or self._is_complex_frame()))
        if labelled and len(self.rows) == 1:
            raise InputError("it holds no numbers")
        if not labelled and top and not _NUMBER.match(top[0]):
            raise first.error(f"{quoted(top[0])} is not a number; {HELP}")
        first_data = self.rows[1] if labelled else first
        check_rows(self.text, first_data, width - index_columns)
        values = RowParser(self.separator, width, range(width)).read(self.text, first_data)
        warnings = self._warnings(values, labelled, stem == "" and top[0] == "0")
        if has_index:
            values, index = values[:, 1:], values[:, 0]
            if not _counts_rows(index):
                warnings.append("the first column is taken as pandas' index, and is not used")
        axes = ("realisation", "tap") if stem and column(stem).role == "tap" else None
        remark = ""
        if labelled:
            remark = f"without the labels of line {first.number}"
            if has_index:
                remark += " and the index"
        return Variable.of("", values, axes=axes, warnings=tuple(warnings), remark=remark)

    def _is_complex_frame(self) -> bool:
        """pandas puts complex numbers in brackets, and its labels never."""
        cells = [cell for line in self.rows[1:] for cell in split(line, self.separator)]
        bracketed = [cell for cell in cells if cell.startswith("(")]
        is_complex = bracketed and all(cell.endswith(("j)", "j")) for cell in cells)
        return bool(is_complex) and self._width(self.rows[0]) > 1

    def _warnings(self, values: NDArray[Any], labelled: bool, may_be_labels: bool) -> list[str]:
        """Warnings for what is read as data, and may not be."""
        first = self.rows[0]
        warnings = []
        rows, width = values.shape
        if may_be_labels and not labelled and rows > 1:
            warnings.append(
                f"line {first.number}: {quoted(first.text)} is read as data, but may be pandas' "
                "header; if so, save with header=False, and if not, write its 0 as 0.0"
            )
        if not labelled and min(rows, width) > 1 and _counts_rows(values[:, 0]):
            warnings.append(
                "the first column is read as data, but counts the rows; if it is an index, "
                "remove it or add a header such as tap,re,im"
            )
        for line in self.head:
            if line.number < first.number and len(line.text) < _LONGEST_HEADER:
                names = _comment_cells(line, self.separator)
                if len(names) == width and any(column(name).role for name in names):
                    warnings.append(
                        f"line {line.number}: {quoted(line.text)} is taken as a comment; "
                        f"if it is a header, {HELP}"
                    )
        if self.separator == " " and (loose := LOOSE_IMAGINARY.search(first.text[:CHUNK])):
            warnings.append(
                f"line {first.number}: {quoted(loose[0])} is read as two values; "
                "for one, remove the space, and for two, put a comma"
            )
        return warnings


def _counts_rows(column: NDArray[Any]) -> bool:
    return column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def _stem_of_labels(cells: list[str]) -> str | None:
    """Of numbered labels: "tap" for tap0, tap1, tap2, and "" for 0, 1, 2."""
    match = re.fullmatch(r"(|tap[ _]?|h_?)([01])", cells[0] if cells else "", re.IGNORECASE)
    if match is None or match[0] == "1":
        return None
    numbered = enumerate(cells, int(match[2]))
    return match[1] if all(cell == f"{match[1]}{number}" for number, cell in numbered) else None

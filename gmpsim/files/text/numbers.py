"""Rows of numbers: by numpy's parser where it can, and cell by cell where it cannot."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import quoted
from gmpsim.files.text.cells import count_cells, split
from gmpsim.files.text.lines import CHUNK, Line, chunks, data_lines, only_data
from gmpsim.files.variables import MAX_FILE_VALUES, check_size
from gmpsim.options.numbers import parse_complex, parse_decibels

UNSIGNED = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?+"
LOOSE_IMAGINARY = re.compile(rf"(?<!\S)[+-]?{UNSIGNED} +[+-]{UNSIGNED}[ij]")
"""As in 0.8 -0.1j, which may be one value or two."""
_PAIR = re.compile(rf"\(([+-]?{UNSIGNED}),([+-]?{UNSIGNED})\)")
_GAP = re.compile(r"\s")
_SPACED_SIGN = re.compile(r" [+-] ")
_FILLED_SIGN = re.compile(r" (?<=\.[0-9]{4} )(?=[+-][0-9]{2,3}\.[0-9]{4}i)")
_PADDED_SIGN = re.compile(r"([+-]) +")


def join_parts(text: str) -> str:
    """Write each complex number as one word: C++'s and Octave's (1,-2), and MATLAB's 1 - 2i."""
    if "(" in text and _PAIR.search(text):
        # Plain replacement is ten times faster, and is safe if every comma is within a pair.
        if text.count(",") == text.count("(") == text.count(")") and "j" not in text:
            text = text.replace(",", "+").replace(")", "j)")
        else:
            text = _PAIR.sub(r"(\1+\2j)", text)
    if ("i" in text or "j" in text) and _SPACED_SIGN.search(text):
        text = text.replace(" + ", "+").replace(" - ", "-")
        if "+ " in text or "- " in text:
            text = _PADDED_SIGN.sub(r"\1", text)
    if "i" in text and " " in text:
        text = _FILLED_SIGN.sub("", text)  # in MATLAB's display, tens take the space after the sign
    return text.replace("+-", "-").replace("++", "+") if "j" in text else text


def parse_cell(cell: str) -> complex:
    """Return the real or complex number in a cell, or raise a ValueError that says why not."""
    if re.fullmatch(r"\([^ij]*[,)]", cell):
        raise ValueError(
            f"the brackets in {quoted(cell)} are ambiguous: write a minus sign, or none, "
            "or a complex number as in 0.8-0.1j"
        )
    return parse_complex(cell)


def parse_real_cell(cell: str) -> float | None:
    """Return the number in a cell, or None if it holds none.

    It may have a decimal comma, the unit dB, or the apostrophe that marks text in a spreadsheet.

    >>> parse_real_cell("-1,5 dB")
    -1.5
    """
    try:
        return parse_decibels(cell.lstrip("'").replace(",", ".").replace("．", "."))
    except ValueError:
        return None


def check_rows(text: str, first: Line, per_row: int) -> None:
    """Refuse too many values before any is parsed."""
    if (text.count("\n", first.start) + 1) * per_row > MAX_FILE_VALUES:
        rows = sum(only_data(chunk.text).count("\n") for chunk in chunks(text, first))
        check_size(rows * per_row)


def _decimal_mark(text: str, allow_comma: bool) -> str:
    """Return "." or ",", or an empty string if the text has no decimals."""
    if "." in text:
        return "."
    return "," if allow_comma and "," in text else ""


@dataclass
class RowParser:
    """Parses the `used` columns of rows that are `width` cells wide."""

    separator: str
    width: int
    used: Sequence[int]
    _decimal_marks: set[str] = field(default_factory=set)

    def read(self, text: str, first: Line) -> NDArray[Any]:
        """The rows from this line on, shape (rows, used columns); real if they all are."""
        blocks = []
        for chunk in chunks(text, first):
            # Among decimal commas, (0,5) is an accountant's -0.5.
            has_decimal_commas = self.separator == ";" and "." not in chunk.text
            joined = chunk.text if has_decimal_commas else join_parts(chunk.text)
            block = self.quickly(joined)
            if block is None:
                block = self.tolerantly(joined, chunk.number)
            if len(self._decimal_marks) > 1:
                raise chunk.error("from here on, points and commas both mark decimals; use points")
            blocks.append(block if np.iscomplexobj(block) and block.imag.any() else block.real)
        return np.concatenate(blocks)

    def quickly(self, chunk: str) -> NDArray[Any] | None:
        """Parse with numpy. Return None where `tolerantly` might read otherwise, or refuse."""
        data = only_data(chunk) + "\n"
        if data == "\n":
            return np.empty((0, len(self.used)))
        if self.separator != " ":
            data = data.replace(self.separator + "\n", "\n")
        mark = _decimal_mark(data, allow_comma=self.separator != ",")
        if mark == ",":
            data = data.replace(",", ".")
        data = data.replace("i", "j")
        if data.count("(") > data.count("j)") or data.count('"') % 2:
            return None
        for kind in (float, complex) if "j" in data else (float,):
            try:
                block = self._load(data, kind)
            except ValueError:
                continue
            if len(block) == data.count("\n") - 1 and np.isfinite(block).all():
                self._decimal_marks.update(mark)
                return block
        return None

    def _load(self, data: str, kind: type) -> NDArray[Any]:
        layout: dict[str, Any] = {"comments": None, "quotechar": '"'}
        layout["delimiter"] = self.separator.strip(" ") or None
        if len(self.used) < self.width:
            # Unlike usecols, a field for every column makes numpy check the width of each row.
            used = set(self.used)
            fields = [(str(i), kind if i in used else "U1") for i in range(self.width)]
            rows = np.loadtxt(io.StringIO(data), fields, ndmin=1, **layout)
            return np.stack([rows[str(i)] for i in self.used], axis=1)
        block: NDArray[Any] = np.loadtxt(io.StringIO(data), kind, ndmin=2, **layout)
        if block.shape[1] != self.width:
            raise ValueError("the rows have another width")
        return block

    def tolerantly(self, chunk: str, number: int) -> NDArray[np.complex128]:
        """Parse cell by cell, with fractions, typographic signs and short rows too."""
        rows = [(line, self._cells(line)) for line in data_lines(chunk, number=number)]
        everything = "".join(cell for _, cells in rows for cell in cells)
        mark = _decimal_mark(everything, allow_comma=True)
        self._decimal_marks.update(mark)
        block = np.empty((len(rows), len(self.used)), complex)
        for values, (line, cells) in zip(block, rows, strict=True):
            try:
                values[:] = [parse_cell(cell.replace(mark or ".", ".")) for cell in cells]
            except ValueError as error:
                raise line.error(error) from None
        return block

    def _cells(self, line: Line) -> list[str]:
        count = count_cells(line.text, self.separator)
        cells = split(line, self.separator) if count < self.width + CHUNK else None
        if cells is None or not self.used[-1] < len(cells) <= self.width:
            found = count if cells is None else len(cells)
            raise line.error(f"expected {self.width} values, not {found}")
        return [cells[column] for column in self.used]


def parse_words(text: str, most: int) -> NDArray[Any]:
    """Return a text's numbers in order, whatever its lines. Stop soon after `most` of them."""
    blocks: list[NDArray[Any]] = [np.empty(0)]
    start = 0
    while start < len(text) and most >= 0:
        gap = _GAP.search(text, start + CHUNK)
        end = gap.start() if gap else len(text)
        words = join_parts(text[start:end]).replace("\n", " ")
        start = end
        if not words.strip():
            continue
        try:
            kind = complex if "j" in words else float
            blocks.append(np.loadtxt([words], kind, comments=None, ndmin=1))
        except ValueError:
            blocks.append(np.array([parse_cell(word) for word in words.split()]))
        most -= len(blocks[-1])
    return np.concatenate(blocks)

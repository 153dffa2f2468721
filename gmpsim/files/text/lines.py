"""The lines of a text, taken a piece at a time so that a large file is never split as a whole."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from gmpsim.errors import InputError

PIECE = 2**18
"""Characters parsed at once: enough to hide a call's cost, and few enough to search for a fault."""

# A spreadsheet's #DIV/0! is a value, not a comment.
_COMMENT = r'"?(?!#N/A|#[A-Z/0]+[!?])(?:[#%]|sep=|```)'
_BLANK = r' \t\v\f\x1c-\x1f\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000,;|"'
_IS_COMMENT = re.compile(rf"\s*+{_COMMENT}")
_FILLED = re.compile(rf"[^\n{_BLANK}]")
_BEFORE_NO_DATA = re.compile(rf"\n(?=[{_BLANK}]*+(?:\n|\Z)|[ \t]*+{_COMMENT})")
_NO_DATA = re.compile(rf"{_BEFORE_NO_DATA.pattern}.*")


class Line(NamedTuple):
    """A line's number from 1, its text, and the offset of its first character."""

    number: int
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    @property
    def is_comment(self) -> bool:
        return bool(_IS_COMMENT.match(self.text))

    def error(self, problem: object) -> InputError:
        return InputError(f"line {self.number}: {problem}")


def line_end(text: str, offset: int) -> int:
    end = text.find("\n", offset)
    return len(text) if end < 0 else end


def line_at(text: str, offset: int) -> Line:
    start = text.rfind("\n", 0, offset) + 1
    return Line(text.count("\n", 0, start) + 1, text[start : line_end(text, offset)], start)


def lines(text: str, number: int = 1) -> Iterator[Line]:
    """The lines that hold more than separators."""
    start = end = 0
    while filled := _FILLED.search(text, end):
        previous, start = start, text.rfind("\n", 0, filled.start()) + 1
        number += text.count("\n", previous, start)
        end = line_end(text, start)
        yield Line(number, text[start:end], start)


def data_lines(text: str, number: int = 1) -> Iterator[Line]:
    return (line for line in lines(text, number) if not line.is_comment)


def pieces(text: str, first: Line) -> Iterator[Line]:
    """Runs of whole lines, from this one to the end."""
    number, start = first.number, first.start
    while start < len(text):
        piece = text[start : line_end(text, start + PIECE)]
        yield Line(number, piece, start)
        number, start = number + piece.count("\n") + 1, start + len(piece) + 1


def only_data(piece: str) -> str:
    """Without blank lines and comments, and with a line break before each line."""
    return _NO_DATA.sub("", "\n" + piece)


def last_data_line(text: str) -> str:
    end = len(text)
    while end > 0:
        start = max(text.rfind("\n", 0, max(end - PIECE, 0)), 0)
        if data := only_data(text[start:end]):
            return data.rpartition("\n")[2]
        end = start
    raise InputError("it holds no numbers")


def split(line: Line, separator: str) -> list[str]:
    """A line's cells, without the empty ones at its end."""
    text = " ".join(line.text.split()) if separator == " " else line.text
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        problem = "its quotes do not match" if '"' in text else "it is not a row of numbers"
        raise line.error(problem) from None
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]

"""The lines of a text, taken a chunk at a time so that a large file is never split as a whole."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gmpsim.errors import InputError
from gmpsim.files.text.dialects import ARRAYS, Dialect

CHUNK = 2**18
"""Characters parsed at once: enough to hide a call's cost, and few enough to search for a fault."""


class Line(NamedTuple):
    """A line's number from 1, its text, and the offset of its first character."""

    number: int
    text: str
    start: int
    is_comment: bool = False

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    def error(self, problem: object) -> InputError:
        return InputError(f"line {self.number}: {problem}")


def line_end(text: str, offset: int) -> int:
    """Return the offset of the next line break, or the length of the text if there is none."""
    end = text.find("\n", offset)
    return len(text) if end < 0 else end


def line_at(text: str, offset: int) -> Line:
    """Return the line that holds the character at this offset."""
    start = text.rfind("\n", 0, offset) + 1
    number = text.count("\n", 0, start) + 1
    return Line(number, text[start : line_end(text, offset)], start)


def lines(text: str, dialect: Dialect = ARRAYS, number: int = 1) -> Iterator[Line]:
    """Yield the lines that are not blank. `number` is that of the text's first line."""
    start = end = 0
    while found := dialect.data_character.search(text, end):
        previous_start = start
        start = text.rfind("\n", 0, found.start()) + 1
        end = line_end(text, start)
        number += text.count("\n", previous_start, start)
        content = text[start:end]
        yield Line(number, content, start, bool(dialect.comment_line.match(content)))


def data_lines(text: str, dialect: Dialect = ARRAYS, number: int = 1) -> Iterator[Line]:
    """Yield the lines that are neither blank nor comments."""
    return (line for line in lines(text, dialect, number) if not line.is_comment)


def chunks(text: str, first: Line) -> Iterator[Line]:
    """Yield runs of whole lines, from the line `first` to the end of the text."""
    number = first.number
    start = first.start
    while start < len(text):
        chunk = text[start : line_end(text, start + CHUNK)]
        yield Line(number, chunk, start)
        number += chunk.count("\n") + 1
        start += len(chunk) + 1


def only_data(text: str, dialect: Dialect = ARRAYS) -> str:
    """Remove the blank lines and comment lines, and put a line break before each other line."""
    return dialect.line_without_data.sub("", "\n" + text)


def without_comments(text: str, dialect: Dialect) -> str:
    """Remove the comments wherever they start. Every line keeps its number."""
    return re.sub(dialect.comment, "", text, flags=re.MULTILINE)


def last_data_line(text: str, dialect: Dialect = ARRAYS) -> str:
    end = len(text)
    while end > 0:
        start = max(text.rfind("\n", 0, max(end - CHUNK, 0)), 0)
        if data := only_data(text[start:end], dialect):
            return data.rpartition("\n")[2]
        end = start
    raise InputError("it holds no numbers")

"""Text as lines of whole numbers, parsed at a library's speed, that remember where they stood."""

import re
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import InputError, quoted
from gmpsim.files.variables import MAX_FILE_VALUES, check_size

_COMMENT = re.compile(r"(?:#(?!N/A|[A-Z/0]+[!?])|%|//).*|^sep=.$|^```.*|\A\w+ *=", re.MULTILINE)
"""A spreadsheet's #DIV/0! is no comment."""
_EMPTY_CELL = re.compile(r"([,;]) *\1 *[-0-9]")
_MARKS = str.maketrans(dict.fromkeys(',;|\t\f\v[]{}"\xa0\x1a', " ") | dict.fromkeys("−–", "-"))
_WORD = re.compile(r"[^ \n]+")


class Lines(NamedTuple):
    """The lines that hold any numbers."""

    values: NDArray[np.int64]
    widths: NDArray[np.int64]
    numbers: NDArray[np.int64]

    def row(self, index: int) -> list[int]:
        start = self.widths[:index].sum()
        return list(map(int, self.values[start : start + self.widths[index : index + 1].sum()]))

    def after_first(self) -> "Lines":
        return Lines(self.values[self.widths[0] :], self.widths[1:], self.numbers[1:])

    def as_table(self, width: int) -> NDArray[np.int64]:
        if (wrong := self.widths != width).any():
            found = f"expected {width} values, not {self.widths[wrong][0]}"
            raise InputError(f"line {self.numbers[wrong][0]}: {found}")
        return self.values.reshape(-1, width)


def _refuse_first_word(text: str) -> InputError:
    for word in _WORD.finditer(text):
        try:
            is_whole = float(word[0]).is_integer() and abs(float(word[0])) < 2**31
        except ValueError:
            is_whole = False
        if not (is_whole and word[0].isascii() and "_" not in word[0]):
            line = text.count("\n", 0, word.start()) + 1
            return InputError(f"line {line}: {quoted(word[0])} is not a whole number")
    return InputError("it does not hold whole numbers")


def _values(text: str, count: int) -> NDArray[np.int64]:
    try:
        with warnings.catch_warnings(action="error", category=DeprecationWarning):
            values = np.fromstring(text, sep=" ")
    except (ValueError, DeprecationWarning):
        raise _refuse_first_word(text) from None
    if len(values) != count or not ((np.abs(values) < 2**31) & (values == values.round())).all():
        raise _refuse_first_word(text)
    return values.astype(np.int64)


def read_lines(text: str) -> Lines:
    """A lone dash is −1. If each line is one run of 0s and 1s, each digit is a number."""
    text = _COMMENT.sub("", text)
    if empty := _EMPTY_CELL.search(text):
        raise InputError(f"line {text.count(chr(10), 0, empty.start()) + 1}: a cell is empty")
    text = text.translate(_MARKS)
    text = re.sub(r"(?<!\S)-(?!\S)", "-1", text) if "-" in text else text
    codes = np.frombuffer(text.encode(), np.uint8)
    filled = (codes != ord(" ")) & (codes != ord("\n"))
    starts = filled & ~np.r_[False, filled[:-1]]
    if text.count("\n") > MAX_FILE_VALUES:
        raise InputError(f"it has over {MAX_FILE_VALUES:,} lines")
    breaks, is_bits = np.flatnonzero(codes == ord("\n")), not re.search(r"[^01 \n]", text)
    if is_bits and not re.search("[01] +[01]", text):
        starts = filled
    check_size(count := int(np.count_nonzero(starts)))
    widths = np.diff(np.searchsorted(np.flatnonzero(starts), np.r_[0, breaks, len(codes)]))
    if is_bits and count == np.count_nonzero(filled):
        values = codes[filled].astype(np.int64) - ord("0")
    else:
        values = _values(text, count)
    return Lines(values, widths[widths > 0], np.flatnonzero(widths) + 1)

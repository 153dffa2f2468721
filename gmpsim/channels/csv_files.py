"""Channels from CSV: a table with named columns, or a bare matrix of numbers."""

import csv
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import InputError, quoted
from gmpsim.options import canonical
from gmpsim.options.numbers import parse_complex

AXES = ("realisation", "tap", "rx", "tx")
_SYNONYMS = {
    "realization": "realisation",
    "real": "re",
    "imag": "im",
    "imaginary": "im",
    "h": "value",
}
_COLUMNS = (*AXES, "re", "im", "value")
_HELP = "name the columns among realisation, tap, rx, tx, and either re and im, or value"

Row = tuple[int, list[str]]


def column_name(text: str) -> str:
    return _SYNONYMS.get(canonical(text), canonical(text))


def _is_comment(line: str) -> bool:
    """A spreadsheet's #DIV/0! is none, nor is the header that numpy's savetxt writes after a #."""
    if re.match(r'\s*"?#(N/A|[A-Z/0]+[!?])', line):
        return False
    words = re.split("[,;\t ]+", line.strip("#% "))
    is_header = 2 * sum(column_name(word) in _COLUMNS for word in words) > len(words)
    return bool(re.match(r'\s*"?([#%]|sep=|```)', line)) and not is_header


def _rows(text: str) -> list[Row]:
    """Each line with content, by its number, split at the separator of the last one."""
    lines = [
        (number, re.sub(r"^[#%] *(?=[a-z])", "", line))
        for number, line in enumerate(text.replace("\x1a", "").split("\n"), 1)
        if line.strip(' \t\xa0,;|"') and not _is_comment(line)
    ]
    if not lines:
        raise InputError("it holds no numbers")
    separator = next((mark for mark in ";\t|," if mark in lines[-1][1].strip()), " ")
    if separator == " " and "j" not in lines[-1][1]:
        lines = [(number, " ".join(line.split())) for number, line in lines]
    split = csv.reader(
        (line for _, line in lines), delimiter=separator, skipinitialspace=True, strict=True
    )
    try:
        rows = [
            (n, [cell.strip() for cell in cells])
            for (n, _), cells in zip(lines, split, strict=True)
        ]
    except (csv.Error, ValueError):
        raise InputError(f"line {lines[split.line_num - 1][0]}: its quotes do not match") from None
    for _, cells in rows:
        while cells and not cells[-1]:
            cells.pop()
    return rows


def _number(cell: str) -> complex:
    if re.fullmatch(r"\([^ij]*\)", cell):
        raise ValueError(
            f"the brackets in {quoted(cell)} are ambiguous: write a minus sign, or none"
        )
    return parse_complex(cell)


def _numbers(rows: list[Row], width: int, used: Sequence[int]) -> NDArray[np.complex128]:
    for line, row in rows:
        if not used[-1] < len(row) <= width:
            raise InputError(f"line {line}: expected {width} values, not {len(row)}")
    cells = "".join(row[column] for _, row in rows for column in used)
    point = "," if "," in cells and "." not in cells else "."
    table = np.empty((len(rows), len(used)), complex)
    for values, (line, row) in zip(table, rows, strict=True):
        try:
            values[:] = [_number(row[column].replace(point, ".")) for column in used]
        except ValueError as error:
            raise InputError(f"line {line}: {error}") from None
    return table


def _indices(name: str, column: NDArray[np.complex128], rows: list[Row]) -> NDArray[np.int64]:
    whole = (column == column.real.round()) & (column.real >= 0) & (column.real <= len(rows))
    if not whole.all():
        line = rows[int(whole.argmin())][0]
        raise InputError(f"line {line}: {name} must count from 0 or 1, with none left out")
    return np.asarray(column.real - min(column.real.min(), 1), np.int64)


def _from_columns(header: Row, rows: list[Row]) -> NDArray[np.complex128]:
    known = {
        i: column_name(cell) for i, cell in enumerate(header[1]) if column_name(cell) in _COLUMNS
    }
    names, strange = list(known.values()), [c for i, c in enumerate(header[1]) if i not in known]
    has_values = set(names) - set(AXES) in ({"re", "im"}, {"value"})
    # Beside a tap column, another is safe to ignore: were it an index, rows would repeat.
    if not has_values or len(set(names)) < len(names) or (strange and "tap" not in names):
        cause = f"unknown column {quoted(strange[0])}" if strange else "these columns do not fit"
        raise InputError(f"line {header[0]}: {cause}; {_HELP}")
    if not rows:
        raise InputError("it holds no numbers")
    columns = dict(zip(names, _numbers(rows, len(header[1]), list(known)).T, strict=True))
    if not set(names) & set(AXES):
        columns["tap"] = np.arange(len(rows), dtype=complex)
    place = [_indices(axis, columns.get(axis, np.zeros(len(rows), complex)), rows) for axis in AXES]
    shape = tuple(int(index.max()) + 1 for index in place)
    if not len(set(zip(*place, strict=True))) == len(rows) == math.prod(shape):
        sizes = " × ".join(f"{size} {axis}" for size, axis in zip(shape, AXES, strict=True))
        raise InputError(f"its {len(rows)} rows do not give each of {sizes} exactly once")
    responses = np.empty(shape, complex)
    responses[tuple(place)] = (
        columns.get("re", 0) + 1j * columns.get("im", 0) + columns.get("value", 0)
    )
    return responses


def read_csv(text: str) -> NDArray[Any]:
    """With a header, [realisation, tap, rx, tx]; without one, the matrix as it stands."""
    rows = _rows(text)
    for index, row in enumerate(rows):
        if set(map(column_name, row[1])) & set(_COLUMNS):
            if any(re.match(r"[-+.0-9]", cell) for _, cells in rows[:index] for cell in cells[1:]):
                raise InputError(f"line {row[0]}: the header comes after some numbers")
            return _from_columns(row, rows[index + 1 :])
    if not re.match(r"[-+−(.0-9]", rows[0][1][0]):
        raise InputError(f"line {rows[0][0]}: {quoted(rows[0][1][0])} is not a number; {_HELP}")
    return _numbers(rows, len(rows[0][1]), range(len(rows[0][1])))

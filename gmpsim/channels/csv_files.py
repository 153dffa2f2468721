"""Channels from CSV: a table with named columns, or a bare matrix of numbers."""

import csv
import math
import re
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


def _rows(text: str) -> list[Row]:
    """Each line with content, by its number, split at the separator of the last one."""
    lines = [
        (number, line)
        for number, line in enumerate(text.replace("\x1a", "").split("\n"), 1)
        if line.strip(' \t\xa0,;|"') and not re.match(r'\s*"?([#%]|sep=)', line)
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


def _numbers(rows: list[Row], width: int) -> NDArray[np.complex128]:
    cells = "".join(cell for _, row in rows for cell in row)
    decimal_comma = "," in cells and "." not in cells
    table = np.empty((len(rows), width), complex)
    for values, (line, row) in zip(table, rows, strict=True):
        if len(row) != width:
            raise InputError(f"line {line}: expected {width} values, not {len(row)}")
        try:
            values[:] = [
                parse_complex(cell.replace(",", ".") if decimal_comma else cell) for cell in row
            ]
        except ValueError as error:
            raise InputError(f"line {line}: {error}{f'; {_HELP}' * (line == rows[0][0])}") from None
    return table


def _indices(name: str, column: NDArray[np.complex128], rows: list[Row]) -> NDArray[np.int64]:
    whole = (column == column.real.round()) & (column.real >= 0) & (column.real <= len(rows))
    if not whole.all():
        line = rows[int(whole.argmin())][0]
        raise InputError(f"line {line}: {name} must count from 0 or 1, with none left out")
    return np.asarray(column.real - min(column.real.min(), 1), np.int64)


def _from_columns(header: Row, rows: list[Row]) -> NDArray[np.complex128]:
    names = list(map(column_name, header[1]))
    strange = [cell for cell, name in zip(header[1], names, strict=True) if name not in _COLUMNS]
    given = set(names) - set(AXES)
    if strange or len(set(names)) < len(names) or given not in ({"re", "im"}, {"re"}, {"value"}):
        cause = f"unknown column {quoted(strange[0])}" if strange else "these columns do not fit"
        raise InputError(f"line {header[0]}: {cause}; {_HELP}")
    if not rows:
        raise InputError("it holds no numbers")
    columns = dict(zip(names, _numbers(rows, len(names)).T, strict=True))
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
    return _numbers(rows, len(rows[0][1]))

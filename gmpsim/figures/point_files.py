"""Error rates from a CSV file: another paper's points, or what `gmpsim export` printed."""

import math
import re
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from itertools import dropwhile
from pathlib import Path
from typing import NamedTuple

from gmpsim.errors import InputError, quoted
from gmpsim.files.text.cells import Row, separator_by_trial, text_row
from gmpsim.files.text.dialects import CURVES, DOS_END_OF_FILE
from gmpsim.files.text.lines import Line, lines
from gmpsim.files.text.numbers import parse_real_cell
from gmpsim.options import unknown
from gmpsim.options.files import decode_text, locate, read_bytes
from gmpsim.options.plotting import Reference

_MAX_BYTES = 2**26
_MEANINGS = {
    "ebn0_db": r".*ebn[0o](in)?(db)?|snrperbit(db)?",
    "esn0_db": r".*esn[0o](in)?(db)?|snrpersymbol(db)?",
    "snr": r"snr(in)?(db)?",
    "x": r"x|db",
    "ber": r"ber|pb|biterror(rate|ratio|probability)",
    "fer": r"(f|bl|w|p)er|(frame|block|word|packet)error(rate|ratio|probability)",
    "name": r"scenario|receiver|case|label|curve|name|series",
    "iteration": r"it|iter|iterations?",
}
_AXES = {"ebn0_db": "Eb/N0", "esn0_db": "Es/N0"}
_WORDS = {"ber": r"\bber\b|\bbit error", "fer": r"\b(f|bl|w|p)er\b(?! )|\b(fer|bler|frame error)\b"}
_EMPTY = ("", "nan", "na", "n/a", "#n/a", "-", "–", "—", "null", "none")


class Points(NamedTuple):
    names: tuple[str, ...]
    """What sets it apart from the file's other curves."""
    snr_db: list[float]
    rate: list[float]


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).casefold())


def _count_numbers(row: Row) -> int:
    return sum(parse_real_cell(cell) is not None for cell in row.cells)


def _is_data(row: Row) -> bool:
    """Tell whether a row has enough numbers for an SNR and an error rate."""
    return _count_numbers(row) >= 2


def _heading_index(rows_above: Sequence[Row]) -> int | None:
    """Find the headings among the rows above the first full one.

    There may also be a title, units, and data with a cell missing. The headings are the last row
    with the most known names, or else the last row without a number.
    """
    upwards = range(len(rows_above))[::-1]
    known = [
        sum(bool(_columns_meaning(row.cells, name)) for name in _MEANINGS) for row in rows_above
    ]
    if any(known):
        return max(upwards, key=known.__getitem__)
    return next((index for index in upwards if not _count_numbers(rows_above[index])), None)


def _commented_headings(lines_above: Sequence[Line], separator: str, width: int) -> list[str]:
    """Return the cells of the line right above the data, if it has one for each column."""
    if not lines_above:
        return []
    line = lines_above[-1]
    cells = text_row(line._replace(text=line.text.lstrip("#% ")), separator, CURVES).cells
    return cells if len(cells) == width else []


def _table(text: str) -> tuple[list[str], list[Row]]:
    """Return the headings, which are empty strings if there are none, and the rows under them."""
    all_lines = list(lines(text.replace(DOS_END_OF_FILE, ""), CURVES))
    uncommented = [line for line in all_lines if not line.is_comment]
    separator = separator_by_trial(uncommented, CURVES, _is_data)
    if separator is None:
        raise InputError("it has no rows of an SNR and an error rate")
    rows = [text_row(line, separator, CURVES) for line in uncommented]

    first_full = next(index for index, row in enumerate(rows) if _is_data(row))
    heading_index = _heading_index(rows[:first_full])
    below = rows if heading_index is None else rows[heading_index + 1 :]
    body = list(dropwhile(lambda row: not _count_numbers(row), below))
    width = max(number for row in body for number, cell in enumerate(row.cells, 1) if cell)
    if heading_index is None:
        lines_above = [line for line in all_lines if line.number < body[0].line.number]
        headings = _commented_headings(lines_above, separator, width)
    else:
        headings = rows[heading_index].cells
    if sum(map(bool, headings)) < 2:
        headings = [""] * width

    for row in body:
        if any(row.cells[len(headings) :]):
            raise InputError(
                f"line {row.line.number} has more cells than there are headings; "
                "if commas mark decimals, separate the columns with semicolons"
            )
    return headings, [row.padded(len(headings)) for row in body]


def _columns_meaning(headings: Sequence[str], meaning: str) -> list[int]:
    return [i for i, text in enumerate(headings) if re.fullmatch(_MEANINGS[meaning], _plain(text))]


def _column_named(headings: Sequence[str], name: str) -> int:
    found = [index for index, text in enumerate(headings) if text == name]
    found = found or [i for i, text in enumerate(headings) if _plain(text) == _plain(name)]
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are headed {quoted(name)}; give its number")
    if not found and name not in map(str, range(1, len(headings) + 1)):
        known = [text or str(number) for number, text in enumerate(headings, 1)]
        raise InputError(unknown("column", name, known))
    return found[0] if found else int(name) - 1


def _snr_column(headings: Sequence[str], axis: str, path: Path) -> int:
    if not any(headings):
        if len(headings) == 2:
            return 0
        advice = "add headings, or give `x` and `y`; decimal commas need semicolons between columns"
        raise InputError(f"it has {len(headings)} columns and no headings; {advice}")
    (other,) = set(_AXES) - {axis}
    found = _columns_meaning(headings, axis)
    if not found and _columns_meaning(headings, other):
        raise InputError(f"it gives {_AXES[other]}, but the figure is against {_AXES[axis]}")
    if not found:
        found = _columns_meaning(headings, "snr")
        if len(found) == 1:
            assumed = f"{quoted(headings[found[0]])} is taken for {_AXES[axis]}"
            warnings.warn(f"{path}: {assumed}; name it as `x` to confirm", stacklevel=2)
    if not found:
        found = _columns_meaning(headings, "x")
    if len(found) != 1:
        listed = ", ".join(map(quoted, headings[:12]))
        raise InputError(f"which of {listed} is {_AXES[axis]}? Head one so, or name it as `x`")
    return found[0]


def _rate_columns(headings: Sequence[str], rows: Sequence[Row], rate: str, x: int) -> list[int]:
    """Return the column that has the rate's name, or else all that may hold a curve."""
    if found := _columns_meaning(headings, rate):
        if len(found) > 1:
            raise InputError(
                f"{len(found)} columns hold a {rate.upper()}; give one's number as `y`"
            )
        return found
    (other,) = set(_WORDS) - {rate}
    taken = {x, *(i for meaning in _MEANINGS for i in _columns_meaning(headings, meaning))}
    words = {i: text.lower().replace("_", " ") for i, text in enumerate(headings) if i not in taken}
    words = {i: text for i, text in words.items() if any(row.cells[i] for row in rows)}
    if found := [i for i, text in words.items() if re.search(_WORDS[rate], text)]:
        return found
    if _columns_meaning(headings, other) or any(
        re.search(_WORDS[other], text) for text in words.values()
    ):
        raise InputError(f"it gives the {other.upper()}, but the figure is of the {rate.upper()}")
    if not words:
        raise InputError(f"it has no column for the {rate.upper()}")
    return list(words)


def _number(row: Row, column: int) -> float:
    number = parse_real_cell(row.cells[column])
    if number is None:
        raise row.line.error(f"{quoted(row.cells[column])} is not a number")
    return number


def _curve(rows: Sequence[Row], x: int, y: int) -> dict[float, float]:
    """Return the rate of column `y` at each SNR of column `x`, by rising SNR."""
    points: dict[float, float] = {}
    for row in rows:
        if row.cells[y].lower() in _EMPTY:
            continue
        snr = _number(row, x)
        rate = _number(row, y)
        if not 0 <= rate <= 1:
            problem = f"{quoted(row.cells[y])} is not an error rate from 0 to 1"
            raise row.line.error(f"{problem}; if the column is wrong, name one as `y`")
        if not math.isclose(points.setdefault(snr, rate), rate):
            problem = f"a second value at {snr:g} dB"
            raise row.line.error(f"{problem}; choose one curve's rows with `where`")
    return dict(sorted(points.items()))


def _rows_where(headings: Sequence[str], rows: list[Row], where: Mapping[str, str]) -> list[Row]:
    for name, value in where.items():
        column = _column_named(headings, name)
        values = dict.fromkeys(row.cells[column] for row in rows)
        if value not in values:
            raise InputError(f"where: {unknown(name, value, list(values)[:40])}")
        rows = [row for row in rows if row.cells[column] == value]
    return rows


def _rows_by_name(headings: Sequence[str], rows: Sequence[Row]) -> dict[tuple[str, ...], list[Row]]:
    """Group the rows by those columns of names that do not hold one name throughout."""
    columns = [
        i for i in _columns_meaning(headings, "name") if len({row.cells[i] for row in rows}) > 1
    ]
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in rows:
        names = tuple(row.cells[i] for i in columns if row.cells[i])
        groups.setdefault(names, []).append(row)
    return groups


def _last_iteration(headings: Sequence[str], rows: list[Row]) -> list[Row]:
    for column in _columns_meaning(headings, "iteration"):
        last = max(_number(row, column) for row in rows)
        rows = [row for row in rows if _number(row, column) == last]
    return rows


def _curves(text: str, given: Reference, axis: str, rate: str, path: Path) -> list[Points]:
    headings, rows = _table(text)
    x = _column_named(headings, given.x) if given.x else _snr_column(headings, axis, path)
    ys = [_column_named(headings, given.y)] if given.y else _rate_columns(headings, rows, rate, x)
    rows = _rows_where(headings, rows, given.where or {})
    curves = []
    zeros = 0
    for names, group in _rows_by_name(headings, rows).items():
        final_rows = _last_iteration(headings, group)
        for y in ys:
            points = _curve(final_rows, x, y)
            positive = {snr: value for snr, value in points.items() if value}
            zeros += len(points) - len(positive)
            column_name = headings[y] or f"column {y + 1}"
            curve_names = (*names, column_name) if len(ys) > 1 else names
            if positive:
                curves.append(Points(curve_names, list(positive), list(positive.values())))
    if not curves:
        raise InputError("it has no error rate above 0")
    if zeros:
        warnings.warn(f"{path}: rates of 0 cannot be drawn ({zeros} of them)", stacklevel=2)
    return curves


def read_points(given: Reference, axis: str, rate: str) -> list[Points]:
    """Return a file's curves of this rate against this axis, each at its last iteration."""
    path = locate(given.path)
    content = read_bytes(path, _MAX_BYTES)
    try:
        return _curves(decode_text(content), given, axis, rate, path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

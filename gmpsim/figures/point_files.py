"""Error rates from a CSV file: another paper's points, or what `gmpsim export` printed."""

import csv
import math
import re
import unicodedata
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gmpsim.errors import InputError, quoted
from gmpsim.options import unknown
from gmpsim.options.files import decode_text, locate, read_bytes
from gmpsim.options.numbers import parse_decibels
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


class Row(NamedTuple):
    line: int
    cells: list[str]


class Points(NamedTuple):
    names: tuple[str, ...]
    """What sets it apart from the file's other curves."""
    snr_db: list[float]
    rate: list[float]


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).casefold())


def _number(cell: str) -> float | None:
    try:
        return parse_decibels(cell.lstrip("'").replace(",", ".").replace("．", "."))
    except ValueError:
        return None


def _split(line: str, delimiter: str) -> list[str]:
    line = " ".join(line.split()) if delimiter == " " else line
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"it is not CSV: {error}") from None
    return [unicodedata.normalize("NFC", " ".join(cell.split())) for cell in cells]


def _has_number(cells: Sequence[str]) -> bool:
    return any(_number(cell) is not None for cell in cells)


def _is_data(cells: Sequence[str]) -> bool:
    return sum(_number(cell) is not None for cell in cells) >= 2


def _table(text: str) -> tuple[list[str], list[Row]]:
    """The headings, which are empty if there are none, and the rows under them."""
    lines = list(enumerate(text.replace("\x1a", "").split("\n"), 1))
    lines = [(n, line) for n, line in lines if line.strip(' \t,;"\xa0')]
    bare = [(n, line) for n, line in lines if not line.lstrip().startswith(("#", "%"))]
    for delimiter in "\t;|, ":
        if any(_is_data(_split(line, delimiter)) for _, line in bare[-20:]):
            break
    else:
        raise InputError("it has no rows of an SNR and an error rate")
    rows = [Row(n, _split(line, delimiter)) for n, line in bare]
    start = next(index for index, row in enumerate(rows) if _is_data(row.cells))
    # Above the first full row there may be a title, units, and rows with a cell missing.
    known = [sum(bool(_meaning(row.cells, m)) for m in _MEANINGS) for row in rows[:start]]
    if any(known):
        head = max(reversed(range(start)), key=known.__getitem__)
    else:
        head = next((i for i in reversed(range(start)) if not _has_number(rows[i].cells)), -1)
    start = next(i for i in range(head + 1, start + 1) if _has_number(rows[i].cells))
    width = max(i for row in rows[start:] for i, cell in enumerate(row.cells, 1) if cell)
    above = [line.lstrip("#% ") for n, line in lines if n < rows[start].line]
    headings = rows[head].cells if head >= 0 else _split(above[-1], delimiter) if above else []
    if sum(map(bool, headings)) < 2 or (head < 0 and len(headings) != width):
        headings = [""] * width
    for row in rows[start:]:
        if any(row.cells[len(headings) :]):
            advice = "if commas mark decimals, separate the columns with semicolons"
            raise InputError(f"line {row.line} has more cells than there are headings; {advice}")
    return headings, [Row(n, [*c, *[""] * (len(headings) - len(c))]) for n, c in rows[start:]]


def _meaning(headings: Sequence[str], meaning: str) -> list[int]:
    return [i for i, text in enumerate(headings) if re.fullmatch(_MEANINGS[meaning], _plain(text))]


def _named(headings: Sequence[str], name: str) -> int:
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
    if not (found := _meaning(headings, axis)) and _meaning(headings, other):
        raise InputError(f"it gives {_AXES[other]}, but the figure is against {_AXES[axis]}")
    if not found and len(found := _meaning(headings, "snr")) == 1:
        text = f"{quoted(headings[found[0]])} is taken for {_AXES[axis]}; name it as `x` to confirm"
        warnings.warn(f"{path}: {text}", stacklevel=2)
    if len(found := found or _meaning(headings, "x")) != 1:
        listed = ", ".join(map(quoted, headings[:12]))
        raise InputError(f"which of {listed} is {_AXES[axis]}? Head one so, or name it as `x`")
    return found[0]


def _rate_columns(headings: Sequence[str], rows: Sequence[Row], rate: str, x: int) -> list[int]:
    """The one with the rate's name; or else a curve in each of the others."""
    if found := _meaning(headings, rate):
        if len(found) > 1:
            raise InputError(
                f"{len(found)} columns hold a {rate.upper()}; give one's number as `y`"
            )
        return found
    (other,) = set(_WORDS) - {rate}
    taken = {x, *(i for meaning in _MEANINGS for i in _meaning(headings, meaning))}
    words = {i: text.lower().replace("_", " ") for i, text in enumerate(headings) if i not in taken}
    words = {i: text for i, text in words.items() if any(row.cells[i] for row in rows)}
    if found := [i for i, text in words.items() if re.search(_WORDS[rate], text)]:
        return found
    if _meaning(headings, other) or any(re.search(_WORDS[other], text) for text in words.values()):
        raise InputError(f"it gives the {other.upper()}, but the figure is of the {rate.upper()}")
    if not words:
        raise InputError(f"it has no column for the {rate.upper()}")
    return list(words)


def _cell(row: Row, column: int) -> float:
    if (number := _number(row.cells[column])) is None:
        raise InputError(f"line {row.line}: {quoted(row.cells[column])} is not a number")
    return number


def _curve(rows: Sequence[Row], x: int, y: int) -> dict[float, float]:
    points: dict[float, float] = {}
    for row in (row for row in rows if row.cells[y].lower() not in _EMPTY):
        snr, rate = _cell(row, x), _cell(row, y)
        if not 0 <= rate <= 1:
            problem = f"{quoted(row.cells[y])} is not an error rate from 0 to 1"
            raise InputError(f"line {row.line}: {problem}; if the column is wrong, name one as `y`")
        if not math.isclose(points.setdefault(snr, rate), rate):
            problem = f"a second value at {snr:g} dB; choose one curve's rows with `where`"
            raise InputError(f"line {row.line}: {problem}")
    return dict(sorted(points.items()))


def _curves(text: str, given: Reference, axis: str, rate: str, path: Path) -> list[Points]:
    headings, rows = _table(text)
    x = _named(headings, given.x) if given.x else _snr_column(headings, axis, path)
    ys = [_named(headings, given.y)] if given.y else _rate_columns(headings, rows, rate, x)
    for name, value in (given.where or {}).items():
        column = _named(headings, name)
        if value not in (values := dict.fromkeys(row.cells[column] for row in rows)):
            raise InputError(f"where: {unknown(name, value, list(values)[:40])}")
        rows = [row for row in rows if row.cells[column] == value]
    naming = [i for i in _meaning(headings, "name") if len({row.cells[i] for row in rows}) > 1]
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row.cells[i] for i in naming if row.cells[i]), []).append(row)
    curves, zeros = [], 0
    for names, own in groups.items():
        for column in _meaning(headings, "iteration"):
            last = max(_cell(row, column) for row in own)
            own = [row for row in own if _cell(row, column) == last]
        for y in ys:
            points = _curve(own, x, y)
            seen = {snr: value for snr, value in points.items() if value}
            zeros += len(points) - len(seen)
            apart = (*names, *[headings[y] or f"column {y + 1}"] * (len(ys) > 1))
            curves += [Points(apart, list(seen), list(seen.values()))] * bool(seen)
    if not curves:
        raise InputError("it has no error rate above 0")
    if zeros:
        warnings.warn(f"{path}: rates of 0 cannot be drawn ({zeros} of them)", stacklevel=2)
    return curves


def read_points(given: Reference, axis: str, rate: str) -> list[Points]:
    """A file's curves, for a figure of this rate against this axis. Of iterations, the last."""
    content = read_bytes(path := locate(given.path), _MAX_BYTES)
    try:
        return _curves(decode_text(content), given, axis, rate, path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

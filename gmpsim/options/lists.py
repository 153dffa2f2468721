"""Lists, matrices and ranges from text, in MATLAB's and Python's notations."""

import math
import re
from decimal import Decimal
from typing import Any

import numpy as np

from gmpsim.errors import quoted
from gmpsim.options.numbers import parse_complex, parse_decimal, parse_integer, tidy

MAX_POINTS = 1000
_CALL = re.compile(r"(?:list\()?(?:np\.|numpy\.)?(range|arange|linspace) ?\(([^()]*)\)\)?")


def is_sequence(value: object) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def _split_row(row: str) -> list[str]:
    row = re.sub(r"(?<=[0-9]) (?=(db|[pnuµμm]?s)\b)", "", row)
    row = re.sub(r" ?([*/:^]) ?", r"\1", re.sub(r" ?([+-]) ", r"\1", row)).strip(" ,")
    if "," in row:
        items = [item.strip() for item in row.split(",")]
        if any(" " in item for item in items):
            raise ValueError(
                f"{quoted(row)} is ambiguous: separate with commas or with spaces, not both, "
                "and write decimals with a point"
            )
        return items
    if re.search(r"(^| )[^ ij]+ [+-][0-9.]*[ij]( |$)", row):
        raise ValueError(f"{quoted(row)} is ambiguous: put commas between complex numbers")
    return row.split()


def parse_nested(value: Any) -> list[Any]:
    """Nested lists of numbers' texts, from lists, `[1 0; 1 1]`, `(7, 5)` or a single value."""
    if is_sequence(value):
        if any(map(is_sequence, value)):
            return [parse_nested(item) for item in value]
        if not all(isinstance(item, str) for item in value):
            return list(value)
        text = ",".join(value)
    elif isinstance(value, str):
        text = value
    else:
        return [value]
    text = re.sub(r"^(?:np\.|numpy\.)?array(?=\()", "", tidy(text))
    for opening, closing in ("()", "[]"):
        if text[:1] == opening and text.find(closing) == len(text) - 1:
            text = text[1:-1]
    rows = [_split_row(row) for row in text.strip("; ").split(";")]
    return rows[0] if len(rows) == 1 else rows


def parse_list(value: object) -> list[Any]:
    """A flat list of numbers' texts."""
    items = parse_nested(value)
    if len(items) == 1 and isinstance(items[0], list):
        items = items[0]
    items = [item[0] if isinstance(item, list) and len(item) == 1 else item for item in items]
    if any(isinstance(item, list) for item in items):
        raise ValueError("expected a flat list, such as [1, 2, 3]")
    if not items:
        raise ValueError("the list is empty")
    return items


def parse_complex_array(value: object) -> Any:
    """A rectangular array of complex numbers, as nested tuples."""

    def convert(item: Any) -> Any:
        return tuple(map(convert, item)) if isinstance(item, list) else parse_complex(item)

    nested = convert(parse_nested(value))
    try:
        size = np.array(nested, complex).size
    except ValueError:
        raise ValueError("the rows have unequal lengths") from None
    if size == 0:
        raise ValueError("the list is empty")
    return nested


def _steps(start: Decimal, step: Decimal, count: int, text: str) -> list[Decimal]:
    if count < 1:
        raise ValueError(f"the range {quoted(text)} is empty")
    if count > MAX_POINTS:
        raise ValueError(f"the range {quoted(text)} has more than {MAX_POINTS} points")
    return [start + step * index for index in range(count)]


def _colon_range(text: str) -> list[Decimal]:
    numbers = [parse_decimal(part) for part in text.split(":")]
    if len(numbers) == 1:
        return numbers
    start, step, stop = numbers[0], numbers[1] if len(numbers) == 3 else Decimal(1), numbers[-1]
    if len(numbers) > 3 or step == 0 or 0 < abs(stop - start) < abs(step):
        raise ValueError(f"{quoted(text)} is not start:step:stop, as in 0:2:14")
    return _steps(start, step, math.floor((stop - start) / step) + 1, text)


def _called_range(name: str, arguments: list[str], text: str) -> list[Decimal]:
    numbers = [parse_decimal(argument) for argument in arguments]
    if name == "linspace" and len(numbers) == 3:
        count = parse_integer(arguments[2])
        return _steps(numbers[0], (numbers[1] - numbers[0]) / max(count - 1, 1), count, text)
    start, stop, step = (*[Decimal(0)] * (len(numbers) == 1), *numbers, Decimal(1))[:3]
    if name == "linspace" or len(numbers) > 3 or step == 0:
        raise ValueError(f"{quoted(text)} is not a range such as 0:2:14 or linspace(0, 14, 8)")
    return _steps(start, step, math.ceil((stop - start) / step), text)


def _without_unit(value: object) -> object:
    return re.sub(r" ?db\b", "", tidy(value)) if isinstance(value, str) else value


def parse_grid(value: object) -> tuple[float, ...]:
    """Rising points from 0:2:14, range(0, 15, 2), linspace(0, 14, 8), a list or a number.

    The arithmetic is decimal, so 0.3 is the same point however it is reached.
    """
    value = [*map(_without_unit, value)] if isinstance(value, list) else _without_unit(value)
    if isinstance(value, str) and re.fullmatch(r"[+-]?[0-9]+,[0-9]+", value):
        parse_decimal(value)  # names the ambiguous comma
    if isinstance(value, str) and (call := _CALL.fullmatch(value)):
        points = _called_range(call[1], call[2].split(","), value)
    else:
        items = parse_list(value)[: MAX_POINTS + 1]
        if isinstance(value, str) and ":" in value and re.search("[0-9],[0-9]", value):
            raise ValueError(f"the comma in {quoted(value)} is ambiguous: write 0:0.5:3")
        points = [point for item in items for point in _colon_range(tidy(item))]
    if len(points) > MAX_POINTS:
        raise ValueError(f"there are more than {MAX_POINTS} points")
    return tuple(sorted({round(float(point), 9) + 0.0 for point in points}))


def parse_spans(value: object) -> tuple[tuple[int, int], ...]:
    """Indices from 0, such as [0:53, 60], as rising (first, last) pairs with no two touching."""
    spans: list[tuple[int, int]] = []
    ends = [[parse_integer(end) for end in tidy(item).split(":")] for item in parse_list(value)]
    for first, *rest in sorted(ends):
        last = rest[-1] if rest else first
        if len(rest) > 1 or not 0 <= first <= last:
            raise ValueError("expected indices from 0, or ranges first:last, as in [0:53, 60]")
        if spans and first <= spans[-1][1] + 1:
            first, last = spans[-1][0], max(last, spans.pop()[1])
        spans.append((first, last))
    return tuple(spans)

"""A scenario's `plot:` section, which the flags of `gmpsim plot` mirror. It needs no matplotlib."""

import os
import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from gmpsim.errors import quoted
from gmpsim.options.files import FilePath
from gmpsim.options.lists import is_sequence
from gmpsim.options.model import Options, option
from gmpsim.options.numbers import parse_decibels, parse_real
from gmpsim.options.types import Grid, Real, Text, one_of

KINDS = (
    *("ber", "fer", "iterations", "convergence", "exit", "rate", "cost", "mse", "papr"),
    "required",
)
LIMITS = ("shannon", "outage")
"""The theory curves that hold for the frame error rate too."""
CORNERS = ("upper right", "upper left", "lower left", "lower right")
JOURNAL_WIDTHS = {"column": 3.5, "page": 7.16}
"""IEEE's, in inches."""
_PER_INCH = {"in": 1, "cm": 2.54, "mm": 25.4, "pt": 72.27}
_LENGTH = r"([0-9]+(?:[.,][0-9]+)?) ?(in|cm|mm|pt)?"
_SMALLEST, _LARGEST = 1.5, 30


def inches(size: str) -> tuple[float, float | None]:
    """The width, and the height if it is given."""
    text = " ".join(re.sub(r"inch(es)?", "in", size.lower()).split())
    if text in JOURNAL_WIDTHS:
        return JOURNAL_WIDTHS[text], None
    match = re.fullmatch(rf"{_LENGTH}(?: ?(?:x|×|by) ?{_LENGTH})?", text)
    if not match or not (match[4] if match[3] else match[2]):
        forms = "column, page, or a size in in, cm, mm or pt, as in 8.8 cm or 3.5 x 2.5 in"
        raise ValueError(f"{quoted(size)} is not {forms}")
    width, *height = (
        float(number.replace(",", ".")) / _PER_INCH[unit]
        for number, unit in ((match[1], match[2] or match[4]), (match[3], match[4]))
        if number
    )
    if not all(_SMALLEST <= side <= _LARGEST for side in (width, *height)):
        raise ValueError(f"{quoted(size)}: each side must be {_SMALLEST} to {_LARGEST} inches")
    return width, height[0] if height else None


def _parse_size(value: Any) -> str:
    size = " x ".join(map(str, value)) if is_sequence(value) else str(value)
    inches(size)
    return size


def _parse_caption(value: object) -> str:
    if not isinstance(value, str | int | float):
        raise ValueError(f"expected text, not {quoted(value)}; put it in single quotes")
    if re.search(r"[\0-\t\v-\x1f]", str(value)):
        advice = "use single quotes, in which a backslash stays as it is"
        raise ValueError(f"{quoted(value)} has a control character; {advice}")
    return str(value)


def _parse_items(value: Any) -> list[Any]:
    return list(value) if is_sequence(value) else [value]


def _parse_words(value: Any) -> list[str]:
    return [word.strip() for item in _parse_items(value) for word in str(item).split(",")]


def _parse_names(value: object) -> Any:
    if not isinstance(value, Mapping):
        raise ValueError(f"expected names with a value each, as in {{ep: x}}; not {quoted(value)}")
    return {str(name): item for name, item in value.items()}


def _parse_limits(value: Any) -> tuple[float | None, float | None]:
    ends = list(value) if is_sequence(value) else re.split("[:,;]", str(value).strip("[]() "))
    if len(ends) != 2:
        raise ValueError(f"expected two limits, as in 0:12 or 1e-6:auto; not {quoted(value)}")
    low, high = (
        None if str(end).strip().lower() in ("", "auto", "none") else parse_decibels(end)
        for end in ends
    )
    if low is not None and high is not None and low >= high:
        raise ValueError(f"the lower limit comes first, and {low:g} is not below {high:g}")
    return low, high


def _check_colour(colour: str) -> str:
    """Only its form. Names are looked up when the figure is drawn."""
    if not colour.strip():
        raise ValueError("has no colour; quote one that starts with #, as in '#0072B2'")
    if re.fullmatch(r"[0-9.]+", colour) and parse_real(colour) > 1:
        raise ValueError(f"{quoted(colour)} is no colour: a grey is 0 to 1, and hex starts with #")
    return colour


def _parse_references(value: Any) -> list[Any]:
    items = _parse_items(value)
    return [{"path": item} if isinstance(item, str | os.PathLike) else item for item in items]


Caption = Annotated[str, BeforeValidator(_parse_caption)]
Captions = Annotated[dict[str, Caption], BeforeValidator(_parse_names)]
Colours = Annotated[
    dict[str, Annotated[Caption, AfterValidator(_check_colour)]], BeforeValidator(_parse_names)
]
Names = Annotated[tuple[Text, ...], BeforeValidator(_parse_items)]
Words = Annotated[tuple[Text, ...], BeforeValidator(_parse_words)]
Limits = Annotated[tuple[float | None, float | None], BeforeValidator(_parse_limits)]


class Reference(Options):
    """Points from a CSV file."""

    path: FilePath = option(..., "The file.")
    label: Caption | None = option(None, "Default: the file's stem.")
    x: Text | None = option(None, "The heading of the SNR's column, or its number from 1.")
    y: Text | None = option(None, "The heading or number of the error rate's column.")
    where: Captions | None = option(None, "Only the rows with these values in these columns.")


class PlotOptions(Options):
    """How `gmpsim plot` draws the results. It changes no count. See [Figures](figures.md)."""

    kind: Annotated[str, one_of(*KINDS)] = option("ber", "What to draw.")
    receivers: Names | None = option(None, "The receivers to draw. Default: all.")
    iterations: Words | None = option(
        None, "The iterations to draw, as in `[1, 3, last, mfb=best]`. Default: the last."
    )
    points: Grid | None = option(None, "The SNRs for `convergence`, `exit` and `cost`.")
    theory: Words | None = option(
        None, "Curves to add, among `awgn`, `rayleigh`, `union`, `shannon`, `outage`."
    )
    references: Annotated[tuple[Reference, ...], BeforeValidator(_parse_references)] | None = (
        option(None, "[CSV files](figures.md#reference-curves) of points to add.")
    )
    ber: Real | None = option(
        None, "The target for `required`. Default: what `find` sought, or 1e-4.", gt=0, le=0.5
    )
    against: Text | None = option(None, "The swept key for `required`. Default: the first.")
    title: Caption | None = option(None, "Default: the scenario's name, or none with a `size`.")
    labels: Captions | None = option(None, "Text for [names](figures.md#names) in the legend.")
    order: Names | None = option(None, "Names that come first in the legend, in this order.")
    colours: Colours | None = option(None, "A colour for each name, as in `{ep: '#0072B2'}`.")
    legend: Annotated[str, one_of("auto", *CORNERS, "below", "right", "none")] = option(
        "auto", "Where the legend goes."
    )
    xlim: Limits | None = option(None, "The x axis' limits, as in `[0, 12]`. Either may be `auto`.")
    ylim: Limits | None = option(
        None, "The y axis' limits, as in `[1e-6, 1]`. Either may be `auto`."
    )
    xlabel: Caption | None = option(None, "The label of the x axis.")
    ylabel: Caption | None = option(None, "The label of the y axis.")
    size: Annotated[str, BeforeValidator(_parse_size)] | None = option(
        None, "For print: `column` (3.5 in), `page` (7.16 in), `8.8 cm` or `3.5 x 2.5 in`."
    )

"""The types of a scenario's values. Each takes Python values and text alike."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer

from gmpsim.errors import quoted
from gmpsim.options.lists import parse_complex_array, parse_grid, parse_list, parse_spans
from gmpsim.options.names import canonical, unknown
from gmpsim.options.numbers import (
    parse_decibels,
    parse_hertz,
    parse_integer,
    parse_octal,
    parse_power_ratio,
    parse_quantity,
    parse_ratio,
    parse_real,
    parse_switch,
)


def _parse_text(value: object) -> str:
    if not isinstance(value, str | int | float) or not str(value).strip():
        raise ValueError("expected some text")
    text = str(value)
    if len(text) > 200 or not text.isprintable():
        raise ValueError(f"{quoted(text)} must be one line of at most 200 characters")
    return text


def _plain(array: Any) -> Any:
    if isinstance(array, tuple):
        return [_plain(item) for item in array]
    return array.real if array.imag == 0 else str(array).strip("()")


@dataclass(frozen=True)
class Choices:
    words: tuple[str, ...]

    def __call__(self, value: object) -> str:
        for word in self.words:
            if canonical(word) == canonical(value):
                return word
        raise ValueError(unknown("choice", value, self.words))


def one_of(*words: str) -> BeforeValidator:
    """Accept one of a few words, in any letter case."""
    return BeforeValidator(Choices(words))


Listed = BeforeValidator(parse_list)
Integer = Annotated[int, BeforeValidator(parse_integer)]
Real = Annotated[float, BeforeValidator(parse_real)]
Decibels = Annotated[float, BeforeValidator(parse_decibels)]
PowerRatio = Annotated[float, BeforeValidator(parse_power_ratio)]
Ratio = Annotated[str, BeforeValidator(parse_ratio)]
Seconds = Annotated[float, BeforeValidator(lambda value: parse_quantity("s", value))]
Hertz = Annotated[float, BeforeValidator(parse_hertz)]
Octal = Annotated[int, BeforeValidator(parse_octal)]
Switch = Annotated[bool, BeforeValidator(parse_switch)]
Text = Annotated[str, BeforeValidator(_parse_text)]
Grid = Annotated[tuple[float, ...], BeforeValidator(parse_grid)]
Spans = Annotated[tuple[tuple[int, int], ...], BeforeValidator(parse_spans)]
ComplexArray = Annotated[
    tuple[Any, ...], BeforeValidator(parse_complex_array), PlainSerializer(_plain)
]

"""Numbers from text, as people write them in MATLAB, in Python or in a paper."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from numbers import Number

from gmpsim.errors import quoted

_TYPOGRAPHY = str.maketrans(
    {**dict.fromkeys("−–‐‑‒﹣－", "-"), **dict.fromkeys("×·⋅∗", "*"), "⁄": "/", "＋": "+"}
    | {chr(0xFF10 + digit): str(digit) for digit in range(10)}
    | dict(zip("：，［］", ":,[]", strict=True))
    | dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\xad", "")
)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_PREFIXES = {"p": -12, "n": -9, "m": -3, "": 0, "k": 3, "K": 3, "M": 6, "G": 9} | dict.fromkeys(
    "uµμ", -6
)
_PLAIN = r"(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]{1,4})?"
_POWER = re.compile(
    rf"(?:([+-]?{_PLAIN}) ?[*x] ?)?(2|10)(?:\^|\*\*)[({{]?([+-]?[0-9]{{1,3}})[)}}]?"
)
_FRACTION = re.compile(rf"([+-]?{_PLAIN})(?: ?/ ?({_PLAIN}))?")
_COMPLEX = re.compile(
    rf"(?:([+-]?{_PLAIN})(?=[+-]))?([+-]?)(?:({_PLAIN})?\*?1?[ij]|[ij]\*?({_PLAIN}))"
)


def tidy(value: object) -> str:
    """Lower-case ASCII for a number or a list of numbers, with no trailing semicolon."""
    if isinstance(value, bool) or not isinstance(value, str | Number):
        raise ValueError(f"expected a number, not {'nothing' if value is None else quoted(value)}")
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda m: "^" + m[0].translate(_SUPERSCRIPTS), str(value))
    return " ".join(text.translate(_TYPOGRAPHY).lower().split()).rstrip("; ")


def parse_decimal(value: object) -> Decimal:
    """An exact number from 0.5, 1e6, 1_000, 1/2, 10^-5 or 2**12."""
    text = tidy(value)
    text = re.sub(r"^([0-9.]+) ?%$", r"\1/100", text)
    if len(text) <= 100:
        if (power := _POWER.fullmatch(text)) is not None:
            return _finite(Decimal(power[1] or 1) * Decimal(power[2]) ** int(power[3]), value)
        if (fraction := _FRACTION.fullmatch(text)) is not None and Decimal(fraction[2] or 1):
            return _finite(Decimal(fraction[1]) / Decimal(fraction[2] or 1), value)
    if re.fullmatch(r"[+-]?[0-9.]+(,[0-9]+)+", text):
        raise ValueError(
            f"the comma in {quoted(value)} is ambiguous: write decimals with a point, "
            "and thousands with no separator"
        )
    raise ValueError(f"{quoted(value)} is not a number")


def _finite(number: Decimal, value: object) -> Decimal:
    if not math.isfinite(number):
        raise ValueError(f"{quoted(value)} is too large")
    return number


def parse_real(value: object) -> float:
    return float(parse_decimal(value))


def parse_decibels(value: object) -> float:
    return parse_real(re.sub(r" ?db$", "", tidy(value)))


def parse_power_ratio(value: object) -> float:
    """A linear ratio, which may be given in dB."""
    if not tidy(value).endswith("db"):
        return parse_real(value)
    return math.pow(10, min(parse_decibels(value), 3000) / 10)


def parse_ratio(value: object) -> str:
    """A fraction in its lowest terms, from 5/6, 0.5 or 948/1024."""
    fraction = Fraction(parse_decimal(value)).limit_denominator(10**6)
    if not 0 < fraction <= 1:
        raise ValueError(f"must be above 0 and at most 1, not {quoted(value)[1:-1]}")
    return str(fraction)


def parse_quantity(units: str, value: object) -> float:
    """A number, perhaps with an SI prefix and one of the units `a|b`: 300 ns, 10 MHz."""
    match = re.fullmatch(rf"(.*?) ?([pnuµμmkKMG]?)(?i:{units})", str(value).strip())
    if match is None:
        return parse_real(value)
    if match[2] == "m" and units != "s":
        raise ValueError(f"{quoted(value)} is ambiguous: mega is a capital M")
    return float(parse_decimal(match[1]).scaleb(_PREFIXES[match[2]]))


def parse_hertz(value: object) -> float:
    return parse_quantity("hz|baud|bd|sps|sym/s", value)


def parse_integer(value: object) -> int:
    number = parse_decimal(value)
    if number != number.to_integral_value():
        raise ValueError(f"{quoted(value)} is not a whole number")
    if re.fullmatch(r"[1-9][0-9]{0,2}\.000", str(value)):
        raise ValueError(f"the point in {quoted(value)} is ambiguous: write it with no separator")
    return int(number)


def parse_octal(value: object) -> int:
    """The digits of an octal number, as typed: 133 for 133, 0133, 0o133, 133₈ or 0b1011011."""
    text = tidy(value.removesuffix("₈") if isinstance(value, str) else value)
    if re.fullmatch("0b[01]{1,36}", text):
        return int(f"{int(text, 2):o}")
    digits = text.removeprefix("0o").removesuffix("_8")
    if not re.fullmatch("[0-7]{1,12}", digits):
        raise ValueError(f"{quoted(value)[1:-1]} is not octal (digits 0 to 7), as in [133, 171]")
    return int(digits)


def parse_complex(value: object) -> complex:
    """A number such as 0.5, 0.3-0.4j, (0.3 - 0.4i), 2*1i or -j0.4."""
    text = re.sub(r" ?([+*-]) ?", r"\1", tidy(value))
    text = text[1:-1].strip() if text.startswith("(") and text.endswith(")") else text
    match = _COMPLEX.fullmatch(text) if len(text) <= 200 else None
    if match is None:
        return complex(parse_real(text))
    imaginary = parse_real(match[2] + (match[3] or match[4] or "1"))
    return complex(parse_real(match[1] or 0), imaginary)


def parse_switch(value: object) -> bool:
    text = str(value).strip(" ;").lower()
    if text not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError(f"expected true or false, not {quoted(value)}")
    return text in ("true", "yes", "on", "1")

"""What the codes of the standards share: their tables, and choosing one by k, n and rate."""

import functools
import json
from abc import abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from importlib import resources
from typing import Any, NamedTuple, Self

from pydantic import model_validator

from gmpsim.codes.base import Code
from gmpsim.errors import OptionError
from gmpsim.options import Integer, Ratio, option

_SHOWN = 4
_LONGEST = 10**6


@functools.cache
def table(name: str) -> dict[str, Any]:
    """A file of `tables/`, without its notes."""
    content = json.loads(resources.files(__package__).joinpath(f"tables/{name}.json").read_bytes())
    return {key: value for key, value in content.items() if key not in ("source", "layout")}


class Size(NamedTuple):
    k: int
    n: int
    label: str = ""
    """The standard's name for the rate, which need not be k/n."""

    def __str__(self) -> str:
        return f"k: {self.k}, n: {self.n}" + (f" (rate {self.label})" if self.label else "")


class StandardCode(Code):
    k: Integer | None = option(None, "Information bits of a codeword.", ge=1, le=_LONGEST)
    n: Integer | None = option(None, "Sent bits of a codeword.", ge=1, le=_LONGEST)
    rate: Ratio | None = option(None, "As in `5/6`. Give whichever of the three fix the code.")

    @abstractmethod
    def choose(self) -> Size:
        """Raises OptionError if the options fix no code of the standard."""

    @cached_property
    def size(self) -> Size:
        return self.choose()

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        self.size  # noqa: B018
        return self

    def __eq__(self, other: object) -> bool:
        """By the options alone: pydantic would first try the cached arrays."""
        return type(other) is type(self) and self.model_dump() == other.model_dump()

    def __hash__(self) -> int:
        return hash(self.size)

    def among(self, sizes: Sequence[Size]) -> Size:
        """The one size that fits the options."""

        def distance(size: Size) -> float:
            rates = (Fraction(size.k, size.n), Fraction(size.label))
            return float(
                abs(size.k / (self.k or size.k) - 1)
                + abs(size.n / (self.n or size.n) - 1)
                + min(abs(rate / Fraction(self.rate or rate) - 1) for rate in rates)
            )

        fitting = [size for size in sizes if not distance(size)]
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            shown = "; ".join(map(str, fitting[:_SHOWN]))
            if len(fitting) > _SHOWN:
                shown += "; ..."
            raise OptionError((), f"give more of k, n and rate, to choose among {shown}")
        nearest = "; ".join(map(str, sorted(sizes, key=distance)[:_SHOWN]))
        raise OptionError((), f"{self.type} has no such code; the nearest are {nearest}")

    def solved(self) -> Size:
        """The size that two of the options give, where a standard matches any rate."""
        k, n = self.k, self.n
        rate = Fraction(self.rate or 0)
        if k and n and rate not in (0, Fraction(k, n)):
            raise OptionError("rate", f"is {rate}, but k/n is {Fraction(k, n)}")
        if k and n:
            return Size(k, n)
        if not (rate and (k or n)):
            raise OptionError((), "give two of k, n and rate")
        units = Fraction(k, rate.numerator) if k else Fraction(n or 0, rate.denominator)
        near = [
            Size(u * rate.numerator, u * rate.denominator) for u in (int(units), int(units) + 1)
        ]
        if units.denominator > 1:
            nearest = "; ".join(str(size) for size in near if size.k)
            raise OptionError("rate", f"gives no whole number of bits; the nearest are {nearest}")
        if near[0].n > _LONGEST:
            raise OptionError("rate", f"gives n: {near[0].n:,}; the limit is {_LONGEST:,}")
        return near[0]

    @property
    def block_bits(self) -> int:
        return self.size.k

    @property
    def nominal_rate(self) -> Fraction:
        return Fraction(self.size.k, self.size.n)

    def coded_bits(self, info_bits: int) -> int:
        return info_bits // self.size.k * self.size.n

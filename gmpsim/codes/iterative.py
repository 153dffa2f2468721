"""The options that iterative decoders share."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import model_validator

from gmpsim.codes.base import Code
from gmpsim.codes.ldpc.method import Method
from gmpsim.errors import OptionError
from gmpsim.options import Integer, Real, Switch, one_of, option
from gmpsim.stages import Trait


class Iterative(Code):
    """A code whose decoder has a loop of its own."""

    budget: ClassVar[tuple[int, int]]
    """The default `iterations`: so many over all turbo iterations, but at least so many in each."""

    iterations: Integer | None = option(
        None,
        "At most this many in each turbo iteration. Default: a budget, shared out among them.",
        ge=1,
        le=1000,
    )
    restart: Switch = option(False, "Forget the decoder's messages in each turbo iteration.")
    stop_early: Switch | None = option(None, "End a codeword once it is done. Default: yes.")
    scale: Real = option(1.0, "Multiplies the messages of an inexact rule.", gt=0, le=2)

    def in_loop(self, turbo_iterations: int) -> Self:
        total, least = self.budget
        iterations = self.iterations or max(least, -(-total // turbo_iterations))
        changes = {"iterations": iterations, "stop_early": self._stops_early}
        return self.model_copy(update=changes | {"restart": self.restart or turbo_iterations == 1})

    def unhurried(self) -> Self:
        return self.model_copy(update={"stop_early": False})

    @property
    def _stops_early(self) -> bool:
        return self.stop_early is not False

    @property
    def _is_exact(self) -> bool:
        return self.scale == 1

    @property
    def decodes_in_parts(self) -> bool:
        return True

    @property
    def traits(self) -> Trait:
        memory = Trait.PLAIN if self.restart else Trait.MEMORY
        return memory | (Trait.PLAIN if self._is_exact else Trait.UNCALIBRATED)

    def describe_decoder(self, rule: str) -> str:
        rule += f" × {self.scale:g}" if self.scale != 1 else ""
        kept = "" if self.restart else " in each turbo iteration, keeping its messages"
        return f"{'up to ' if self._stops_early else ''}{self.iterations} {rule} iterations{kept}"


def schedule_option(default: str) -> Any:
    return option(default, "`layered` renews the bits after each check; `flooding`, after all.")


Schedule = Annotated[str, one_of("layered", "flooding")]


class Propagated(Iterative):
    """A code that is decoded by passing messages between its bits and its checks."""

    budget: ClassVar = (50, 5)

    schedule: Schedule = schedule_option("layered")
    rule: Annotated[str, one_of("sum-product", "min-sum")] = option(
        "sum-product", "The exact rule at a check, or the one that hardware uses."
    )
    offset: Real = option(
        0.0, "Of min-sum: taken off each message's size, before `scale`.", ge=0, le=10
    )

    @model_validator(mode="after")
    def _check_rule(self) -> Self:
        if self.rule == "sum-product" and (self.offset or self.scale != 1):
            raise OptionError("offset" if self.offset else "scale", "needs `rule: min-sum`")
        return self

    @property
    def _is_exact(self) -> bool:
        return self.rule == "sum-product"

    @property
    def method(self) -> Method:
        switches = (self.schedule == "flooding", not self._is_exact, self._stops_early)
        return Method(*switches, not self.restart, self.scale, self.offset)

    def describe_propagation(self) -> str:
        offset = f" less {self.offset:g}" if self.offset else ""
        return self.describe_decoder(f"{self.schedule} {self.rule}{offset}")

    def propagation_operations(self, edges: int) -> float:
        """For one codeword. One that stops early takes about ten iterations near its cliff."""
        iterations = self.iterations or 1
        return 12 * edges * (min(iterations, 10) if self._stops_early else iterations)

"""The options that iterative decoders share."""

from typing import ClassVar, Self

from gmpsim.codes.base import Code
from gmpsim.options import Integer, Real, Switch, option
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

"""The options that iterative decoders share."""

from typing import ClassVar, Self

from gmpsim.codes.base import Code
from gmpsim.options import Integer, Real, Switch, option
from gmpsim.options.budget import Budget
from gmpsim.stages import Capabilities


class Iterative(Code):
    """A code whose decoder has an inner loop."""

    budget: ClassVar[tuple[int, int]]
    """The default `iterations`: the total over all turbo iterations, and the least in each."""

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
        share = Budget(*self.budget).share(turbo_iterations)
        settled = {
            "iterations": self.iterations or share,
            "stop_early": self._terminates_early,
            "restart": self.restart or turbo_iterations == 1,
        }
        return self.model_copy(update=settled)

    def without_early_termination(self) -> Self:
        return self.model_copy(update={"stop_early": False})

    @property
    def _terminates_early(self) -> bool:
        return self.stop_early is not False

    @property
    def _is_exact(self) -> bool:
        return self.scale == 1

    @property
    def capabilities(self) -> Capabilities:
        return Capabilities(
            decodes_in_parts=True, has_state=not self.restart, is_calibrated=self._is_exact
        )

    def describe_decoder(self, rule: str) -> str:
        if self.scale != 1:
            rule += f" × {self.scale:g}"
        text = f"{self.iterations} {rule} iterations"
        if self._terminates_early:
            text = f"up to {text}"
        if not self.restart:
            text += " in each turbo iteration, keeping its messages"
        return text

"""A stage: one part of a receiver, bound to its arrays."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


def _idle(*_: int) -> None: ...


class Stage(NamedTuple):
    step: Callable[[int], Any] = _idle
    """Runs in each turbo iteration, and is told its number, from 0."""
    reset: Callable[[], Any] = _idle
    """Runs once for each batch, before the first step. Nothing of the last batch may outlive it."""
    finished: NDArray[np.bool_] | None = None
    """[lane], kept up to date by a stage that can end a frame before its last iteration."""
    memory: tuple[Any, ...] = ()
    """Lane arrays with all that it carries between iterations, for frames that change batch."""
    steady_from: int = 1
    """With `memory`: from this iteration on, its step is the same in each."""

    @classmethod
    def repeating(cls, step: Callable[[], Any], reset: Callable[[], Any] = _idle) -> "Stage":
        """A stage that does the same in every iteration."""
        return cls(lambda iteration: step(), reset)

    def once(self) -> "Stage":
        """The static stage that takes only this one's first step, at the start of each batch."""

        def reset() -> None:
            self.reset()
            self.step(0)

        return Stage(reset=reset)

    @property
    def is_static(self) -> bool:
        """Whether its output is the same in every iteration, so that receivers may share it."""
        return self.step is _idle


def in_a_row(*stages: Stage) -> Stage:
    """One stage that takes the given ones in order. At most one of them may end frames."""
    steps = [stage.step for stage in stages if not stage.is_static]
    resets = [stage.reset for stage in stages if stage.reset is not _idle]
    masks = [stage.finished for stage in stages if stage.finished is not None]
    assert len(masks) <= 1

    def step(iteration: int) -> None:
        for stage_step in steps:
            stage_step(iteration)

    def reset() -> None:
        for stage_reset in resets:
            stage_reset()

    memory = tuple(dict.fromkeys(array for stage in stages for array in stage.memory))
    steady_from = max((stage.steady_from for stage in stages), default=1)
    return Stage(step if steps else _idle, reset, masks[0] if masks else None, memory, steady_from)

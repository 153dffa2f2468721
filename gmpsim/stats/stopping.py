"""Stop rules, and the fixed frame counts at which they are consulted."""

import math
from typing import Self

from pydantic import model_validator

from gmpsim.errors import OptionError
from gmpsim.options import Integer, Options, Real, option
from gmpsim.stats.intervals import FrameModel, bit_error_rate
from gmpsim.stats.populations import (
    FEWEST_POPULATIONS,
    FRAMES_PER_REALISATION,
    POPULATION,
    effective_errors,
)
from gmpsim.stats.state import State
from gmpsim.stats.tally import Tally

MOST_FRAMES = 10**15
DEFAULT_MAX_FRAMES = 10**6
LONGEST_AWAITED_PASS = 2000
"""A set of up to so many channels is seen whole before a target can end a point."""


def _block_size(frame: int) -> int:
    return 1 << max(4, frame.bit_length() - 4)


def block_start(frame: int) -> int:
    return frame - frame % _block_size(frame)


def block_end(frame: int) -> int:
    """The first count above `frame` at which rules are consulted: 16, 32, ..., 256, 288, 320, ...

    The counts depend on nothing else, so neither does the frame at which a run stops.
    """
    return block_start(frame) + _block_size(frame)


class StopRule(Options):
    """A point ends when any target is met by the last iteration, but never before `min_frames`."""

    frames: Integer | None = option(None, "Exactly this many frames.", ge=1, le=MOST_FRAMES)
    frame_errors: Integer | None = option(None, "Target: erroneous frames.", ge=1, le=MOST_FRAMES)
    precision: Real | None = option(
        None, "Target: the half-width of the BER's 95% interval, divided by the BER.", ge=1e-6, lt=1
    )
    seconds: Real | None = option(None, "Target: wall time for each point.", gt=0)
    min_frames: Integer = option(0, "At least this many frames.", ge=0, le=MOST_FRAMES)
    max_frames: Integer | None = option(
        None, "At most this many. Default: 1e6, or no limit with `seconds`.", ge=1, le=MOST_FRAMES
    )
    min_ber: Real | None = option(
        None, "Skip a receiver's higher SNRs once a point ends below this BER.", gt=0, lt=1
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("frame_errors", "precision", "min_frames", "max_frames"):
            if self.frames and getattr(self, key):
                raise OptionError("frames", f"is exact, so it excludes {key}; use max_frames")
        if self.min_frames > self.limit:
            raise OptionError("min_frames", f"is above max_frames, {self.limit}")
        return self

    @property
    def limit(self) -> int:
        default = MOST_FRAMES if self.seconds else max(DEFAULT_MAX_FRAMES, self.min_frames)
        return self.frames or self.max_frames or default

    @property
    def has_target(self) -> bool:
        """Whether the errors themselves can end a point, or skip it."""
        return bool(self.frame_errors or self.precision or self.min_ber)

    def describe(self) -> str:
        targets = [
            self.frame_errors and f"{self.frame_errors:,} frame errors",
            self.precision and f"BER within ±{100 * self.precision:g}%",
            self.seconds and f"{self.seconds:g} s",
            self.limit < MOST_FRAMES and f"{self.limit:,} frames",
        ]
        text = " or ".join(target for target in targets if target)
        text += f"; at least {self.min_frames:,} frames" if self.min_frames else ""
        return text + (f"; no more points below BER {self.min_ber:g}" if self.min_ber else "")

    def in_multiples_of(self, unit: int) -> Self:
        """With its limit rounded up."""
        if not self.limit % unit:
            return self
        key = "frames" if self.frames else "max_frames"
        return self.model_copy(update={key: -(-self.limit // unit) * unit})

    def _fewest(self, tally: Tally, model: FrameModel) -> int:
        """The frames before which no target of errors or precision ends a point."""
        one_pass = model.set_size if model.set_size <= LONGEST_AWAITED_PASS else 1
        if tally.populations:
            one_pass = max(FEWEST_POPULATIONS * POPULATION, FRAMES_PER_REALISATION * one_pass)
        return min(max(one_pass, self.min_frames), self.limit)

    def verdict(self, tally: Tally, model: FrameModel, seconds: float) -> State:
        """Where a point stands after the frames 0, 1, ... that `tally` holds."""
        if tally.frames < max(1, self.min_frames):
            return State.UNFINISHED
        ends_block = block_end(tally.frames - 1) == tally.frames and not tally.frames % model.unit
        is_check = tally.frames >= self.limit or ends_block
        if is_check and tally.frames >= self._fewest(tally, model):
            if self.frame_errors and erroneous_frames(tally) >= self.frame_errors:
                return State.FRAME_ERRORS
            if self.precision and _half_width(tally, model) <= self.precision:
                return State.PRECISION
        if tally.frames >= self.limit:
            return State.FRAMES if self.frames else State.MAX_FRAMES
        return State.SECONDS if self.seconds and seconds >= self.seconds else State.UNFINISHED

    def ends_shard(self, tally: Tally, reached: int, model: FrameModel, seconds: float) -> bool:
        """Whether the first `reached` frames would end the point, were all like a shard's part."""
        if reached < self.min_frames or tally.frames == 0:
            return reached >= self.limit
        whole = tally.scaled_to(reached)
        enough_errors = self.frame_errors and erroneous_frames(whole) >= self.frame_errors
        precise = self.precision and _half_width(whole, model) <= self.precision
        out_of_time = self.seconds and seconds >= self.seconds
        met_target = reached >= self._fewest(tally, model) and (enough_errors or precise)
        return bool(reached >= self.limit or met_target or out_of_time)

    def forecast(self, tally: Tally, reached: int, model: FrameModel) -> int:
        """A guess at the frame where the point ends, from a tally of the first `reached`."""
        tally = tally.scaled_to(reached)
        guess: float = self.limit
        if self.frame_errors:
            growth = self.frame_errors / max(1, erroneous_frames(tally))
            guess = min(guess, max(reached, 1) * growth)
        if self.precision:
            width = min(_half_width(tally, model), 2.0) if tally.frames else 2.0
            guess = min(guess, max(reached, 1) * (width / self.precision) ** 2)
        fewest = self._fewest(tally, model)
        return min(self.limit, block_end(max(int(guess) - 1, fewest - 1, reached)))


def erroneous_frames(tally: Tally) -> int:
    """After the last iteration. Under splitting: as many as would make the FER as precise."""
    counted = int(tally["frame_errors"][-1])
    if found := tally.populations:
        return max(counted, int(effective_errors(found.frame_errors)))
    return counted


def _half_width(tally: Tally, model: FrameModel) -> float:
    value, low, high = (float(array[-1]) for array in bit_error_rate(tally, model))
    return (high - low) / (2 * value) if value else math.inf

"""Choosing SNRs and frames until a curve's crossing is known well enough.

Each round is a function of the counts so far and of nothing else. So a search takes the same course
with any number of workers, and after any interruption.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import model_validator

from gmpsim.arrays import Floats, Integers
from gmpsim.errors import OptionError
from gmpsim.options import Decibels, Options, Real, option
from gmpsim.stats import decibels
from gmpsim.stats.intervals import IntervalEstimate
from gmpsim.stats.populations import FEWEST_POPULATIONS, POPULATION
from gmpsim.stats.stopping import StopRule, block_end

FIRST_DB = 4.0
_STEP_DB, _LONGEST_STEP_DB = 2.0, 8.0
_FIRST_ERRORS = 8
"""A new point is left after so many erroneous frames, until it turns out to matter."""
_CLEAR = 0.6
_STEEP = 4
"""Neighbours whose rates differ by this factor get a point between them, down to 1 dB apart."""

Round = dict[float, StopRule]


class Goal(Options):
    """Find the SNR at which each receiver's last iteration reaches an error rate."""

    ber: Real | None = option(None, "The bit error rate to reach.", ge=1e-30, lt=0.5)
    fer: Real | None = option(None, "The frame error rate, in place of `ber`.", ge=1e-30, lt=1)
    within_db: Decibels = option(
        0.1, "How far each limit of the 95% interval may lie from the value.", ge=0.001, le=10
    )
    max_db: Decibels | None = option(
        None, "Where to stop looking, on the scenario's axis. Default: a received Es/N0 of 50 dB."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.ber is None) == (self.fer is None):
            raise OptionError("ber", "give either `ber` or `fer`, as in find: {ber: 1e-4}")
        return self

    @property
    def target(self) -> float:
        return self.ber or self.fer or math.nan

    def is_met(self, snr: decibels.SnrInterval) -> bool:
        return snr.value - snr.low <= self.within_db and snr.high - snr.value <= self.within_db

    def describe(self) -> str:
        return f"{'BER' if self.ber else 'FER'} {self.target:g} within {self.within_db:g} dB"


@dataclass(frozen=True, eq=False)
class Search:
    """What is known after a round. The arrays are [point], by rising SNR."""

    goal: Goal
    snr: Floats
    frames: Integers
    rates: IntervalEstimate
    snr_range: tuple[float, float]
    """The lowest and the highest SNR to try."""
    first_rule: StopRule
    most_frames: int
    """For a point."""

    @cached_property
    def _crossing(self) -> decibels.SnrInterval:
        return decibels.crossing(self.snr, self.rates, self.goal.target)

    def _beyond(self, end: int) -> Round:
        """A point below the first, or above the last. Steps grow while the curve stays flat."""
        (value, _, _), inner = self.rates, 1 if end == 0 else end - 1
        step = _STEP_DB
        if len(self.snr) > 1 and value[[end, inner]].max() <= _STEEP * value[[end, inner]].min():
            step = min(max(2 * abs(self.snr[end] - self.snr[inner]), step), _LONGEST_STEP_DB)
        point = float(
            np.clip(round(self.snr[end] + (-step if end == 0 else step)), *self.snr_range)
        )
        is_new = point < self.snr[0] or point > self.snr[-1]
        return {point: self.first_rule} if is_new else {}

    def _between(self, first: int) -> Round:
        return {round(float(self.snr[first : first + 2].mean()), 9): self.first_rule}

    def _is_coarse(self, first: int, narrowest: float) -> bool:
        """Whether a point after this one, and before the next, would tell something new."""
        value, low, high = self.rates
        width = self.snr[first + 1] - self.snr[first]
        is_steep = width > 1 and value[first] > _STEEP * value[first + 1]
        return bool(width > narrowest and (is_steep or low[first] > high[first + 1]))

    def _more_frames(self, points: list[int], arm: float) -> Round:
        """For the least certain of these points. `arm` is that of the interval that is too long."""
        _, low, high = (array[points] for array in self.rates)
        doubts = np.log(high / np.maximum(low, high / 100))
        growth = np.clip(np.nan_to_num(arm / self.goal.within_db, nan=1.5) ** 2, 1.2, 3)
        chosen = np.array(points)[doubts >= 0.7 * doubts.max()]
        # Points of equal length have seen the same frames, and so lie on a smooth curve.
        frames = min(block_end(int(self.frames[chosen].min() * growth)), self.most_frames)
        behind = (point for point in chosen if self.frames[point] < frames)
        return {float(self.snr[point]): StopRule(frames=frames) for point in behind}

    def _tighten(self, near: int, step: int, arm: float) -> Round:
        """One side of the interval: from the crossing's neighbour `near` on, by `step`."""
        value, low, high = self.rates
        is_sure = high < self.goal.target if step > 0 else low > self.goal.target
        far = near
        # Beyond a point with no errors, others would need as many frames to show as much.
        while not is_sure[far] and low[far] and 0 <= far + step < len(self.snr):
            far += step
        is_outermost = far == near and not is_sure[far] and low[far]
        if is_outermost and (beyond := self._beyond(-1 if step > 0 else 0)):
            return beyond
        if step > 0 and not is_sure[far]:
            # A point must show what its errors are like, or else outweigh a worst-case frame. The
            # first that is clearly below the target does so soonest.
            can_clear = (value > 0) & (value < _CLEAR * self.goal.target)
            can_clear &= self.frames < self.most_frames
            far = next((point for point in range(near, far) if can_clear[point]), far)
        outermost = min(far, far - step)
        if self._is_coarse(outermost, 1.5 * self.goal.within_db):
            return self._between(outermost)
        return self._more_frames(list(range(near - step, far + step, step)), arm)

    def next_round(self) -> Round:
        """The points to simulate next, each with its rule; none once the search has ended."""
        (value, low, high), target, found = self.rates, self.goal.target, self._crossing
        above = np.flatnonzero(value >= target)
        if self.goal.is_met(found):
            return {}
        if not len(above):
            return self._beyond(0)
        if (first := int(above[-1])) == len(self.snr) - 1:
            is_floor = low[first] > target
            return self._beyond(-1) or ({} if is_floor else self._more_frames([first], math.nan))
        is_bracketed = low[first] > target > high[first + 1]
        if self._is_coarse(first, self.goal.within_db * (1 / 16 if is_bracketed else 1.5)):
            return self._between(first)
        sides = ((first, -1, found.value - found.low), (first + 1, 1, found.high - found.value))
        wanted: Round = {}
        for near, step, arm in sides:
            can_wait = step < 0 and low[first] > target and not value[first + 1]
            if not (arm <= self.goal.within_db or can_wait):
                wanted |= self._tighten(near, step, arm)
        return wanted


def first_rule(goal: Goal, info_bits: int, is_split: bool, most_frames: int) -> StopRule:
    """For a new point: enough frames that a rate at the target would show."""
    if is_split:
        return StopRule(frames=min(FEWEST_POPULATIONS * POPULATION, most_frames))
    frames = math.ceil(4 / (goal.target * (info_bits if goal.ber else 1)))
    return StopRule(frame_errors=_FIRST_ERRORS, max_frames=min(block_end(frames - 1), most_frames))

"""The progress of one receiver at one point, in a whole run or in a shard of one."""

from typing import NamedTuple

from gmpsim.stats.intervals import FrameModel, bit_error_rate
from gmpsim.stats.ledger import Ledger
from gmpsim.stats.state import State
from gmpsim.stats.stopping import StopRule, block_end, block_start
from gmpsim.stats.tally import Tally


class Shard(NamedTuple):
    """Shard `number` of `total`, from 1. It takes that slice of every block of frames."""

    number: int = 1
    total: int = 1

    def part(self, start: int, stop: int, unit: int = 1) -> tuple[int, int]:
        """It takes whole units of so many frames."""
        turn = (self.number + start * 2654435761 // 2**20) % self.total  # spreads the remainders
        units = (stop - start) // unit
        first, last = (units * edge // self.total * unit for edge in (turn, turn + 1))
        return start + first, start + last


class Job:
    """Hands out the frames that a ledger lacks, in order, and judges those that return."""

    def __init__(self, ledger: Ledger, rule: StopRule, model: FrameModel, shard: Shard) -> None:
        """Its blocks, its shard's parts and its limit are whole multiples of the model's unit."""
        rule, self._unit = rule.in_multiples_of(model.unit), model.unit
        self.ledger, self._rule, self._model, self._shard = ledger, rule, model, shard
        ledger.reopen(rule, model)
        self.tally: Tally = ledger.settled
        self.reached = self.cursor = self.goal = ledger.settled.frames
        """Judged up to `reached`, handed out up to `cursor`, expected to end at `goal`."""
        self.review()

    @property
    def done(self) -> bool:
        return self.ledger.state is not State.UNFINISHED

    @property
    def wants_frames(self) -> bool:
        return not self.done and self.cursor < self.goal

    def _block_end(self, frame: int) -> int:
        return min(self._rounded_up(block_end(frame)), self._rule.limit)

    def _rounded_up(self, frames: int) -> int:
        return -(-frames // self._unit) * self._unit

    def _part(self, frame: int) -> tuple[int, int]:
        """The shard's part of the block that holds this frame."""
        start = block_start(frame) // self._unit * self._unit
        return self._shard.part(start, self._block_end(frame), self._unit)

    def review(self) -> None:
        """Take note of the frames that have reached the ledger."""
        if self.done:
            return
        if self._shard.total == 1:
            self.ledger.settle(self._rule, self._model)
            self.tally, self.reached = self.ledger.settled, self.ledger.settled.frames
        else:
            self._review_shard()
        self.cursor = max(self.cursor, self.reached)
        self.goal = self._rounded_up(self._rule.forecast(self.tally, self.reached, self._model))

    def _review_shard(self) -> None:
        while not self.done:
            stop = self._block_end(self.reached)
            if self.ledger.missing(*self._part(self.reached)):
                return
            pieces = self.ledger.pieces(self.reached, stop)
            self.tally, self.reached = sum((piece.tally for piece in pieces), self.tally), stop
            if self._rule.ends_shard(self.tally, stop, self._model, self.ledger.seconds):
                self.ledger.end_share()

    def upcoming(self, frames: int, until: int) -> tuple[tuple[range, ...], int]:
        """At most so many missing frames from the cursor on, and where the cursor would then be."""
        ranges: list[range] = []
        cursor, until = self.cursor, min(until, self._rule.limit)
        while cursor < until:
            stop = self._block_end(cursor)
            first, last = self._part(cursor)
            for gap in self.ledger.missing(max(first, cursor), min(last, until)):
                ranges.append(gap[:frames])
                frames -= len(ranges[-1])
                if not frames:
                    return tuple(ranges), ranges[-1].stop
            cursor = min(stop, until)
        return tuple(ranges), cursor

    def surely_below(self, ber: float) -> bool:
        """A shard sees only a part of the frames, so it skips later points only when it is sure."""
        is_topped_up = self._rule.frame_errors or self._rule.precision  # so a wrong skip is mended
        tally = self.tally.scaled_to(self.reached) if is_topped_up else self.tally
        return bool(tally.frames and bit_error_rate(tally, self._model).high[-1] < ber)

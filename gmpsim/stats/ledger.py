"""Which frames have been simulated for one receiver at one point, so that none counts twice."""

import bisect
from dataclasses import dataclass, field
from typing import NamedTuple

from gmpsim.stats.intervals import FrameModel
from gmpsim.stats.stopping import StopRule, block_end
from gmpsim.stats.tally import Tally

UNFINISHED = "unfinished"
SHARD_DONE = "shard"
SKIPPED = "min_ber"


class Piece(NamedTuple):
    """The tally of the frames from `start` on, all within one block of the stop rules."""

    start: int
    tally: Tally

    @property
    def stop(self) -> int:
        return self.start + self.tally.frames


@dataclass
class Ledger:
    """Frames reach it in any order, but are settled strictly in order, until the rule ends."""

    settled: Tally
    """The frames 0, 1, ... that the stop rule has accepted."""
    pending: list[Piece] = field(default_factory=list)
    """Later frames, sorted: early arrivals, a shard's, or beyond the place where the rule ended."""
    reason: str = UNFINISHED
    seconds: float = 0.0

    @property
    def total(self) -> Tally:
        """What is reported. Frames beyond a rule's end are left out: they depend on timing."""
        if self.reason in (UNFINISHED, SHARD_DONE):
            return sum((piece.tally for piece in self.pending), self.settled)
        return self.settled

    def _index(self, frame: int) -> int:
        """The place of the first pending piece that ends after this frame."""
        return bisect.bisect_right(self.pending, frame, key=lambda piece: piece.stop)

    def pieces(self, start: int, stop: int) -> list[Piece]:
        """The pending pieces that overlap a range."""
        last = bisect.bisect_left(self.pending, stop, key=lambda piece: piece.start)
        return self.pending[self._index(start) : last]

    def missing(self, start: int, stop: int) -> list[range]:
        """The parts of a range that have not been simulated."""
        start, gaps = max(start, self.settled.frames), []
        for piece in self.pieces(start, stop):
            gaps.append(range(start, piece.start))
            start = piece.stop
        return [gap for gap in [*gaps, range(start, stop)] if gap]

    def add(self, piece: Piece) -> bool:
        """Take a piece, unless any of its frames is here already."""
        if piece.start < self.settled.frames or self.pieces(piece.start, piece.stop):
            return False
        index = self._index(piece.start)
        before = self.pending[index - 1] if index else None
        if before and before.stop == piece.start and block_end(before.start) > piece.start:
            self.pending[index - 1] = Piece(before.start, before.tally + piece.tally)
        else:
            self.pending.insert(index, piece)
        return True

    def drop_across(self, frame: int) -> None:
        """Forget a pending piece that straddles this frame, since a tally cannot be split."""
        self.pending = [piece for piece in self.pending if not piece.start < frame < piece.stop]

    def settle(self, rule: StopRule, model: FrameModel) -> bool:
        """Accept pending frames, in order, until the rule ends the point. Says whether it has."""
        while not (reason := rule.reason(self.settled, model, 0.0)):
            following = self.pending[0] if self.pending else None
            if (
                not following
                or following.start > self.settled.frames
                or following.stop > rule.limit
            ):
                reason = rule.reason(self.settled, model, self.seconds)
                break
            self.settled += self.pending.pop(0).tally
        self.reason = reason or UNFINISHED
        return bool(reason)

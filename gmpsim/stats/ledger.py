"""Which frames have been simulated for one receiver at one point, so that none counts twice."""

import bisect
from dataclasses import dataclass, field
from typing import NamedTuple

from gmpsim.arrays import Floats
from gmpsim.stats.intervals import FrameModel
from gmpsim.stats.state import State
from gmpsim.stats.stopping import StopRule, block_end
from gmpsim.stats.tally import Tally, group_sizes


class Piece(NamedTuple):
    """The tally of the frames from `start` on, all within one block of the stop rules."""

    start: int
    tally: Tally

    @property
    def stop(self) -> int:
        return self.start + self.tally.frames


@dataclass
class Ledger:
    """Frames reach it in any order, but are settled strictly in order, until the rule ends.

    Only its own methods change its state.
    """

    settled: Tally
    """The frames 0, 1, ... that the stop rule has accepted."""
    pending: list[Piece] = field(default_factory=list)
    """Later frames, sorted: early arrivals, a shard's, or beyond the frame where the rule ended."""
    state: State = State.UNFINISHED
    seconds: float = 0.0
    promised: int = 0
    """Pending pieces before this frame were once reported, so no rule can hide them again."""
    rule: StopRule | None = None
    """The one that it was last run under, if that is known."""

    @property
    def reported(self) -> list[Piece]:
        """The pending pieces that count. Others beyond a rule's end depend on timing."""
        return self.pending if self.state.is_open else self.pieces(0, self.promised)

    @property
    def total(self) -> Tally:
        return sum((piece.tally for piece in self.reported), self.settled)

    @property
    def group_sizes(self) -> Floats:
        """[group]: how many frames of `total` belong to each."""
        later = (group_sizes(piece.start, piece.tally.frames) for piece in self.reported)
        return sum(later, group_sizes(0, self.settled.frames))

    def _index(self, frame: int) -> int:
        """The index of the first pending piece that ends after this frame."""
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

    def reopen(self, rule: StopRule, model: FrameModel) -> None:
        """Put the point under a rule, which may be another than the one that it had."""
        if self.reported and (self.reported[-1].stop > rule.limit or self.rule not in (rule, None)):
            self.promised = max(self.promised, self.reported[-1].stop)
        if self.rule != rule:
            self.promised = max(self.promised, self.settled.frames)
        if self.promised <= rule.limit:  # a tally cannot be split, so its frames are done again
            self.pending = [p for p in self.pending if not p.start < rule.limit < p.stop]
        self.rule, self.state = rule, rule.verdict(self.settled, model, 0.0)

    def settle(self, rule: StopRule, model: FrameModel) -> None:
        """Accept pending frames, in order, until the rule ends the point or some are missing."""
        while rule.verdict(self.settled, model, 0.0) is State.UNFINISHED and self.pending:
            following = self.pending[0]
            beyond_limit = following.stop > max(rule.limit, self.promised)
            if following.start > self.settled.frames or beyond_limit:
                break
            self.settled += self.pending.pop(0).tally
        self.rule, self.state = rule, rule.verdict(self.settled, model, self.seconds)

    def end_share(self) -> None:
        self.state = State.SHARD_DONE

    def skip(self, nothing: Tally) -> None:
        """End the point, since one at a lower SNR fell below `min_ber`.

        One run would not have begun it, so what shards did of it is kept but not counted.
        """
        if self.settled.frames and not self.promised:
            self.pending.insert(0, Piece(0, self.settled))
            self.settled = nothing
        self.state = State.SKIPPED

"""Joining the ledgers that several files hold of one point."""

import bisect
import copy
from collections.abc import Sequence
from typing import NamedTuple

from gmpsim.stats.intervals import FrameModel
from gmpsim.stats.ledger import Ledger, Piece
from gmpsim.stats.state import State
from gmpsim.stats.stopping import StopRule
from gmpsim.stats.tally import Tally


class Claim(NamedTuple):
    """A ledger, and the rule that it was run under."""

    ledger: Ledger
    rule: StopRule

    @property
    def pieces(self) -> list[Piece]:
        """All that the file reports."""
        settled = [Piece(0, self.ledger.settled)] if self.ledger.settled.frames else []
        return settled + self.ledger.reported

    @property
    def is_open(self) -> bool:
        return self.ledger.state.is_open or not self.ledger.settled.frames


def distinct_frames(claims: Sequence[Claim]) -> int:
    """How many different frames the files report."""
    count = reached = 0
    for piece in sorted((p for claim in claims for p in claim.pieces), key=lambda p: p.start):
        count += max(0, piece.stop - max(piece.start, reached))
        reached = max(reached, piece.stop)
    return count


def _best_cover(pieces: list[Piece]) -> list[Piece]:
    """The pieces without overlap that hold the most frames; of those, the fewest."""
    pieces = sorted(pieces, key=lambda piece: piece.stop)
    stops = [piece.stop for piece in pieces]
    before = [bisect.bisect_right(stops, piece.start) for piece in pieces]
    best = [(0, 0)]  # for the first n pieces: frames, and minus the pieces used
    for piece, earlier in zip(pieces, before, strict=True):
        frames, used = best[earlier]
        best.append(max(best[-1], (frames + piece.tally.frames, used - 1)))
    chosen, count = [], len(pieces)
    while count:
        if best[count] == best[count - 1]:
            count -= 1
        else:
            chosen.append(pieces[count - 1])
            count = before[count - 1]
    return chosen[::-1]


def gather(claims: Sequence[Claim], nothing: Tally) -> Ledger:
    """One ledger with the frames of all, each once. It is unfinished unless one has them all."""
    cover = _best_cover([piece for claim in claims for piece in claim.pieces])
    ledgers = [claim.ledger for claim in claims]
    joined = Ledger(nothing, seconds=max(ledger.seconds for ledger in ledgers))
    if cover and any(cover[0].tally is ledger.settled for ledger in ledgers):
        joined.settled = cover.pop(0).tally
    joined.promised = max(max(ledger.promised, ledger.settled.frames) for ledger in ledgers)
    owed = [piece.stop for claim in claims if not claim.rule.has_target for piece in claim.pieces]
    joined.promised = max([joined.promised, *owed])
    for piece in [*cover, *(piece for ledger in ledgers for piece in ledger.pending)]:
        joined.add(piece)
    for claim in claims:
        is_base = claim.ledger.settled.frames == joined.settled.frames
        if is_base and not claim.is_open and claim.ledger.total.frames == distinct_frames(claims):
            joined.state, joined.rule = claim.ledger.state, claim.rule
    return joined


def conclude(joined: Ledger, claims: Sequence[Claim], model: FrameModel) -> Ledger:
    """Settle it under whichever of the open claims' rules asks for the most.

    Shards must overshoot a target of errors or precision, and that surplus is left out, so that
    the counts are those of one run. No other rule leaves out any frame.
    """
    last = max((piece.stop for claim in claims for piece in claim.pieces), default=0)
    trials = []
    waiting = [claim for claim in claims if claim.is_open and claim.pieces]
    for rule in dict.fromkeys(claim.rule for claim in waiting or claims):
        trial = copy.copy(joined)
        trial.pending = list(joined.pending)
        trial.settle(rule, model)
        if not trial.state.is_open and not trial.state.met_target:
            trial.promised = max(trial.promised, last)
        trials.append(trial)
    return max(trials, key=lambda trial: (trial.total.frames, trial.state is State.UNFINISHED))

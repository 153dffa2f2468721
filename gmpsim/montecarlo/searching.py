"""Measuring error rates at the points that a search for an SNR chooses."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from gmpsim.link.sizing import MIN_SNR_DB, max_snr_db
from gmpsim.montecarlo.error_rates import ErrorRates
from gmpsim.montecarlo.jobs import Job, Shard
from gmpsim.montecarlo.measurement import Assignment
from gmpsim.montecarlo.worker import Report, Task
from gmpsim.receivers import Receiver
from gmpsim.results.record import Cell
from gmpsim.stats.intervals import IntervalEstimate, bit_error_rate, frame_error_rate
from gmpsim.stats.ledger import Ledger
from gmpsim.stats.search import Round, Search, first_rule
from gmpsim.stats.stopping import StopRule

_HIGHEST_DB = 50.0
_DEFAULT_MOST_FRAMES = 10**8


class SnrSearch(ErrorRates):
    """A receiver's next round starts when its last is complete. Ledgers keep a round's rules."""

    @classmethod
    def is_wanted(cls, assignment: Assignment) -> bool:
        return assignment.case.find is not None and not assignment.case.importance_sampling

    def _ledgers(self, receiver: Receiver) -> dict[float, Ledger]:
        key = (receiver.name, self.case.seed)
        cells = sorted(cell for cell in self.record.ledgers if (cell.receiver, cell.seed) == key)
        return {cell.point: self.record.ledgers[cell] for cell in cells}

    @property
    def _most_frames(self) -> int:
        stop = self.case.stop
        is_given = "stop" in self.case.model_fields_set and (stop.frames or stop.max_frames)
        return stop.limit if is_given else _DEFAULT_MOST_FRAMES

    @property
    def _first_rule(self) -> StopRule:
        case = self.case
        assert case.find
        return first_rule(
            case.find, case.info_bits, bool(case.importance_sampling), self._most_frames
        )

    def _start(self, receiver: Receiver, rules: Round) -> None:
        case, record = self.case, self.record
        for point, rule in rules.items():
            ledger = record.ledger(Cell(receiver.name, point, case.seed))
            job = Job(ledger, rule, record.model(receiver.name), Shard())
            self.open.setdefault(point, {})[receiver.name] = job

    def _open_points(self) -> None:
        """The round that an earlier run left unfinished; and the given points, to start from."""
        self._away: Counter[str] = Counter()
        self._searching = list(self.case.receivers)
        for receiver in self._searching:
            ledgers, first = self._ledgers(receiver), self._first_rule
            counted = {point for point, ledger in ledgers.items() if ledger.settled.frames}
            rules = {point: first for point in self.case.points if point not in counted}
            for point, ledger in ledgers.items():
                if ledger.state.is_open:
                    rules[point] = ledger.rule or first
            self._start(receiver, rules)

    def _next_round(self, receiver: Receiver) -> Round:
        case, goal, model = self.case, self.case.find, self.record.model(receiver.name)
        assert goal
        totals = {point: ledger.total for point, ledger in self._ledgers(receiver).items()}
        tallies = {point: tally for point, tally in totals.items() if tally.frames}
        rates = [
            bit_error_rate(tally, model) if goal.ber else frame_error_rate(tally, weighted=False)
            for tally in tallies.values()
        ]
        offset, reach = case.received_snr_db(case.esn0(0)), max_snr_db(case, receiver)
        highest = round(_HIGHEST_DB - offset) if goal.max_db is None else goal.max_db
        return Search(
            goal,
            np.array(list(tallies)),
            np.array([tally.frames for tally in tallies.values()]),
            IntervalEstimate(*np.array(rates)[..., -1].T),
            (float(np.ceil(MIN_SNR_DB - offset)), min(highest, float(np.floor(reach - offset)))),
            self._first_rule,
            self._most_frames,
        ).next_round()

    def _eligible(self) -> Iterator[tuple[float, dict[str, Job]]]:
        return iter(list(self.open.items()))

    def next_task(self, workers: int) -> Task | None:
        if task := super().next_task(workers):
            self._away.update(task.receivers)
        return task

    def join(self, task: Task, report: Report, seconds: float) -> None:
        self._away.subtract(task.receivers)
        super().join(task, report, seconds)

    def _is_busy(self, name: str) -> bool:
        """Tasks beyond a rule's end are awaited too, or the next round's could overlap them."""
        is_open = any(name in jobs and not jobs[name].done for jobs in self.open.values())
        return is_open or self._away[name] > 0

    def close_finished(self) -> list[tuple[str, float]]:
        """A receiver's points all end with its search."""
        closed = []
        for receiver in list(self._searching):
            while receiver in self._searching and not self._is_busy(receiver.name):
                for jobs in self.open.values():
                    jobs.pop(receiver.name, None)
                if rules := self._next_round(receiver):
                    self._start(receiver, rules)
                else:
                    self._searching.remove(receiver)
                    closed += [(receiver.name, point) for point in self._ledgers(receiver)]
        self.open = {point: jobs for point, jobs in sorted(self.open.items()) if jobs}
        return closed

"""What `gmpsim run` prints: tables on standard output, progress on standard error."""

import errno
import sys
import time
from pathlib import Path
from typing import Any, Self, TextIO

from tqdm import tqdm

from gmpsim.montecarlo.campaign import Observer
from gmpsim.montecarlo.plan import CasePlan
from gmpsim.results.curves import case_labels, make_curve
from gmpsim.results.findings import Finding, findings_table
from gmpsim.results.record import Record
from gmpsim.results.tables import PointTable, facts
from gmpsim.stats.stopping import erroneous_frames

LOG_SECONDS = (5.0, 60.0)
"""Without a terminal, plain lines come at intervals that double from the first to the second."""
_BAR = "{desc} {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} frames{postfix}"


class Terminal(Observer):
    def __init__(self, output: Path, quiet: bool) -> None:
        self._output, self._quiet = output, quiet
        self._labels: dict[Any, str] = {}
        self._plan: CasePlan | None = None
        self._bar: tqdm[Any] | None = None
        self._start = self._logged = time.monotonic()
        self._log_interval = LOG_SECONDS[0]
        self._since: tuple[Any, float, int] = (None, 0.0, 0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: Any) -> None:
        if self._bar is not None:
            self._bar.close()
        if kind is None and not self._quiet:
            self.note(f"Saved {self._output} after {time.monotonic() - self._start:.1f} s.")
        elif kind and issubclass(kind, KeyboardInterrupt) and self._labels:
            self.note(f"Saved {self._output}. Run again, without --overwrite, to resume.")

    def _write(self, text: str, stream: TextIO) -> None:
        try:
            tqdm.write(text, stream)
            stream.flush()
        except OSError as error:  # a reader that has left must not end the run
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # the latter is Windows' word
                raise

    def note(self, text: str) -> None:
        self._write(text, sys.stderr)

    def warn(self, text: str) -> None:
        self.note(f"Warning: {text}.")

    def starting(self, record: Record, resumed: bool) -> None:
        self._labels = dict(zip(record.cases, case_labels(record), strict=True))
        if resumed and not self._quiet:
            self.note(f"Resuming {self._output}.")
        if sys.stderr.isatty() and not self._quiet:
            self._bar = tqdm(
                total=1, bar_format=_BAR, unit_scale=True, dynamic_ncols=True, leave=False
            )

    def _table(self, plan: CasePlan) -> PointTable:
        """The case's table. Its header is printed when the case first comes up."""
        case, label = plan.case, self._labels[plan.record]
        is_sampled = bool(case.importance_sampling)
        table = PointTable([receiver.name for receiver in case.receivers], case.axis, is_sampled)
        if plan is not self._plan and not self._quiet:
            title = "\n" * bool(self._plan) + (f"{case.name}: {label}" if label else case.name)
            self._write(f"{title}\n{facts(plan.record.summary)}\n\n{table.heading()}", sys.stdout)
        self._plan = plan
        return table

    def point_ended(self, plan: CasePlan, receiver: str, point: float) -> None:
        table = self._table(plan)
        curve = make_curve("", "", plan.record, receiver, [point])
        if len(curve.frames) and not self._quiet:
            self._write(table.row(curve, 0), sys.stdout)

    def found(self, outcomes: list[Finding]) -> None:
        if not self._quiet:
            self._write(f"\n{findings_table(outcomes)}", sys.stdout)
        super().found(outcomes)

    def working_on(self, plan: CasePlan) -> None:
        if self._quiet:
            return
        self._table(plan)
        if not plan.error_rates.open:
            if self._since[0] != (plan, what := plan.unfinished[0].title):
                self._since = ((plan, what), 0.0, 0)
                self.note(f"Measuring {what}.")
            return
        point, jobs = next(iter(plan.error_rates.open.items()))
        job = max(jobs.values(), key=lambda job: (not job.done, job.goal - job.reached))
        now, points = time.monotonic(), plan.case.points
        if self._since[0] is not job or not self._since[2]:
            self._since = (job, now, job.reached)
        speed = (job.reached - self._since[2]) / max(now - self._since[1], 1e-9)
        left = (job.goal - job.reached) / speed if speed else float("inf")
        left = min(left, (plan.case.stop.seconds or float("inf")) - job.ledger.seconds)
        goal = min(job.goal, job.reached + int(speed * left) + 1) if speed else job.goal
        remaining = tqdm.format_interval(max(0, int(left))) if left < 1e9 else "?"
        count = "searching" if plan.case.find else f"{points.index(point) + 1}/{len(points)}"
        place = f"{point:g} dB ({count})"
        state = f"{erroneous_frames(job.tally)} bad, {remaining} left"
        if self._bar is not None:
            self._bar.total, self._bar.n = goal, job.reached
            self._bar.set_description_str(place, refresh=False)
            self._bar.set_postfix_str(state, refresh=now - self._logged > 0.1)
            self._logged = now if now - self._logged > 0.1 else self._logged
        elif now - self._logged >= self._log_interval:
            self._logged, self._log_interval = now, min(2 * self._log_interval, LOG_SECONDS[1])
            elapsed = tqdm.format_interval(now - self._start)
            self.note(f"[{elapsed}] {place}: {job.reached:,} of about {goal:,} frames, {state}")

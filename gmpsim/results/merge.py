"""Joining results files: shards of one run, or runs with different seeds."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from gmpsim.errors import InputError
from gmpsim.results.compatibility import (
    UnlikeError,
    adopt_settings,
    conflicts,
    describe_conflicts,
    find_case,
    is_anchored,
)
from gmpsim.results.curves import Results, case_labels, doubt_warnings
from gmpsim.results.disk import sole_writer
from gmpsim.results.hdf5 import newest, read_record, write_record
from gmpsim.results.labels import curve_name
from gmpsim.results.outdated import outdated_warnings
from gmpsim.results.record import CaseRecord, Cell, Record
from gmpsim.results.tables import partial_set
from gmpsim.stats.joining import Claim, conclude, distinct_frames, gather
from gmpsim.stats.ledger import Ledger
from gmpsim.stats.state import State

Claims = dict[Cell, list[Claim]]


@dataclass
class Merger:
    """A merged record, and an account of every frame that it was given but does not report."""

    record: Record
    surplus: int = 0
    """Frames that lie beyond the one where one run would have stopped."""
    inseparable: int = 0
    """Frames that share a tally with others that are counted already."""
    refused: list[tuple[str, str]] = field(default_factory=list)
    _claims: dict[CaseRecord, Claims] = field(default_factory=dict)

    def absorb(self, path: Path, record: Record) -> None:
        anchored = is_anchored(self.record, [case.coordinates for case in record.cases])
        for label, case in zip(case_labels(record), record.cases, strict=True):
            known = find_case(self.record, case, anchored)
            if known is None:
                self.record.cases.append(case)
            else:
                for name, reason in conflicts(known, case).items():
                    self.refused.append((f"{curve_name(name, label)} of {path}", reason))
                    case.discard(name)
                if case.receivers:
                    _adopt_measurements(known, case)
                    adopt_settings(known, case)
            claims, rule = self._claims.setdefault(known or case, {}), case.rule
            for cell, ledger in case.ledgers.items():
                claims.setdefault(cell, []).append(Claim(ledger, ledger.rule or rule))
        self.record.runs += [run for run in record.runs if run not in self.record.runs]

    def settle(self) -> None:
        for case, claims in self._claims.items():
            lower: dict[tuple[str, int], list[Ledger]] = {}
            for cell in sorted(claims):
                ended = lower.setdefault((cell.receiver, cell.seed), [])
                case.ledgers[cell] = ledger = self._join(case, cell, claims[cell], ended)
                ended += [] if ledger.state.is_open else [ledger]

    def _join(
        self, case: CaseRecord, cell: Cell, claims: list[Claim], ended: list[Ledger]
    ) -> Ledger:
        """`ended` holds the same curve's finished points at lower SNRs."""
        ledger = gather(claims, case.nothing)
        given = distinct_frames(claims)
        usable = min(given, ledger.total.frames)
        below = (any(case.ends_sweep(lower, claim.rule) for lower in ended) for claim in claims)
        if not ledger.promised and all(below):
            ledger.skip(case.nothing)
        elif ledger.state.is_open:
            ledger = conclude(ledger, claims, case.model(cell.receiver))
        self.inseparable += given - usable
        self.surplus += max(0, usable - ledger.total.frames)
        return ledger

    def warnings(self, output: Path) -> list[str]:
        states = [ledger.state for _, _, ledger in self.record.ledgers() if ledger.total.frames]
        texts = list(dict.fromkeys(filter(None, map(partial_set, self.record.cases))))
        texts += dict.fromkeys(t for case in self.record.cases for t in outdated_warnings(case))
        texts += doubt_warnings(Results(self.record).curves)
        if self.inseparable:
            cause = "they overlap others in a tally that cannot be split"
            texts.append(f"{self.inseparable:,} frames are left out: {cause}")
        if unfinished := states.count(State.UNFINISHED):
            advice = f"merge the other shards, or run the scenario with -o {output}"
            texts.append(f"{unfinished} points lack frames; {advice}")
        return texts

    def raise_refusal(self, output: Path) -> None:
        if self.refused:
            raise InputError(f"{output} has all but {describe_conflicts(self.refused)}")


def _adopt_measurements(known: CaseRecord, case: CaseRecord) -> None:
    """Of two for one point the first stays, unless the other is newer or has more frames."""
    known.add_rates(sorted(case.rates + known.rates, key=lambda r: (r.revision, r.frames)))
    efforts = [*case.efforts.items(), *known.efforts.items()]
    known.efforts = dict(sorted(efforts, key=lambda item: item[1].frames))
    by_age = sorted([*case.exit_charts, *known.exit_charts], key=lambda chart: chart.revision)
    charts = {(chart.receiver, chart.snr_db): chart for chart in by_age}
    known.exit_charts = [charts[key] for key in sorted(charts)]


def merge_files(inputs: list[Path], output: Path) -> Merger:
    if not inputs:
        raise InputError("there is nothing to merge")
    with sole_writer(output):
        inputs = [held, *inputs] if (held := newest(output)) else inputs
        records = [read_record(path) for path in inputs]
        merger = Merger(Record(records[-1].name, records[-1].scenario_text))
        for path, record in zip(inputs, records, strict=True):
            try:
                merger.absorb(path, record)
            except UnlikeError as error:
                raise InputError(f"cannot merge {inputs[0]} and {path}: {error}") from None
        merger.settle()
        write_record(output, merger.record)
    return merger


def merge(paths: Iterable[str | os.PathLike[str]], output: str | os.PathLike[str]) -> Results:
    """Join results files into `output`. No frame counts twice, and what `output` held is kept.

    Shards run past a target of errors or precision. That surplus is stored but not counted, so
    that the counts are those of one run.

    Raises:
        InputError: A file is unreadable, or simulates something else than the others. If only
            some curves cannot be joined, the others are, and the earliest file's version stays.
    """
    merger = merge_files([Path(path) for path in paths], Path(output))
    for text in merger.warnings(Path(output)):
        warnings.warn(text, stacklevel=2)
    merger.raise_refusal(Path(output))
    return Results(merger.record)

"""Joining results files: shards of one run, or runs with different seeds."""

import os
from collections.abc import Iterable
from pathlib import Path

from gmpsim.errors import InputError
from gmpsim.results.compatibility import UnlikeError, adopt_settings, find_case
from gmpsim.results.curves import Results
from gmpsim.results.disk import sole_writer
from gmpsim.results.hdf5 import read_record, write_record
from gmpsim.results.record import CaseRecord, Cell, Record
from gmpsim.stats.ledger import SHARD_DONE, SKIPPED, UNFINISHED, Ledger
from gmpsim.stats.stopping import StopRule


def _join_ledgers(a: Ledger, b: Ledger) -> Ledger:
    """Where frames overlap, the longer settled run is kept, and the other's are dropped."""
    longer, other = (a, b) if a.settled.frames >= b.settled.frames else (b, a)
    joined = Ledger(longer.settled, [], longer.reason, max(a.seconds, b.seconds))
    for piece in sorted(longer.pending + other.pending, key=lambda piece: -piece.tally.frames):
        joined.add(piece)
    return joined


def _settle(case: CaseRecord, rules: dict[Cell, StopRule]) -> None:
    """Apply each point's stop rule to the joined frames, as one run would have."""
    ended: set[tuple[str, int]] = set()
    for cell, ledger in sorted(case.ledgers.items()):
        if (cell.receiver, cell.seed) in ended and not ledger.settled.frames:
            ledger.reason = SKIPPED
        elif ledger.reason in (UNFINISHED, SHARD_DONE, SKIPPED) and not ledger.settle(
            rules[cell], case.model(cell.receiver)
        ):
            continue
        if case.ends_sweep(ledger, rules[cell]):
            ended.add((cell.receiver, cell.seed))


def _absorb(merged: Record, record: Record, rules: dict[CaseRecord, dict[Cell, StopRule]]) -> None:
    for case in record.cases:
        known = find_case(merged, case)
        if known is None:
            merged.cases.append(case)
        else:
            adopt_settings(known, case)
            for cell, ledger in case.ledgers.items():
                known.ledgers[cell] = _join_ledgers(known.ledger(cell), ledger)
            charted = {(chart.receiver, chart.snr_db) for chart in known.exit_charts}
            known.exit_charts += [
                c for c in case.exit_charts if (c.receiver, c.snr_db) not in charted
            ]
        rules.setdefault(known or case, {}).update(dict.fromkeys(case.ledgers, case.rule))
    merged.runs += [run for run in record.runs if run not in merged.runs]


def merge(paths: Iterable[str | os.PathLike[str]], output: str | os.PathLike[str]) -> Results:
    """Join results files into `output`. No frame counts twice, and what `output` held is kept.

    Raises:
        InputError: A file is unreadable, or simulates something else than the others.
    """
    inputs, target = [Path(path) for path in paths], Path(output)
    if not inputs:
        raise InputError("there is nothing to merge")
    with sole_writer(target):
        inputs = [target] * target.exists() + inputs
        records = [read_record(path) for path in inputs]
        merged = Record(records[-1].name, records[-1].scenario_text)
        rules: dict[CaseRecord, dict[Cell, StopRule]] = {}
        for path, record in zip(inputs, records, strict=True):
            try:
                _absorb(merged, record, rules)
            except UnlikeError as error:
                raise InputError(f"cannot merge {inputs[0]} and {path}: {error}") from None
        for case in merged.cases:
            _settle(case, rules[case])
        write_record(target, merged)
    return Results(merged)

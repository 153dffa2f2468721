"""Starting a record for a scenario, or taking up the one that an earlier run left."""

import datetime
import platform
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from gmpsim.errors import InputError
from gmpsim.link.error_patterns import can_fail_to_converge, longest_burst
from gmpsim.link.revisions import link_revisions, receiver_revisions
from gmpsim.results.compatibility import (
    UnlikeError,
    adopt_settings,
    conflicts,
    describe_conflicts,
    find_case,
    is_anchored,
    link_conflict,
)
from gmpsim.results.hdf5 import read_record
from gmpsim.results.labels import contrast, curve_name
from gmpsim.results.record import CHART_REVISION, EDITION, CaseRecord, Record
from gmpsim.scenario import Case, Scenario, Variant, folder, source, summarize, variants, warnings
from gmpsim.simd import native_width
from gmpsim.version import __version__


def describe_run(scenario: Scenario, **how: Any) -> dict[str, Any]:
    libraries = {name: import_module(name).__version__ for name in ("numpy", "numba", "h5py")}
    return {
        "started": datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds"),
        "versions": {"gmpsim": __version__, "python": platform.python_version(), **libraries},
        "machine": f"{platform.system()} {platform.machine()}, {32 * native_width(32)}-bit vectors",
        "overrides": source(scenario)[1],
        **how,
    }


class Opened(NamedTuple):
    record: Record
    """To add to."""
    cases: list[tuple[Case, CaseRecord]]
    """What to simulate: the scenario's cases, without the receivers that are refused."""
    refusal: str
    """Which curves cannot be resumed, and why; empty if all can."""


def _new_case(variant: Variant, folder: str) -> CaseRecord:
    case = variant.case
    counts = {receiver.name: case.plan(receiver).iterations for receiver in case.receivers}
    return CaseRecord(
        case.resolved()
        | {
            "importance_sampling": bool(case.importance_sampling),
            "array_gain_db": case.array_gain_db,
        },
        variant.coordinates,
        summarize(case),
        case.esn0_minus_ebn0_db,
        {receiver.name: can_fail_to_converge(case, receiver) for receiver in case.receivers},
        case.set_size,
        link_revisions(case),
        {receiver.name: receiver_revisions(case, receiver) for receiver in case.receivers},
        warnings(case),
        dict.fromkeys(counts, EDITION),
        iterations={name: count for name, count in counts.items() if count < case.iterations},
        bursts={r.name: bits for r in case.receivers if (bits := longest_burst(case, r))},
        folder=folder,
    )


def _find_or_add_case(
    record: Record, new: CaseRecord, redo: bool, anchored: bool
) -> tuple[CaseRecord, dict[str, str]]:
    """The record's case for a new one, and the receivers that must leave it as it is."""
    old = find_case(record, new, anchored)
    if old is None:
        record.cases.append(new)
        return new, {}
    if (seed := new.settings["seed"]) not in old.seeds:
        raise UnlikeError(f"seed differs ({old.settings['seed']}, then {seed})")
    if redo and link_conflict(old, new):
        record.cases[record.cases.index(old)] = new
        return new, {}
    refused = conflicts(old, new)
    for name in refused:
        (old if redo else new).discard(name)
    if new.receivers:
        if options := new.settings["exit"]:
            alike = old.settings["exit"] == options
            old.exit_charts = [
                chart
                for chart in old.exit_charts
                if alike
                and (chart.revision == CHART_REVISION or chart.receiver not in new.receivers)
            ]
        adopt_settings(old, new)
    return old, {} if redo else refused


def open_record(scenario: Scenario, earlier: Path | None, redo: bool) -> Opened:
    """With `redo`, the curves that cannot be resumed are discarded, and so start afresh."""
    record = read_record(earlier) if earlier else Record(scenario.name, "")
    record.name, record.scenario_text = scenario.name, source(scenario)[0]
    cases, refusals = [], []
    coordinates = [variant.coordinates for variant in variants(scenario)]
    labels, anchored = contrast(coordinates), is_anchored(record, coordinates)
    for label, variant in zip(labels, variants(scenario), strict=True):
        try:
            counts, refused = _find_or_add_case(
                record, _new_case(variant, folder(scenario)), redo, anchored
            )
        except UnlikeError as error:
            advice = "choose another output, or start afresh with --overwrite"
            raise InputError(f"{earlier} holds another scenario: {error}; {advice}") from None
        refusals += [(curve_name(name, label), reason) for name, reason in refused.items()]
        if receivers := tuple(r for r in variant.case.receivers if r.name not in refused):
            cases.append((variant.case.model_copy(update={"receivers": receivers}), counts))
    advice = "--redo discards only those counts, and simulates them afresh"
    refusal = f"{earlier} cannot be resumed for {describe_conflicts(refusals)}; {advice}"
    return Opened(record, cases, refusal if refusals else "")

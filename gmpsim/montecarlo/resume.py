"""Starting a record for a scenario, or taking up the one that an earlier run left."""

import datetime
import platform
from importlib import import_module
from pathlib import Path
from typing import Any

from gmpsim.errors import InputError
from gmpsim.results.compatibility import UnlikeError, adopt_settings, find_case
from gmpsim.results.hdf5 import read_record
from gmpsim.results.record import CaseRecord, Record
from gmpsim.scenario import Scenario, Variant, source, summarize, variants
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


def _place(record: Record, variant: Variant) -> CaseRecord:
    case = variant.case
    new = CaseRecord(
        case.resolved()
        | {"importance_sampling": case.weighted, "array_gain_db": case.array_gain_db},
        variant.coordinates,
        summarize(case),
        case.esn0_minus_ebn0_db,
        {receiver.name: case.can_collapse(receiver) for receiver in case.receivers},
    )
    old = find_case(record, new)
    if old is None:
        record.cases.append(new)
        return new
    if case.seed not in old.seeds:
        raise UnlikeError(f"seed differs ({old.settings['seed']}, then {case.seed})")
    if old.settings.get("exit") != new.settings.get("exit") and new.settings.get("exit"):
        old.exit_charts.clear()
    adopt_settings(old, new)
    return old


def open_record(scenario: Scenario, earlier: Path | None) -> tuple[Record, list[CaseRecord]]:
    """The record to add to, and its case for each of the scenario's."""
    record = read_record(earlier) if earlier else Record(scenario.name, "")
    record.name, record.scenario_text = scenario.name, source(scenario)[0]
    try:
        return record, [_place(record, variant) for variant in variants(scenario)]
    except UnlikeError as error:
        advice = "choose another output, or start afresh with --overwrite"
        raise InputError(f"{earlier} holds another scenario: {error}; {advice}") from None

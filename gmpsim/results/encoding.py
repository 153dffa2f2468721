"""A record as named arrays: the part of a results file that gmpsim itself reads back."""

import functools
import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmpsim.options import Revision
from gmpsim.results.added_keys import ADDED_SECTIONS, completed
from gmpsim.results.record import CaseRecord, Cell, Effort, ExitChart, Rate, Record, Revisions
from gmpsim.stats.ledger import Ledger, Piece
from gmpsim.stats.populations import NO_POPULATIONS
from gmpsim.stats.state import State
from gmpsim.stats.stopping import StopRule
from gmpsim.stats.tally import GROUPS, SUMS, Tally

Arrays = Mapping[str, NDArray[Any]]
TEXTS = ("scenario_text", "cases", "runs", "ledgers")
NUMBERS = ("ledger", "start", "frames", *SUMS)
POPULATIONS = ("population_piece", "populations")
"""Only a file with points from splitting has these."""
LATER_SUMS = ("tap_error", "tap_error_squares", "worst_frames", "frame_error_groups")
"""A file may lack these."""
_CURVES = ("prior", "equalizer", "decoder", "trajectory")


def as_text(value: Any) -> NDArray[np.bytes_]:
    text = value if isinstance(value, str) else json.dumps(value, default=np.ndarray.tolist)
    return np.array(text.encode(errors="replace"))


def digest(arrays: Arrays) -> str:
    """HDF5 does not notice damaged data; this does."""
    names = (name for name in TEXTS + NUMBERS + POPULATIONS if name in arrays)
    return hashlib.sha256(b"".join(arrays[name].tobytes() for name in names)).hexdigest()


def encode(record: Record) -> Arrays:
    """Each ledger gives one row for its settled frames, then one for each pending piece."""
    cases = [
        {
            "settings": case.settings,
            "coordinates": case.coordinates,
            "summary": case.summary,
            "esn0_minus_ebn0_db": case.esn0_minus_ebn0_db,
            "can_collapse": case.may_not_converge,
            "set_size": case.set_size,
            "revisions": case.revisions,
            "receiver_revisions": case.receiver_revisions,
            "warnings": case.warnings,
            "editions": case.editions,
            "exit_charts": [asdict(chart) for chart in case.exit_charts],
            "rates": case.rates,
            "efforts": [(*key, *effort) for key, effort in case.efforts.items()],
            "iterations": case.iterations,
            "error_bounds": list(case.error_bounds.items()),
            "bursts": case.bursts,
            "folder": case.folder,
        }
        for case in record.cases
    ]
    ledgers: list[dict[str, Any]] = []
    rows: list[tuple[int, Piece]] = []
    for index, cell, ledger in record.ledgers():
        rows += [(len(ledgers), piece) for piece in (Piece(0, ledger.settled), *ledger.pending)]
        rule = ledger.rule and ledger.rule.resolved()
        state = {"reason": ledger.state.value, "promised": ledger.promised, "rule": rule}
        ledgers.append({"case": index, **cell._asdict(), **state, "seconds": ledger.seconds})
    texts = (record.scenario_text, cases, record.runs, ledgers)
    arrays: dict[str, NDArray[Any]] = dict(zip(TEXTS, map(as_text, texts), strict=True))
    arrays["ledger"] = np.array([owner for owner, _ in rows], "<i8")
    arrays["start"] = np.array([piece.start for _, piece in rows], "<i8")
    arrays["frames"] = np.array([piece.tally.frames for _, piece in rows], "<i8")
    iterations = max(case.settings["iterations"] for case in record.cases)
    for name, blank in Tally.empty(iterations).sums.items():
        arrays[name] = np.zeros((len(rows), *blank.shape), blank.dtype.newbyteorder("<"))
        for row, (_, piece) in zip(arrays[name], rows, strict=True):
            values = piece.tally[name]
            row[: len(values)] = values
    tables = [piece.tally.population_table for _, piece in rows]
    if any(counts := list(map(len, tables))):
        arrays["population_piece"] = np.repeat(np.arange(len(rows)), counts).astype("<i8")
        arrays["populations"] = np.concatenate(tables).astype("<f8")
    return arrays


def _revisions(stored: Mapping[str, list[Any]]) -> Revisions:
    return {key: Revision(*pair) for key, pair in stored.items()}


@functools.lru_cache(maxsize=16)
def _rule(text: str) -> StopRule:
    return StopRule.model_validate(json.loads(text))


def decode(arrays: Arrays) -> Record:
    unknown = np.where(arrays["frames"][:, None], np.nan, np.zeros_like(arrays["bit_sum"]))
    none = {"worst_frames": np.zeros((*unknown.shape, GROUPS), np.int64)}
    ungrouped = np.zeros((*unknown.shape, GROUPS))
    ungrouped[arrays["frame_sum"] > 0] = np.nan
    defaults: dict[str, NDArray[Any]] = dict.fromkeys(LATER_SUMS, unknown)
    arrays = {**defaults, **none, "frame_error_groups": ungrouped, **arrays}
    text, *rest = (arrays[name].item().decode() for name in TEXTS)
    cases, runs, ledgers = map(json.loads, rest)
    record = Record(cases[0]["settings"]["name"], text, runs=runs)
    # A file from before format 3 does not say which release made which curve.
    edition = 1 if any(run["versions"]["gmpsim"].startswith("0.1.") for run in runs) else 2
    for case in cases:
        case.setdefault("editions", dict.fromkeys(case["can_collapse"], edition))
        charts = [
            ExitChart(**chart | {key: np.array(chart[key]) for key in _CURVES})
            for chart in case.pop("exit_charts")
        ]
        case["may_not_converge"] = case.pop("can_collapse")
        case["error_bounds"] = dict(case.get("error_bounds", []))
        case["rates"] = [Rate(*row) for row in case.get("rates", [])]
        case["efforts"] = {(r, p): Effort(*rest) for r, p, *rest in case.get("efforts", [])}
        case["settings"], case["coordinates"] = completed([case["settings"], case["coordinates"]])
        case["settings"] = ADDED_SECTIONS | case["settings"]
        case["revisions"] = _revisions(case["revisions"])
        by_name = case["receiver_revisions"].items()
        case["receiver_revisions"] = {name: _revisions(stored) for name, stored in by_name}
        record.cases.append(CaseRecord(**case, exit_charts=charts))
    populations = arrays.get("populations", NO_POPULATIONS)
    edges = np.searchsorted(
        arrays.get("population_piece", []), np.arange(len(arrays["ledger"]) + 1)
    )
    for row, owner in enumerate(arrays["ledger"]):
        entry = ledgers[owner]
        case = record.cases[entry["case"]]
        cell = Cell(entry["receiver"], entry["point"], entry["seed"])
        sums = {name: arrays[name][row, : case.settings["iterations"]] for name in SUMS}
        tally = Tally(int(arrays["frames"][row]), sums, populations[edges[row] : edges[row + 1]])
        if cell in case.ledgers:
            case.ledgers[cell].pending.append(Piece(int(arrays["start"][row]), tally))
        else:
            state, rule = State(entry["reason"]), entry["rule"]
            rule = rule and _rule(json.dumps(rule))
            case.ledgers[cell] = Ledger(tally, [], state, entry["seconds"], entry["promised"], rule)
    return record

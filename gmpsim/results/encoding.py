"""A record as named arrays: the part of a results file that gmpsim itself reads back."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmpsim.results.record import CaseRecord, Cell, ExitChart, Record
from gmpsim.stats.ledger import Ledger, Piece
from gmpsim.stats.tally import ARRAYS, Tally

Arrays = Mapping[str, NDArray[Any]]
TEXTS = ("scenario_text", "cases", "runs", "ledgers")
NUMBERS = ("ledger", "start", "frames", *ARRAYS)
_CURVES = ("prior", "equalizer", "decoder", "trajectory")


def _text(value: Any) -> NDArray[np.bytes_]:
    text = value if isinstance(value, str) else json.dumps(value, default=np.ndarray.tolist)
    return np.array(text.encode(errors="replace"))


def digest(arrays: Arrays) -> str:
    """HDF5 does not notice damaged data; this does."""
    return hashlib.sha256(b"".join(arrays[name].tobytes() for name in TEXTS + NUMBERS)).hexdigest()


def encode(record: Record) -> Arrays:
    """Each ledger gives one row for its settled frames, then one for each pending piece."""
    cases = [
        {
            "settings": case.settings,
            "coordinates": case.coordinates,
            "summary": case.summary,
            "esn0_minus_ebn0_db": case.esn0_minus_ebn0_db,
            "can_collapse": case.can_collapse,
            "exit_charts": [asdict(chart) for chart in case.exit_charts],
        }
        for case in record.cases
    ]
    ledgers: list[dict[str, Any]] = []
    rows: list[tuple[int, Piece]] = []
    for index, cell, ledger in record.ledgers():
        rows += [(len(ledgers), piece) for piece in (Piece(0, ledger.settled), *ledger.pending)]
        ledgers.append(
            {"case": index, **cell._asdict(), "reason": ledger.reason, "seconds": ledger.seconds}
        )
    texts = (record.scenario_text, cases, record.runs, ledgers)
    arrays: dict[str, NDArray[Any]] = dict(zip(TEXTS, map(_text, texts), strict=True))
    arrays["ledger"] = np.array([owner for owner, _ in rows], "<i8")
    arrays["start"] = np.array([piece.start for _, piece in rows], "<i8")
    arrays["frames"] = np.array([piece.tally.frames for _, piece in rows], "<i8")
    iterations = max(case.settings["iterations"] for case in record.cases)
    for name in ARRAYS:
        arrays[name] = np.zeros((len(rows), iterations), "<i8" if "errors" in name else "<f8")
        for row, (_, piece) in zip(arrays[name], rows, strict=True):
            values = getattr(piece.tally, name)
            row[: len(values)] = values
    return arrays


def decode(arrays: Arrays) -> Record:
    text, *rest = (arrays[name].item().decode() for name in TEXTS)
    cases, runs, ledgers = map(json.loads, rest)
    record = Record(cases[0]["settings"]["name"], text, runs=runs)
    for case in cases:
        charts = [
            ExitChart(**chart | {key: np.array(chart[key]) for key in _CURVES})
            for chart in case.pop("exit_charts")
        ]
        record.cases.append(CaseRecord(**case, exit_charts=charts))
    for row, owner in enumerate(arrays["ledger"]):
        entry = ledgers[owner]
        case = record.cases[entry["case"]]
        cell = Cell(entry["receiver"], entry["point"], entry["seed"])
        values = (arrays[name][row, : case.settings["iterations"]] for name in ARRAYS)
        tally = Tally(int(arrays["frames"][row]), *values)
        if cell in case.ledgers:
            case.ledgers[cell].pending.append(Piece(int(arrays["start"][row]), tally))
        else:
            case.ledgers[cell] = Ledger(tally, [], entry["reason"], entry["seconds"])
    return record

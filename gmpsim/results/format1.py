"""Reading results files of format 1, which kept neither revisions nor sums by group."""

import json
import re
from typing import Any

import numpy as np

from gmpsim.options import Revision
from gmpsim.results import encoding
from gmpsim.results.record import CaseRecord, Record
from gmpsim.stats.tally import GROUPS

ARRAYS = (
    *("scenario_text", "cases", "runs", "ledgers", "ledger", "start", "frames"),
    *("bit_errors", "frame_errors", "bit_sum", "bit_squares", "bit_peak"),
    *("frame_sum", "frame_squares", "frame_peak", "information_loss"),
)
_WHOLE_PASSES = "its frames are spread over the whole set"


def _added_to_case(case: dict[str, Any]) -> dict[str, Any]:
    size = re.search(r"; ([0-9,]+) (?:from|fixed Rayleigh) ", case["summary"]["channel"])
    return {
        "set_size": int(size[1].replace(",", "")) if size else 1,
        "revisions": {},
        "receiver_revisions": {name: {} for name in case["can_collapse"]},
        "warnings": [],
    }


def _accept_whole_passes(case: CaseRecord) -> None:
    """Whole passes over a set of channels hold the same frames in either order."""
    for name in case.receivers:
        ledgers = [ledger for cell, ledger in case.ledgers.items() if cell.receiver == name]
        if not any(ledger.settled.frames % case.set_size or ledger.reported for ledger in ledgers):
            case.receiver_revisions[name]["set of channels"] = Revision(2, _WHOLE_PASSES)
            for ledger in ledgers:
                ledger.pending.clear()


def decode(arrays: encoding.Arrays) -> Record:
    cases, ledgers = (json.loads(arrays[name].item()) for name in ("cases", "ledgers"))
    groups = np.zeros((*arrays["bit_sum"].shape, GROUPS))
    groups[arrays["bit_sum"] > 0] = np.nan
    changes = {
        "cases": encoding.as_text([case | _added_to_case(case) for case in cases]),
        "ledgers": encoding.as_text([ledger | {"promised": 0, "rule": None} for ledger in ledgers]),
        "bit_groups": groups,
    }
    record = encoding.decode({**arrays, **changes})
    for case in record.cases:
        if case.set_size > 1:
            _accept_whole_passes(case)
    return record

"""Telling, from a record alone, which curves hold counts that a later release has corrected."""

from typing import Any

import numpy as np

from gmpsim.options.residue import SINGLE_RESIDUE
from gmpsim.results.outdated_charts import chart_warnings
from gmpsim.results.record import CaseRecord


def _sent_systematic_twice(code: dict[str, Any]) -> bool:
    has_spare_row = len(code.get("puncture") or ()) > len(code.get("generators", ()))
    return code.get("feedback") in code.get("generators", ()) and not has_spare_row


def _took_one_tail_biting_pass(code: dict[str, Any], info_bits: int) -> bool:
    if code.get("termination") != "tail-biting":
        return False
    polynomials = [*code["generators"], code["feedback"] or 0]
    length = max(int(str(digits), 8) for digits in polynomials).bit_length()
    return length > 1 and info_bits >= 24 * length


def _is_complex_line(modulation: dict[str, Any]) -> bool:
    points = np.array(modulation.get("points", [1])).astype(complex).ravel()
    across = (points / points[np.abs(points).argmax()]).imag
    return bool(points.imag.any() and np.abs(across).max() < SINGLE_RESIDUE)


def outdated(case: CaseRecord, receiver: str) -> str:
    """The feature whose first revision made this curve wrong; empty if there is none."""
    settings, channel = case.settings, case.settings["channel"]
    kind = next(entry["type"] for entry in settings["receivers"] if entry["name"] == receiver)
    used = {
        "set of channels": case.set_size > 1,
        "early stop": settings["early_stop"] and settings["iterations"] > 2,
        "importance sampling": case.weighted and kind == "awgn",
        "code": _sent_systematic_twice(settings["code"]),
        "decoder": _took_one_tail_biting_pass(settings["code"], settings["info_bits"]),
        "modulation": _is_complex_line(settings["modulation"]),
        "channel": channel["type"] in ("tdl-a", "tdl-b", "tdl-c")
        and channel["k_factor"] * channel["delay_spread"] > 0,
    }
    corrected = case.revisions | case.receiver_revisions[receiver]
    return next((key for key, is_used in used.items() if is_used and key not in corrected), "")


def outdated_warnings(case: CaseRecord) -> list[str]:
    names: dict[str, list[str]] = {}
    for receiver in case.receivers:
        names.setdefault(outdated(case, receiver), []).append(receiver)
    return [
        f"the counts of {', '.join(receivers)} may be wrong, since gmpsim has corrected its "
        f"{feature} after they were made; run the scenario again with --redo"
        for feature, receivers in names.items()
        if feature
    ] + chart_warnings(case)

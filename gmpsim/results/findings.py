"""What each search of `find` has come to."""

from collections.abc import Sequence
from typing import NamedTuple

from gmpsim.results.curves import Curve, Rate
from gmpsim.results.labels import curve_name
from gmpsim.results.tables import aligned, scientific
from gmpsim.stats.decibels import SnrInterval
from gmpsim.stats.search import Goal
from gmpsim.stats.state import State


class Finding(NamedTuple):
    name: str
    goal: Goal
    snr: SnrInterval
    problem: str
    """Why the goal is not met, as words that follow the name; empty if it is."""
    doubt: str


def _problem(curve: Curve, goal: Goal, snr: SnrInterval) -> str:
    rate = "ber" if goal.ber else "fer"
    if goal.is_met(snr):
        return ""
    if not len(curve.frames) or State.UNFINISHED.value in curve.stop_reason:
        return "has not finished its search; run it again"
    value, low = (getattr(curve, rate + end)[:, -1] for end in ("", "_low"))
    if low[-1] > goal.target:
        floor = f"{rate.upper()} is still {scientific(value[-1], 1)} at {curve.snr_db[-1]:g} dB"
        return f"never reaches {goal.target:g}: its {floor}"
    if value.max() < goal.target:
        return f"is below {goal.target:g} at every SNR, down to {curve.snr_db[0]:g} dB"
    return f"is not known within {goal.within_db:g} dB; raise `stop.max_frames`, or `find.max_db`"


def findings(curves: Sequence[Curve]) -> list[Finding]:
    found = []
    for curve in curves:
        if options := curve.settings.get("find"):
            goal = Goal.model_validate(options)
            rate: Rate = "ber" if goal.ber else "fer"
            snr = curve.crossing(goal.target, rate=rate)
            doubt = curve.crossing_doubt(goal.target, rate=rate)
            name = curve_name(curve.receiver, curve.case)
            found.append(Finding(name, goal, snr, _problem(curve, goal, snr), doubt))
    return found


def findings_table(found: Sequence[Finding]) -> str:
    rows = [
        [f.name, f.goal.describe(), f.snr.describe() + (", in doubt" if f.doubt else "")]
        for f in found
    ]
    return aligned([["receiver", "sought", "SNR (95%)"], *rows])

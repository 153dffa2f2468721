"""Saying where an early iteration's decoder has had only a part of its budget.

Such a result is worse than that of a receiver that does not iterate, so it overstates the gain.
"""

from collections.abc import Iterable

from gmpsim.options.budget import FAIR_BASELINE, Shortfall, shortfall
from gmpsim.results.curves import Curve
from gmpsim.results.labels import curve_name

ADVICE = (
    "That is no fair baseline for a receiver that does not iterate; "
    f"for one, run with {FAIR_BASELINE}"
)
_MOST_NAMED = 6


def shortfall_of(curve: Curve, iteration: int) -> Shortfall | None:
    """After this iteration, counted from 1. It needs only settings that every release stores."""
    receiver = next(r for r in curve.settings["receivers"] if r["name"] == curve.receiver)
    if receiver.get("decoder"):
        return None
    return shortfall(curve.settings["code"], curve._iterations, iteration)


def baseline_note(shown: Iterable[tuple[Curve, int]]) -> str:
    """Sentences on these curves at these iterations, with no final stop; empty if all are fair."""
    names: dict[tuple[int, Shortfall], dict[str, None]] = {}
    for curve, iteration in shown:
        if lacking := shortfall_of(curve, iteration):
            named = curve_name(curve.receiver, curve.case)
            names.setdefault((iteration, lacking), {})[named] = None
    sentences = []
    for (iteration, lacking), curves in names.items():
        listed = "; ".join(list(curves)[:_MOST_NAMED])
        if len(curves) > _MOST_NAMED:
            listed += f" and {len(curves) - _MOST_NAMED} more"
        sentences.append(
            f"After iteration {iteration}, the decoder of {listed} has had only {lacking} "
            "decoder iterations. "
        )
    return "".join(sentences) + ADVICE if sentences else ""

"""Doubts: reasons why a point may be wrong beyond its interval. They go wherever the point goes."""

from gmpsim.results.outdated import outdated
from gmpsim.results.record import CaseRecord
from gmpsim.stats import populations
from gmpsim.stats.intervals import effective_errors, is_contradicted
from gmpsim.stats.tally import Tally

MARK = "†"
"""Follows a figure that rests on a doubtful point."""
_FEW_EFFECTIVE_ERRORS = 10


def point_doubt(case: CaseRecord, receiver: str, tally: Tally) -> str:
    """Empty if there is none."""
    if feature := outdated(case, receiver):
        return f"gmpsim has corrected its {feature} since these counts were made"
    if found := tally.populations:
        return populations.doubt(found, is_contradicted(tally))
    effective = effective_errors(tally["bit_sum"], tally["bit_squares"])[-1]
    if case.is_weighted(receiver) and 0 < effective < _FEW_EFFECTIVE_ERRORS:
        return "a few frames carry the estimate"
    return ""

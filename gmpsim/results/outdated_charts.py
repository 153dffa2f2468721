"""Telling, from a record alone, which EXIT charts a later release has corrected."""

from gmpsim.results.corrections import StoredCurve
from gmpsim.results.record import CaseRecord, ExitChart

_ALL_ITERATIONS_REVISION = 3
_OLD_PASSES = 6
"""Before that revision, a stage with state was run at most so many times on each input."""
_DETECTORS_WITH_STATE = ("ep", "sum-product", "gmp-loopy")


def was_cut_short(case: CaseRecord, chart: ExitChart) -> bool:
    """Whether its detector or decoder had fewer iterations than in the run."""
    if chart.revision >= _ALL_ITERATIONS_REVISION or case.settings["iterations"] <= _OLD_PASSES:
        return False
    receiver = next(r for r in case.settings["receivers"] if r["name"] == chart.receiver)
    keeps_messages = not case.settings["code"].get("restart", True) and not receiver.get("decoder")
    return keeps_messages or receiver["type"] in _DETECTORS_WITH_STATE


def _padding_warnings(case: CaseRecord) -> list[str]:
    """That revision gave the padding its priors too."""
    old = (chart for chart in case.exit_charts if chart.revision < _ALL_ITERATIONS_REVISION)
    if not any(StoredCurve(case, chart.receiver).has_much_padding for chart in old):
        return []
    cause = "gave the padding no priors, so their thresholds may be too high"
    return [f"the EXIT charts {cause}; run the scenario again to measure them anew"]


def chart_warnings(case: CaseRecord) -> list[str]:
    return _iteration_warnings(case) + _padding_warnings(case)


def _iteration_warnings(case: CaseRecord) -> list[str]:
    names = dict.fromkeys(c.receiver for c in case.exit_charts if was_cut_short(case, c))
    if not names:
        return []
    return [
        f"the EXIT chart of {', '.join(names)} had only {_OLD_PASSES} of the run's "
        f"{case.settings['iterations']} iterations, so its threshold may be too high; run the "
        "scenario again to measure it anew"
    ]

"""Warning of what a record holds from before a correction."""

from gmpsim.results.corrections import CORRECTIONS, Correction, StoredCurve
from gmpsim.results.outdated_charts import chart_warnings
from gmpsim.results.rates import former_link
from gmpsim.results.record import CaseRecord


def corrections_since(case: CaseRecord, receiver: str) -> list[Correction]:
    """Those that touch this curve, and came after its counts were made or last resumed."""
    later = [each for each in CORRECTIONS if each.edition > case.editions[receiver]]
    curve = StoredCurve(case, receiver)
    return [correction for correction in later if correction.touches(curve)]


def outdated(case: CaseRecord, receiver: str) -> str:
    """The feature whose correction shows this curve to be wrong; empty if there is none."""
    return next((each.feature for each in corrections_since(case, receiver) if not each.remark), "")


def _count_warnings(case: CaseRecord) -> list[str]:
    names: dict[Correction, list[str]] = {}
    for receiver in case.receivers:
        for correction in corrections_since(case, receiver):
            names.setdefault(correction, []).append(receiver)
    texts = []
    for (_, feature, _, remark), receivers in names.items():
        counts, change = (
            f"the counts of {', '.join(receivers)}",
            f"gmpsim has corrected its {feature}",
        )
        if remark:
            advice = "running the scenario again shows whether they need --redo"
            texts.append(f"{change} after {counts} were made; {remark}, and {advice}")
        else:
            advice = "run the scenario again with --redo"
            texts.append(f"{counts} may be wrong, since {change} after they were made; {advice}")
    return texts


def _rate_warnings(case: CaseRecord) -> list[str]:
    links = dict.fromkeys(filter(None, (former_link(case, rate) for rate in case.rates)))
    return [
        f"its information rates are those of the {link}; run the scenario again to measure its own"
        for link in links
    ]


def _bound_warnings(case: CaseRecord) -> list[str]:
    """The bound took every channel for Rayleigh fading on independent antennas."""
    if not case.error_bounds or max(case.editions.values()) >= 3:
        return []
    channel = case.settings["channel"]
    is_rayleigh = "; Rayleigh," in case.summary["channel"]
    if is_rayleigh and not channel["tx_correlation"] and not channel["rx_correlation"]:
        return []
    return ["its `mse_bound` is no bound on this channel; run the scenario again to replace it"]


def outdated_warnings(case: CaseRecord) -> list[str]:
    of_measurements = chart_warnings(case) + _rate_warnings(case) + _bound_warnings(case)
    return _count_warnings(case) + of_measurements

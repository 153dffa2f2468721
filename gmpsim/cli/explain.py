"""What `gmpsim check` prints."""

from gmpsim.results.labels import contrast
from gmpsim.results.tables import aligned, facts
from gmpsim.scenario import Case, Scenario, summarize, variants


def _points(case: Case) -> str:
    rows = [["Eb/N0 (dB)", "Es/N0 (dB)", "N0", "precision"]]
    for point in case.points:
        esn0 = case.esn0(point)
        precisions = ("single" if bits == 32 else "double" for bits in case.by_precision(point))
        decibels = (f"{value:10.2f}" for value in (esn0 - case.esn0_minus_ebn0_db, esn0))
        rows.append([*decibels, f"{10 ** (-esn0 / 10):.5g}", ", ".join(precisions)])
    return aligned(rows)


def explain(scenario: Scenario) -> str:
    cases = variants(scenario)
    parts = []
    for label, (_, case) in zip(contrast([v.coordinates for v in cases]), cases, strict=True):
        memory = {"memory": f"{case.memory_bytes() / 2**20:,.1f} MB of arrays for each worker"}
        title = f"{scenario.name}: {label}" if label else scenario.name
        parts.append(f"{title}\n{facts(summarize(case) | memory)}\n\n{_points(case)}")
    return "\n\n".join(parts)

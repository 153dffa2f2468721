"""What `gmpsim check` prints."""

from gmpsim.link.cost import frame_seconds, shared_bytes
from gmpsim.link.sizing import choose_width
from gmpsim.results.labels import contrast
from gmpsim.results.tables import aligned, facts
from gmpsim.scenario import Case, Scenario, summarize, variants
from gmpsim.simd import native_width


def _points(case: Case) -> str:
    rows = [["Eb/N0 (dB)", "Es/N0 (dB)", "N0", "precision"]]
    for point in case.points:
        esn0 = case.esn0(point)
        precisions = ("single" if bits == 32 else "double" for bits in case.by_precision(point))
        decibels = (f"{value:10.2f}" for value in (esn0 - case.esn0_minus_ebn0_db, esn0))
        rows.append([*decibels, f"{10 ** (-esn0 / 10):.5g}", ", ".join(precisions)])
    return aligned(rows)


def _duration(seconds: float) -> str:
    units = (("hours", 3600), ("minutes", 60), ("s", 1), ("ms", 1e-3), ("µs", 1e-6))
    name, size = next((unit for unit in units if seconds >= unit[1]), units[-1])
    return f"{float(f'{seconds / size:.1g}'):g} {name}"


def _costs(case: Case) -> dict[str, str]:
    seconds = sum(
        frame_seconds(case, receivers, min(choose_width(case, receivers, bits), native_width(bits)))
        for bits, receivers in case.by_precision(case.points[-1]).items()
    )
    each, once = (size / 2**20 for size in (case.memory_bytes(), shared_bytes(case)))
    return {
        "memory": f"{each:,.1f} MB for each worker, and {once:,.0f} MB once",
        "time": f"very roughly {_duration(seconds)} a frame on one core, for all receivers"
        + ("; splitting takes some hundreds of times that" if case.importance_sampling else ""),
    }


def explain(scenario: Scenario) -> str:
    cases = variants(scenario)
    parts = []
    for label, (_, case) in zip(contrast([v.coordinates for v in cases]), cases, strict=True):
        title = f"{scenario.name}: {label}" if label else scenario.name
        parts.append(f"{title}\n{facts(summarize(case) | _costs(case))}\n\n{_points(case)}")
    return "\n\n".join(parts)

"""What `gmpsim show` prints."""

import functools
import math
import re
import textwrap
import warnings
from collections.abc import Iterator
from typing import Any

from gmpsim.errors import InputError
from gmpsim.options.budget import baseline_fact
from gmpsim.results.baseline import baseline_note, shortfall_of
from gmpsim.results.curves import Curve, Target, case_labels, make_curve
from gmpsim.results.findings import findings
from gmpsim.results.labels import settings_in, spellings
from gmpsim.results.markup import Label, latex_table, markdown_table, tex
from gmpsim.results.outdated import outdated_warnings
from gmpsim.results.outdated_charts import was_cut_short
from gmpsim.results.rates import RATE_ARRAYS, rate_curves
from gmpsim.results.record import CaseRecord, ExitChart, Record
from gmpsim.results.tables import (
    AXIS_NAMES,
    WIDTH,
    PointTable,
    aligned,
    compared_iterations,
    doubt_note,
    facts,
    needed_doubts,
    needed_rows,
    needed_snr,
    partial_set,
    scientific,
    with_baseline_note,
)
from gmpsim.results.versus import Versus
from gmpsim.stats.decibels import SnrInterval
from gmpsim.stats.state import State

_RUNS_SHOWN = 5


def _counts(case: CaseRecord, curves: list[Curve], iteration: int) -> str:
    table = PointTable(case.receivers, case.axis, case.settings["importance_sampling"])
    rows = [table.row(c, point, iteration - 1) for c in curves for point in range(len(c.frames))]
    if any(ledger.state is State.SKIPPED for ledger in case.ledgers.values()):
        rows.append("Higher SNRs were skipped where a point fell below min_ber.")
    text = "\n".join([f"After iteration {iteration}:", table.heading(), *rows])
    return with_baseline_note(text, [(curve, iteration) for curve in curves])


def _threshold(case: CaseRecord, chart: ExitChart) -> str:
    if was_cut_short(case, chart):
        return "measured with too few iterations; run it again"
    if math.isnan(chart.threshold_db):
        return "not found"
    if chart.revision == 1:
        return f"near {chart.threshold_db:.0f} dB; run it again for an interval"
    return SnrInterval(
        chart.threshold_db, chart.threshold_low_db, chart.threshold_high_db
    ).describe()


def _thresholds(case: CaseRecord) -> str:
    rows = [["receiver", f"{AXIS_NAMES[case.axis]} where the EXIT tunnel opens (95%)"]]
    thresholds = {chart.receiver: _threshold(case, chart) for chart in case.exit_charts}
    rows += map(list, thresholds.items())
    return aligned(rows) if case.exit_charts else ""


def _searches(curves: list[Curve]) -> str:
    texts = (f"{found.name} {found.problem}." for found in findings(curves) if found.problem)
    return "\n".join(textwrap.fill(text, WIDTH) for text in texts)


def _estimates(case: CaseRecord, curves: list[Curve], iteration: int) -> str:
    rows = [
        [curve.receiver, f"{snr:g}", *(scientific(x) if x > 0 else "" for x in errors)]
        for curve in curves
        for snr, *errors in zip(
            curve.snr_db, curve.mse[:, 0], curve.mse[:, iteration - 1], curve.mse_bound, strict=True
        )
        if errors[0] > 0
    ]
    heading = ["receiver", AXIS_NAMES[case.axis], "taps' MSE, it. 1", f"it. {iteration}", "bound"]
    return aligned([heading, *rows]) if rows else ""


def _rates(case: CaseRecord) -> str:
    rows = [
        [curve.measure, f"{snr:.2f}", f"{rate:.4f}", f"{low:.4f}..{high:.4f}"]
        for curve in rate_curves("", "", case)
        for snr, rate, low, high in zip(*(getattr(curve, n) for n in RATE_ARRAYS), strict=True)
    ]
    heading = ["measure", "Es/N0", "bits a symbol time", "95% interval"]
    return aligned([heading, *rows]) if rows else ""


def _warnings(case: CaseRecord) -> str:
    texts = filter(None, [*outdated_warnings(case), *case.warnings, partial_set(case)])
    return "\n".join(textwrap.fill(f"Warning: {text}.", WIDTH) for text in texts)


def _run(run: dict[str, Any]) -> dict[str, str]:
    how = [f"workers: {run['workers']}", run["machine"]]
    how += ["shard {}/{}".format(*run["shard"])] if run["shard"][1] > 1 else []
    how += [f"--set {override}" for override in run["overrides"]]
    how.append(", ".join(f"{name} {version}" for name, version in run["versions"].items()))
    return {run["started"][:23].replace("T", " "): "; ".join(how)}


def _cases(
    record: Record, iteration: int | None, versus: str | None
) -> Iterator[tuple[str, CaseRecord, list[Curve], Versus, int]]:
    """Each case with its label, its curves, what to measure gaps from, and the iteration."""
    most = max(case.settings["iterations"] for case in record.cases)
    if iteration and iteration > most:
        raise InputError(f"there is no iteration {iteration}: the results have {most}")
    labels = dict(zip(record.cases, case_labels(record), strict=True))
    curves = {
        case: [make_curve(record.name, label, case, name) for name in case.receivers]
        for case, label in labels.items()
    }
    chosen = Versus(versus, curves)
    for case, label in labels.items():
        yield label, case, curves[case], chosen, min(iteration or most, case.settings["iterations"])


def _labelled(labels: dict[str, str] | None, *parts: str) -> Label:
    """A name as the scenario's figure has it."""
    texts = []
    for part in parts:
        given = (text for name, text in (labels or {}).items() if spellings(name) & spellings(part))
        texts.append((labels or {}).get(part, next(given, part.replace("$", r"\$"))))
    return Label(", ".join(filter(None, texts)))


def _marked_up(markup: str, table: list[list[str]], names: int, note: str) -> str:
    """The note is a part of the output, so that it goes wherever the table is pasted."""
    is_latex = markup == "latex"
    text = (latex_table if is_latex else markdown_table)(table, names)
    if not note:
        return text
    if is_latex:
        note = re.sub("`([^`]*)`", r"\\texttt{\1}", tex(note))
        return f"{text}\n\\par{{\\footnotesize {note}.\\par}}"
    note = re.sub(r"[\\*_\[\]<>|$~&]", r"\\\g<0>", note)
    return f"{text}\n\n{note}."


def needed_table(
    record: Record, markup: str, iteration: int | None, target: Target | None, versus: str | None
) -> str:
    """The needed SNRs and gaps of all cases, as one table in "markdown" or "latex"."""
    heading: list[str] = []
    body, sought, compared, doubts = [], [], [], []
    named = functools.partial(_labelled, (record.cases[0].settings.get("plot") or {}).get("labels"))
    for label, case, curves, chosen, shown in _cases(record, iteration, versus):
        first, *rows = needed_rows(case, curves, target, chosen, shown)[0]
        compared += compared_iterations(case, curves, chosen, shown)
        doubts += needed_doubts(curves, chosen.references(case), target, shown)
        gaps = [Label(f"gap to {named(chosen.name)}")] * len(first[2:])
        heading = max(heading, ["case", *first[:2], *gaps], key=len)
        body += [[named(*settings_in(label)), named(row[0]), *row[1:]] for row in rows]
        sought += [first[1].removesuffix(" (95%)")] * len(rows)
        for text in filter(None, [*outdated_warnings(case), *case.warnings, partial_set(case)]):
            warnings.warn(text, stacklevel=2)
    names = 2 if len(record.cases) > 1 else 1
    table = [[*row, *[""] * (len(heading) - len(row))][2 - names :] for row in (heading, *body)]
    if len(set(sought)) > 1:  # no one heading is true of every row
        table[0][names] = "SNR (95%)"
        for row, text in zip(table, ["sought", *sought], strict=True):
            row.insert(names, text)
        names += 1
    notes = filter(None, [baseline_note(compared), doubt_note(doubts)])
    return _marked_up(markup, table, names, ". ".join(notes))


def report(record: Record, iteration: int | None, target: Target | None, versus: str | None) -> str:
    parts = []
    for label, case, curves, chosen, shown in _cases(record, iteration, versus):
        title = f"{record.name}: {label}" if label else record.name
        seeds = {"seed": ", ".join(map(str, case.seeds))}
        # Files of earlier releases lack this line.
        baseline = baseline_fact(next(filter(None, (shortfall_of(c, 1) for c in curves)), None))
        parts += [
            f"{title}\n{facts(case.summary | baseline | seeds)}",
            _warnings(case),
            _counts(case, curves, shown),
            needed_snr(case, curves, target, chosen, shown),
            _searches(curves),
            _estimates(case, curves, shown),
            _thresholds(case),
            _rates(case),
        ]
    parts.append("Scenario:\n" + textwrap.indent(record.scenario_text.rstrip(), "  "))
    runs = [facts(_run(run)) for run in record.runs[-_RUNS_SHOWN:]]
    count = (
        f", the last {_RUNS_SHOWN} of {len(record.runs)}" if len(record.runs) > _RUNS_SHOWN else ""
    )
    parts.append("\n".join([f"Runs (UTC){count}:", *runs]))
    return "\n\n".join(filter(None, parts))

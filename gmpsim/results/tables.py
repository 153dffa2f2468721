"""Results as text for a terminal, 80 columns wide."""

import math
import textwrap
from collections.abc import Mapping, Sequence

from gmpsim.results.baseline import baseline_note
from gmpsim.results.curves import Curve, Target, target_of
from gmpsim.results.outdated import outdated
from gmpsim.results.record import CaseRecord
from gmpsim.results.versus import Versus
from gmpsim.stats.decibels import SnrInterval

WIDTH = 80
FEW_EFFECTIVE_ERRORS = 10
"""Below this, a weighted estimate rests on a few frames."""
AXIS_NAMES = {"ebn0_db": "Eb/N0", "esn0_db": "Es/N0"}


def axis_name(curve: Curve) -> str:
    return AXIS_NAMES["ebn0_db" if curve.settings["ebn0_db"] else "esn0_db"]


def scientific(value: float, digits: int = 2) -> str:
    mantissa, exponent = f"{value:.{digits}e}".split("e")
    return f"{mantissa}e{int(exponent)}" if value else "0"


def facts(lines: Mapping[str, str]) -> str:
    """Labelled lines, wrapped under their own text."""
    margin = max(map(len, lines)) + 4
    return "\n".join(
        textwrap.fill(
            text, WIDTH, initial_indent=f"  {label}".ljust(margin), subsequent_indent=" " * margin
        )
        for label, text in lines.items()
    )


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """The first column to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )


def rests_on_few_frames(curve: Curve, point: int, iteration: int = -1) -> bool:
    weighted = curve.settings["importance_sampling"]
    return bool(weighted and curve.effective_errors[point, iteration] < FEW_EFFECTIVE_ERRORS)


class PointTable:
    """One row for each receiver and point. Its layout is fixed first, so rows can come live."""

    def __init__(self, receivers: Sequence[str], axis: str, weighted: bool) -> None:
        self._axis, self._weighted = axis, weighted
        self._name_width = max(8, *map(len, receivers))

    def _line(self, name: str, *cells: str) -> str:
        *numbers, reason = cells
        aligned = map(str.rjust, numbers, (5, 8, 8, 8, 16, 7))
        return " ".join([name.ljust(self._name_width), *aligned, reason])

    def heading(self) -> str:
        errors = "ESS" if self._weighted else "bit errs"
        names = ("frames", errors, "BER", "95% interval", "FER", "stop")
        return self._line("receiver", AXIS_NAMES[self._axis], *names)

    def row(self, curve: Curve, point: int, iteration: int = -1) -> str:
        at = (point, iteration)
        digits = 2 if curve.ber_low[at] > max(0.8 * curve.ber_high[at], 1e-9) else 1
        low, high = scientific(curve.ber_low[at], digits), scientific(curve.ber_high[at], digits)
        errors = (
            f"{curve.effective_errors[at]:.0f}" if self._weighted else str(curve.bit_errors[at])
        )
        line = self._line(
            curve.receiver,
            f"{curve.snr_db[point]:g}",
            str(curve.frames[point]),
            errors,
            scientific(curve.ber[at]),
            f"{low}..{high}" if curve.bit_errors[at] else f"< {high}",
            scientific(curve.fer[at]),
            curve.stop_reason[point],
        )
        if rests_on_few_frames(curve, point, iteration) and curve.bit_errors[at]:
            line += "\n  warning: a few frames carry this estimate; run more before you trust it"
        return line


def _gap(curve: Curve, other: Curve, target: Target, iteration: int) -> SnrInterval:
    """Cases may differ in their iterations. A curve's last one is held against the other's last."""
    is_last = iteration == curve.ber.shape[1]
    return curve.gap_to(other, target.value, "last" if is_last else iteration, rate=target.rate)


def needed_rows(
    case: CaseRecord, curves: Sequence[Curve], target: Target | None, versus: Versus, iteration: int
) -> tuple[list[list[str]], bool]:
    """The SNR at which each curve reaches a BER, and how far it is behind another.

    Also says whether a figure or a limit is missing.
    """
    level, rate = target_of(curves[0], target)
    rows = [["receiver", f"{axis_name(curves[0])} for {rate.upper()} {scientific(level, 1)} (95%)"]]
    references = versus.references(case)
    rows[0] += [f"gap to {versus.name}"] if any(references) else []
    crossings = [curve.crossing(level, iteration, rate=rate) for curve in curves]
    for curve, other, snr in zip(curves, references, crossings, strict=True):
        rows.append([curve.receiver, snr.describe(), ""][: len(rows[0])])
        if other and other is not curve:
            rows[-1][-1] = _gap(curve, other, Target(level, rate), iteration).describe("+")
    return rows, any(map(math.isnan, map(sum, crossings)))


def compared_iterations(
    case: CaseRecord, curves: Sequence[Curve], versus: Versus, iteration: int
) -> list[tuple[Curve, int]]:
    """The curves behind `needed_rows`, with the gaps' references, and the iteration of each."""
    compared = [(curve, iteration) for curve in curves]
    if iteration < case.settings["iterations"]:
        compared += [(other, iteration) for other in versus.references(case) if other]
    return compared


def with_baseline_note(table: str, shown: Sequence[tuple[Curve, int]]) -> str:
    note = baseline_note(shown)
    wrapped = textwrap.fill(f"{note}.", WIDTH, break_on_hyphens=False)
    return f"{table}\n{wrapped}" if note else table


def needed_snr(
    case: CaseRecord, curves: Sequence[Curve], target: Target | None, versus: Versus, iteration: int
) -> str:
    rows, has_gaps = needed_rows(case, curves, target, versus, iteration)
    note = (
        "\n(A figure needs a point with errors either side of the BER, and each limit a\n"
        "point whose interval clears it. Add points or frames, or try another --ber.)"
    )
    table = with_baseline_note(aligned(rows), compared_iterations(case, curves, versus, iteration))
    return table + (note if has_gaps else "")


def partial_set(case: CaseRecord) -> str:
    """A warning if some points have seen only a part of a set of channels; else empty."""
    current = {name for name in case.receivers if not outdated(case, name)}
    counts = (
        ledger.total.frames for cell, ledger in case.ledgers.items() if cell.receiver in current
    )
    seen = sorted({frames for frames in counts if 0 < frames < case.set_size})
    if not seen:
        return ""
    extent = f"{seen[0]:,}" if len(seen) == 1 else f"{seen[0]:,} to {seen[-1]:,}"
    return (
        f"some points saw only part of the set, {extent} of its {case.set_size:,} channels: a fair "
        f"sample, which may lack the rare bad ones; {case.set_size:,} frames would see them all"
    )

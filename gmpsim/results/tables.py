"""Results as text for a terminal, 80 columns wide."""

import math
import textwrap
from collections.abc import Mapping, Sequence

from gmpsim.results.baseline import baseline_note
from gmpsim.results.curves import Curve, Iteration, Target, target_of
from gmpsim.results.doubts import MARK
from gmpsim.results.outdated import outdated
from gmpsim.results.record import CaseRecord
from gmpsim.results.versus import Versus

WIDTH = 80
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


class PointTable:
    """One row for each receiver and point. Its layout is fixed first, so rows can come live."""

    def __init__(self, receivers: Sequence[str], axis: str, is_sampled: bool) -> None:
        """Under importance sampling, it has the effective sample size in place of the errors."""
        self._axis, self._is_sampled = axis, is_sampled
        self._name_width = max(8, *map(len, receivers))

    def _line(self, name: str, *cells: str) -> str:
        *numbers, reason = cells
        aligned = map(str.rjust, numbers, (5, 8, 8, 8, 16, 7))
        return " ".join([name.ljust(self._name_width), *aligned, reason])

    def heading(self) -> str:
        errors = "ESS" if self._is_sampled else "bit errs"
        names = ("frames", errors, "BER", "95% interval", "FER", "stop")
        return self._line("receiver", AXIS_NAMES[self._axis], *names)

    def row(self, curve: Curve, point: int, iteration: int = -1) -> str:
        at = (point, iteration)
        digits = 2 if curve.ber_low[at] > max(0.8 * curve.ber_high[at], 1e-9) else 1
        low, high = scientific(curve.ber_low[at], digits), scientific(curve.ber_high[at], digits)
        errors = (
            f"{curve.effective_errors[at]:.0f}" if self._is_sampled else str(curve.bit_errors[at])
        )
        line = self._line(
            curve.receiver,
            f"{curve.snr_db[point]:g}",
            str(curve.frames[point]),
            errors,
            scientific(curve.ber[at]),
            f"{low}..{high}" if curve.ber[at] else f"< {high}",
            scientific(curve.fer[at]),
            curve.stop_reason[point],
        )
        if doubt := curve.doubts[point]:
            line += "\n" + textwrap.fill(
                doubt, WIDTH, initial_indent="  doubt: ", subsequent_indent=" " * 9
            )
        return line


def _reference_iteration(curve: Curve, iteration: int) -> Iteration:
    """Cases may differ in their iterations. A curve's last one is held against the other's last."""
    return "last" if iteration == curve.ber.shape[1] else iteration


def crossing_doubts(
    curves: Sequence[Curve | None], target: Target, iteration: Iteration
) -> list[str]:
    found = (c.crossing_doubt(target.value, iteration, rate=target.rate) for c in curves if c)
    return list(filter(None, found))


def _marked(text: str, doubts: Sequence[str]) -> str:
    return f"{text} {MARK}" if doubts else text


def needed_doubts(
    curves: Sequence[Curve],
    references: Sequence[Curve | None],
    target: Target | None,
    iteration: int,
) -> list[str]:
    """The reasons for the marks in `needed_rows`."""
    sought = target_of(curves[0], target)
    return crossing_doubts(
        [*curves, *references], sought, _reference_iteration(curves[0], iteration)
    )


def doubt_note(doubts: Sequence[str]) -> str:
    return f"{MARK} In doubt: {'; '.join(dict.fromkeys(doubts))}" if doubts else ""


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
        sought, shown = Target(level, rate), _reference_iteration(curve, iteration)
        needed = _marked(snr.describe(), crossing_doubts([curve], sought, shown))
        rows.append([curve.receiver, needed, ""][: len(rows[0])])
        if other and other is not curve:
            gap = curve.gap_to(other, level, shown, rate=rate)
            rows[-1][-1] = _marked(
                gap.describe("+"), crossing_doubts([curve, other], sought, shown)
            )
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
    if doubts := doubt_note(needed_doubts(curves, versus.references(case), target, iteration)):
        table += "\n" + textwrap.fill(f"{doubts}.", WIDTH)
    return table + (note if has_gaps else "")


def partial_set(case: CaseRecord) -> str:
    """A warning if some points have seen only a part of a set of channels; else empty."""
    current = {name for name in case.receivers if not outdated(case, name)}
    totals = (ledger.total for cell, ledger in case.ledgers.items() if cell.receiver in current)
    counts = (tally.frames for tally in totals if not tally.populations)
    seen = sorted({frames for frames in counts if 0 < frames < case.set_size})
    if not seen:
        return ""
    extent = f"{seen[0]:,}" if len(seen) == 1 else f"{seen[0]:,} to {seen[-1]:,}"
    return (
        f"some points saw only part of the set, {extent} of its {case.set_size:,} channels: a fair "
        f"sample, which may lack the rare bad ones; {case.set_size:,} frames would see them all"
    )

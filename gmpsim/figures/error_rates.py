"""Error rate against SNR."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from gmpsim.arrays import Floats, Integers
from gmpsim.errors import InputError, quoted
from gmpsim.figures.naming import Naming, Parts
from gmpsim.figures.style import line_style
from gmpsim.options import canonical
from gmpsim.results.baseline import shortfall_of
from gmpsim.results.curves import Curve, select

_MOST_BANDS = 8
_TALLEST_BAND = 5
"""Times the estimate. A hairline goes on from there to the interval's upper limit."""
_BOUND, _FLOOR = "no errors: upper bound", "no errors"
DOUBT = "in doubt: may be wrong beyond its interval"
_FLOOR_HEIGHT = 0.025
_BASELINE = (
    "early iterations get part of the decoder's budget; a fair baseline is a run with iterations: 1"
)


def snr_axis(curves: Sequence[Curve]) -> tuple[str, str]:
    """The attribute to draw against, and its label: Eb/N0 unless every scenario gave Es/N0."""
    if any(curve.settings["ebn0_db"] for curve in curves):
        return "ebn0_db", "$E_b/N_0$ (dB)"
    return "esn0_db", "$E_s/N_0$ (dB)"


def _decade(rate: float) -> float:
    return float(10 ** np.floor(np.log10(rate)))


def iteration_lines(
    curve: Curve, rate: str, iterations: Sequence[int | str], most: int
) -> dict[str, Integers]:
    """For each line of a curve: its name, and the iteration to take at each point."""
    rates = getattr(curve, rate)
    count, chosen = rates.shape[1], {}
    pairs = [str(given).rpartition("=")[::2] for given in iterations]
    for_this_receiver = [
        wanted for name, wanted in pairs if name and canonical(name) == canonical(curve.receiver)
    ]
    for_all = [wanted for name, wanted in pairs if not name]
    for wanted in map(str.lower, for_this_receiver or for_all or ["last"]):
        if wanted == "best":
            chosen[f"best of {curve._iterations}"] = curve._best_iterations(rate)
            continue
        if wanted not in ("last", "all", *map(str, range(1, most + 1))):
            raise InputError(f"no iteration {quoted(wanted)}: use 1 to {most}, last, best or all")
        numbers = {"all": range(1, count + 1), "last": [count]}.get(wanted) or [int(wanted)]
        run = (min(n, curve._iterations) for n in numbers if n <= count)
        chosen |= {f"it. {n}": np.full(len(rates), n - 1) for n in run}
    return chosen


def iteration_choices(
    curves: Sequence[Curve], rate: str, iterations: Sequence[int | str]
) -> list[dict[str, Integers]]:
    most = max(curve.ber.shape[1] for curve in curves)
    select(list(curves), [name for given in iterations if (name := str(given).rpartition("=")[0])])
    return [iteration_lines(curve, rate, iterations, most) for curve in curves]


def shortfall_parts(curve: Curve, name: str) -> Parts:
    """What to add to the name of an iteration's line, if its decoder lacks a part of its budget.

    It is a part of its own, so that it stays when a user labels the iteration anew.
    """
    is_numbered = name.startswith("it. ")
    lacking = shortfall_of(curve, int(name.removeprefix("it. "))) if is_numbered else None
    return (f"{lacking} decoder its.",) if lacking else ()


def explain_shortfall(axes: Axes) -> None:
    axes.plot([], [], linestyle="none", color="0.4", label=_BASELINE)


def mark_no_errors(axes: Axes, x: Floats, value: Floats, high: Floats, colour: str) -> set[str]:
    """Mark the points with no errors, and say which kinds of mark that took.

    A bound above the last measured point would look like a rise, and a lower one would be false.
    Such a point gets a hollow mark at the foot of the axes, which claims no level.
    """
    seen = value > 0
    before = np.maximum.accumulate(np.where(seen, np.arange(len(seen)), -1))
    loose = ~seen & (before >= 0) & (high > value[before])
    bounded = ~seen & ~loose & np.isfinite(high)
    # Marks often coincide, so later ones nest inside.
    size = max(4, 10 - len(axes.lines)) * rcParams["lines.markersize"] / 5
    axes.plot(x[bounded], high[bounded], "v", color=colour, markersize=size)
    if loose.any():
        foot, along = np.full(loose.sum(), _FLOOR_HEIGHT), axes.get_xaxis_transform()
        axes.plot(x[loose], foot, "v", color=colour, ms=size, mfc="none", transform=along)
    return {kind for kind, points in ((_BOUND, bounded), (_FLOOR, loose)) if points.any()}


def mark_doubts(axes: Axes, x: Floats, y: Floats, doubts: Sequence[str]) -> set[str]:
    """Cross out the points with a doubt, and say whether there were any."""
    is_doubtful = np.array([bool(doubt) for doubt in doubts], bool) & np.isfinite(y)
    if not is_doubtful.any():
        return set()
    size = 2 * rcParams["lines.markersize"]
    axes.plot(x[is_doubtful], y[is_doubtful], "x", color="black", markersize=size, zorder=3)
    return {DOUBT}


def explain_marks(axes: Axes, kinds: set[str]) -> None:
    for kind, face in ((_BOUND, "0.4"), (_FLOOR, "none")):
        if kind in kinds:
            axes.plot([], [], "v", color="0.4", markerfacecolor=face, label=kind)
    if DOUBT in kinds:
        axes.plot([], [], "x", color="black", label=DOUBT)


def draw_line(axes: Axes, snr: Floats, rates: list[Floats], style: Any, banded: bool) -> set[str]:
    """Draw one line with its band. Says how points with no errors were marked."""
    value, low, high, one_error = rates
    seen, top = value > 0, np.minimum(high, _TALLEST_BAND * value)
    axes.plot(snr, np.where(seen, value, np.nan), **style)
    if banded and seen.sum() > 1:
        axes.fill_between(snr, low, top, where=list(seen), color=style["color"], alpha=0.15, lw=0)
    alone = banded & seen & ~np.r_[False, seen[:-1]] & ~np.r_[seen[1:], False]
    axes.vlines(snr[alone], low[alone], high[alone], style["color"], lw=0.8)
    if (cut := banded & seen & ~alone & (high > top)).any():
        axes.vlines(snr[cut], value[cut], high[cut], style["color"], lw=0.5, alpha=0.5)
    marks = mark_no_errors(axes, snr, value, high, style["color"])
    # Where a waterfall ends in a point with no errors, draw on to where one error would lie.
    for last in np.flatnonzero(seen[:-1] & ~seen[1:] & (one_error[1:] < value[:-1])):
        fall = [[(snr[last], value[last]), (snr[last + 1], one_error[last + 1])]]
        axes.add_collection(
            LineCollection(fall, colors=style["color"], linewidths=0.6, linestyles=":"),
            autolim=False,
        )
    return marks


def draw_rates(
    axes: Axes,
    curves: Sequence[Curve],
    labels: Sequence[Parts],
    naming: Naming,
    rate: str,
    iterations: Sequence[int | str],
) -> None:
    attribute, axis_label = snr_axis(curves)
    most = max(curve.ber.shape[1] for curve in curves)
    choices = iteration_choices(curves, rate, iterations)
    one_name = len({name for chosen in choices for name in chosen}) == 1
    few = sum(map(len, choices)) <= _MOST_BANDS  # else only each curve's last line gets one
    marks, lines = set(), 0
    for index, (curve, label, chosen) in enumerate(zip(curves, labels, choices, strict=True)):
        for name, columns in chosen.items():
            at = (np.arange(len(columns)), columns)
            rates = [getattr(curve, rate + suffix)[at] for suffix in ("", "_low", "_high")]
            rates.append(1 / (curve.bits if rate == "ber" else curve.frames))
            parts = label if one_name and most == 1 else (*label, name)
            parts += shortfall_parts(curve, name)
            style = naming.style(parts, line_style(lines, dashes=index))
            banded = few or name == list(chosen)[-1]
            snr, drawn_rates = getattr(curve, attribute), np.where(rates[0] > 0, rates[0], np.nan)
            marks |= draw_line(axes, snr, rates, style, banded)
            marks |= mark_doubts(axes, snr, drawn_rates, curve.doubts)
            lines += 1
    explain_marks(axes, marks)
    drawn = zip(curves, choices, strict=True)
    if any(shortfall_parts(curve, name) for curve, chosen in drawn for name in chosen):
        explain_shortfall(axes)
    axes.set(
        yscale="log", xlabel=axis_label, ylabel=f"{'Bit' if rate == 'ber' else 'Frame'} error rate"
    )


def fit_decades(axes: Axes) -> None:
    """Limits that hold the lines, however far their bands reach."""
    lines = (line for line in axes.lines if line.get_transform() == axes.transData)
    drawn = np.concatenate([[], *(np.asarray(line.get_ydata()) for line in lines)])
    lowest, highest = np.nanmin(drawn, initial=1), np.nanmax(drawn, initial=1e-30)
    axes.set_ylim(_decade(lowest * 0.6), min(1.1, 10 * _decade(highest * 1.3)))

"""Error rate against the time that each receiver takes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gmpsim.errors import InputError
from gmpsim.figures.information import is_wanted
from gmpsim.figures.style import add_grid, line_style, literal
from gmpsim.results.curves import Curve
from gmpsim.results.tables import axis_name

_MOST_PANELS, _COLUMNS = 6, 2


def _draw_receiver(axes: Axes, curve: Curve, point: int, index: int) -> None:
    """A line through the iterations, unless early stop has made their times unequal."""
    count = curve._iterations
    done = np.arange(count - 1 if curve.settings["early_stop"] else 0, count)
    cost, ber = 1e9 * curve._seconds[point] * (done + 1) / count, curve.ber[point, done]
    low, high = curve.ber_low[point, count - 1], curve.ber_high[point, count - 1]
    style = line_style(index, dashes=0)
    style.update(markevery=[len(done) - 1], markersize=7)
    axes.plot(cost, np.where(ber > 0, ber, np.nan), lw=0.8, label=literal(curve.receiver), **style)
    if ber[-1] > 0:
        axes.vlines(cost[-1], low, high, style["color"], lw=0.6, alpha=0.5)
    else:
        axes.plot(cost[-1], high, "v", color=style["color"])


def draw_cost(figure: Figure, curves: Sequence[Curve], points: Sequence[float], title: str) -> None:
    """One panel for each link and SNR."""
    panels: dict[tuple[int, float], list[tuple[Curve, int]]] = {}
    for curve in curves:
        for point, snr in enumerate(curve.snr_db):
            if is_wanted(snr, points) and curve._seconds[point] > 0:
                panels.setdefault((id(curve.settings), snr), []).append((curve, point))
    if not panels:
        raise InputError("the results have no such SNR, or are from a release that kept no times")
    if len(panels) > _MOST_PANELS:
        raise InputError(f"{len(panels)} links and SNRs are too many panels; choose with --snr")
    rows, columns = -(-len(panels) // _COLUMNS), min(len(panels), _COLUMNS)
    figure.set_size_inches(4.6 * columns + 1.6, 4.4 * rows)
    figure.set_layout_engine("constrained")
    names = list(dict.fromkeys(curve.receiver for curve in curves))
    for place, ((_, snr), members) in enumerate(panels.items(), 1):
        axes, first = figure.add_subplot(rows, columns, place), members[0][0]
        for curve, point in members:
            _draw_receiver(axes, curve, point, names.index(curve.receiver))
        if any(not curve.ber[point, -1] for curve, point in members):
            axes.plot([], [], "v", color="0.4", label="no errors: upper bound")
        link = first.case or (first.scenario if first.scenario != title else "")
        axes.set_title(literal(", ".join(filter(None, [link, f"{axis_name(first)} = {snr:g} dB"]))))
        axes.set(xscale="log", yscale="log", ylabel="Bit error rate")
        axes.set_xlabel("Receiver's time for each information bit (ns)")
        add_grid(axes)
    lines = {line.get_label(): line for axes in figure.axes for line in axes.lines}
    named = [line for label, line in lines.items() if not str(label).startswith("_")]
    figure.legend(handles=named, loc="outside right center")
    figure.suptitle(literal(title, 70), fontsize="medium")

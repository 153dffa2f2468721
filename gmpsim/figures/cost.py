"""Error rate against the time that each receiver takes."""

from collections.abc import Sequence

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gmpsim.errors import InputError
from gmpsim.figures.error_rates import explain_marks, explain_shortfall, mark_doubts, mark_no_errors
from gmpsim.figures.information import is_wanted
from gmpsim.figures.naming import Naming
from gmpsim.figures.page import Page
from gmpsim.figures.style import line_style
from gmpsim.figures.text import wrapped
from gmpsim.results.baseline import shortfall_of
from gmpsim.results.curves import Curve
from gmpsim.results.labels import settings_in
from gmpsim.results.tables import axis_name

_MOST_PANELS = 6


def _draw_receiver(axes: Axes, curve: Curve, point: int, index: int, naming: Naming) -> set[str]:
    """A line through the iterations, unless early stop has made their times unequal."""
    count = curve._iterations
    done = np.arange(count - 1 if curve.settings["early_stop"] else 0, count)
    cost, ber = 1e9 * curve._seconds[point] * (done + 1) / count, curve.ber[point, done]
    low, high = curve.ber_low[point, count - 1], curve.ber_high[point, count - 1]
    style = naming.style((curve.receiver,), line_style(index, dashes=0))
    style.update(markevery=[len(done) - 1], markersize=1.4 * rcParams["lines.markersize"])
    axes.plot(cost, np.where(ber > 0, ber, np.nan), lw=0.8, **style)
    if ber[-1] > 0:
        axes.vlines(cost[-1], low, high, style["color"], lw=0.6, alpha=0.5)
        return mark_doubts(axes, cost[-1:], ber[-1:], curve.doubts[point : point + 1])
    highs = np.where(done == done[-1], high, np.nan)
    return mark_no_errors(axes, cost, ber, highs, style["color"])


def draw_cost(
    figure: Figure, page: Page, curves: Sequence[Curve], naming: Naming, points: Sequence[float]
) -> None:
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
    names = list(dict.fromkeys(curve.receiver for curve in curves))
    several = len({curve.scenario for curve in curves}) > 1
    for axes, ((_, snr), members) in zip(
        page.panels(figure, len(panels)), panels.items(), strict=True
    ):
        first, marks = members[0][0], set()
        for curve, point in members:
            marks |= _draw_receiver(axes, curve, point, names.index(curve.receiver), naming)
        explain_marks(axes, marks)
        if any(shortfall_of(c, 1) and not c.settings["early_stop"] for c, _ in members):
            explain_shortfall(axes)
        link = naming.texts(settings_in(first.case) or (first.scenario,) * several)
        axes.set_title(
            wrapped(", ".join([*link, f"{axis_name(first)} = {snr:g} dB"]), page.label_width)
        )
        axes.set(xscale="log", yscale="log", ylabel="Bit error rate")
        axes.set_xlabel("Receiver's time for each information bit (ns)")

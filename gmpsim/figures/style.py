"""How curves are told apart: by colour, and in greyscale by marker and dashes as well."""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.legend import Legend

from gmpsim.results.curves import Curve
from gmpsim.results.labels import NOT_THE_LINK, contrast
from gmpsim.results.rates import RateCurve

# Okabe and Ito's palette for colour-blind readers, without its yellow, and with one of Tol's.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9", "#882255")
_MARKERS = "os^DP*Xh<>p"
_DASHES = ("-", (0, (5, 2)), (0, (5, 1.5, 1, 1.5)), (0, (1, 1.2)), (0, (8, 2, 1, 2, 1, 2)))
_LEGEND_INSIDE = 8

SETTINGS: Any = {
    "font.size": 10,
    "axes.titlesize": 10,
    "legend.fontsize": 8.5,
    "lines.linewidth": 1.3,
    "lines.markersize": 5,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
    "svg.hashsalt": "gmpsim",
    "text.usetex": False,
}


def line_style(index: int, dashes: int | None = None) -> dict[str, Any]:
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[(index if dashes is None else dashes) % len(_DASHES)],
        "markerfacecolor": "none",
    }


def literal(text: str, width: int = 60) -> str:
    """A user's name as matplotlib will show it unchanged: no maths, and not hidden."""
    escaped = textwrap.fill(text, width, break_on_hyphens=False).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def curve_labels(curves: Sequence[Curve | RateCurve], sources: Sequence[str]) -> list[str]:
    """Name each curve by its receiver and by whatever else sets it apart."""
    scenarios = [curve.scenario for curve in curves]
    if len(set(scenarios)) == 1:
        scenarios = [""] * len(curves)
        if len(set(sources)) > 1 and not any(curve.case for curve in curves):
            kept = [{k: v for k, v in c.settings.items() if k not in NOT_THE_LINK} for c in curves]
            scenarios = contrast(kept)
    names = [curve.receiver if isinstance(curve, Curve) else curve.measure for curve in curves]
    parts = [list(own) for own in zip(names, scenarios, (c.case for c in curves), strict=True)]
    if len(set(map(tuple, parts))) < len(parts):
        parts = [[*own, source] for own, source in zip(parts, sources, strict=True)]
    return [", ".join(filter(None, own)) for own in parts]


def _hides_a_curve(axes: Axes, legend: Legend) -> bool:
    box = legend.get_window_extent()
    paths = (line.get_path().transformed(line.get_transform()) for line in axes.lines)
    return any(len(path) and path.intersects_bbox(box, filled=False) for path in paths)


def add_grid(axes: Axes) -> None:
    axes.grid(which="major", color="0.8", linewidth=0.6)
    axes.grid(which="minor", color="0.92", linewidth=0.4)
    axes.set_axisbelow(True)


def finish(axes: Axes) -> None:
    """Add the grid, and the legend: inside if there is room for it."""
    add_grid(axes)
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    count = len(axes.get_legend_handles_labels()[1])
    if count > _LEGEND_INSIDE or _hides_a_curve(
        axes, axes.legend(handlelength=3.2, framealpha=0.9)
    ):
        axes.legend(
            loc="upper left", bbox_to_anchor=(1.01, 1), handlelength=3.2, ncols=-(-count // 22)
        )

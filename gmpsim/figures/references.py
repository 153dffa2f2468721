"""Points from files, drawn beside the simulated curves."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes

from gmpsim.figures.naming import Naming
from gmpsim.figures.point_files import read_points
from gmpsim.figures.style import line_style
from gmpsim.options.plotting import Reference

_GREY = "0.35"


def draw_references(
    axes: Axes, references: Sequence[Reference], axis: str, rate: str, naming: Naming
) -> None:
    """Grey, thin, and with solid markers, as no simulated curve is."""
    curves = [
        (reference, points)
        for reference in references
        for points in read_points(reference, axis, rate)
    ]
    stems = [Path(reference.path).stem for reference in references]
    for index, (reference, points) in enumerate(curves):
        name = Path(reference.path).stem
        if reference.label is not None:
            name = naming.alias(
                name if stems.count(name) == 1 else reference.label, reference.label
            )
        style = naming.style((name, *points.names), line_style(index, 3) | {"color": _GREY})
        del style["markerfacecolor"]
        axes.plot(points.snr_db, points.rate, lw=0.8, markersize=3.5, **style)

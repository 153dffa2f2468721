"""The mean squared error of the estimated taps, against SNR."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from gmpsim.figures.error_rates import iteration_lines, snr_axis
from gmpsim.figures.naming import Naming, Parts
from gmpsim.figures.style import line_style
from gmpsim.figures.text import literal
from gmpsim.results.curves import Curve, with_estimates


def _draw_bounds(axes: Axes, curves: Sequence[Curve], attribute: str) -> None:
    """Once for the links that share one, though some may have fewer points."""
    bounds: dict[frozenset[tuple[float, float]], Curve] = {}
    for curve in sorted(curves, key=lambda curve: -len(curve.frames)):
        pairs = zip(getattr(curve, attribute), curve.mse_bound, strict=True)
        points = frozenset(pair for pair in pairs if np.isfinite(pair[1]))
        if points and not any(points <= other for other in bounds):
            bounds[points] = curve
    for index, curve in enumerate(bounds.values()):
        link = f", {curve.case or curve.scenario}" if len(bounds) > 1 else ""
        label = literal(f"all symbols known{link}")
        dashes = line_style(index)["linestyle"]
        snr = getattr(curve, attribute)
        axes.plot(snr, curve.mse_bound, marker="_", color="0.45", lw=1, ls=dashes, label=label)


def draw_estimates(
    axes: Axes,
    curves: Sequence[Curve],
    labels: Sequence[Parts],
    naming: Naming,
    iterations: Sequence[int | str],
) -> None:
    estimated, (attribute, axis_label) = with_estimates(curves), snr_axis(curves)
    most, lines = max(curve.mse.shape[1] for curve in estimated), 0
    for index, curve in enumerate(estimated):
        label, snr = labels[curves.index(curve)], getattr(curve, attribute)
        refines = curve.settings["csi"].get("refine")
        chosen = iteration_lines(curve, "mse", iterations if refines else [1], most)
        for name, columns in chosen.items():
            at, style = (np.arange(len(columns)), columns), line_style(lines, dashes=index)
            style = naming.style((*label, name) if refines else label, style)
            axes.plot(snr, curve.mse[at], **style)
            band = (curve.mse_low[at], curve.mse_high[at])
            axes.fill_between(snr, *band, color=style["color"], alpha=0.15, lw=0)
            lines += 1
    _draw_bounds(axes, estimated, attribute)
    axes.set(yscale="log", xlabel=axis_label, ylabel="Mean squared error of the taps")

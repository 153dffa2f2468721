"""A figure's size, and its limits, titles and legend."""

import warnings
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from gmpsim.errors import InputError
from gmpsim.figures.naming import Entries
from gmpsim.figures.style import PRINT_SETTINGS, SETTINGS, add_grid
from gmpsim.figures.text import typeset, wrapped
from gmpsim.options.plotting import CORNERS, PlotOptions, inches

_SCREEN = (6.0, 4.6)
_LEGEND_INSIDE, _LEGEND_ROWS, _MOST_COLUMNS = 8, 22, 5
_NARROW, _TALLEST, _LEAST_AXES, _MARGIN = 5.0, 3.6, 0.7, 0.04
"""In inches."""
_LETTERS_AN_INCH = 19


def set_limits(axes: Axes, options: PlotOptions) -> None:
    for name in "xy":
        if (limits := getattr(options, f"{name}lim")) is None:
            continue
        usual = getattr(axes, f"get_{name}lim")()
        low, high = (auto if end is None else end for end, auto in zip(limits, usual, strict=True))
        if getattr(axes, f"get_{name}scale")() == "log" and min(low, high) <= 0:
            raise InputError(f"{name}lim: the axis is logarithmic, so its limits must be above 0")
        if low >= high:
            raise InputError(f"{name}lim: the axis would run backwards, from {low:g} to {high:g}")
        getattr(axes, f"set_{name}lim")(low, high)


def _hides_a_curve(axes: Axes, legend: Legend) -> bool:
    box = legend.get_window_extent()
    if not all(axes.bbox.contains(*corner) for corner in box.get_points()):
        return True
    paths = (line.get_path().transformed(line.get_transform()) for line in axes.lines)
    return any(len(path) and path.intersects_bbox(box, filled=False) for path in paths)


class Page:
    """On a screen a figure grows around what it holds. With a `size`, all must fit in that."""

    def __init__(self, options: PlotOptions) -> None:
        self._options, self.is_exact = options, options.size is not None
        self.width, self._height = inches(options.size) if options.size else _SCREEN
        self.settings = SETTINGS | (PRINT_SETTINGS if self.is_exact else {})
        self.label_width = min(60, int(_LETTERS_AN_INCH * (self.width - 0.7)))

    def figure(self) -> Figure:
        size = (self.width, self._height or min(0.8 * self.width, _TALLEST))
        figure = Figure(figsize=size)
        if self.is_exact:
            figure.set_layout_engine("constrained", w_pad=0.02, h_pad=0.02)
        return figure

    def panels(self, figure: Figure, count: int) -> list[Axes]:
        columns = min(count, 1 if self.width < _NARROW else 2)
        rows = -(-count // columns)
        if not self.is_exact:
            figure.set_size_inches(4.6 * columns + 1.6, 4.4 * rows)
            figure.set_layout_engine("constrained")
        elif self._height is None:
            figure.set_figheight(rows * min(0.75 * self.width / columns, _TALLEST))
        return [figure.add_subplot(rows, columns, index + 1) for index in range(count)]

    def _label(self, axes: Axes, figure: Figure) -> None:
        box = axes.get_position()
        sides = (box.width * figure.get_figwidth(), box.height * figure.get_figheight())
        for name, axis, side in zip("xy", (axes.xaxis, axes.yaxis), sides, strict=True):
            given = getattr(self._options, f"{name}label")
            text = axis.get_label_text() if given is None else typeset(given, f"{name}label")
            axis.set_label_text(wrapped(text, max(20, int(_LETTERS_AN_INCH * side))))

    def finish(self, figure: Figure, entries: Entries, title: str) -> None:
        for axes in figure.axes:
            add_grid(axes)
            set_limits(axes, self._options)
            axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
            self._label(axes, figure)
        title = wrapped(title, self.label_width if self.width < _NARROW else 70)
        if self._options.kind != "cost":
            figure.axes[0].set_title(title)
        elif title:
            figure.suptitle(title, fontsize="medium")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "constrained_layout not applied")
            if entries.lines and self._options.legend != "none":
                self._add_legend(figure, entries)
            if self.is_exact:
                self._check_fit(figure)

    def _add_legend(self, figure: Figure, entries: Entries) -> None:
        """Inside, if there is room for it."""
        axes = figure.axes[0]
        location = self._options.legend
        count = len(entries.lines)
        keys: dict[str, Any] = {"handles": entries.lines, "title": entries.title or None}
        if location in CORNERS:
            axes.legend(**keys | {"loc": location})
            return
        has_panels = self._options.kind == "cost"
        if location == "auto" and count <= _LEGEND_INSIDE and not has_panels:
            if self.is_exact:
                figure.draw_without_rendering()
            if not _hides_a_curve(axes, legend := axes.legend(**keys)):
                legend.set_in_layout(False)
                return
            legend.remove()
        is_cramped = self.is_exact and (self.width < _NARROW or has_panels or count > _LEGEND_ROWS)
        if location == "below" or (location == "auto" and is_cramped):
            self._add_below(figure, keys)
        elif self.is_exact or has_panels:
            figure.legend(loc="outside right center", **keys)
        else:
            columns = -(-count // _LEGEND_ROWS)
            axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), ncols=columns, **keys)

    def _add_below(self, figure: Figure, keys: dict[str, Any]) -> None:
        """In as many columns as fit. The figure grows by it, unless its height was given."""
        if not self.is_exact:
            figure.set_layout_engine("constrained")
        for columns in range(min(len(keys["handles"]), _MOST_COLUMNS), 0, -1):
            legend = figure.legend(loc="outside lower center", ncols=columns, frameon=False, **keys)
            box = legend.get_window_extent()
            width, height = box.width / figure.dpi, box.height / figure.dpi
            if columns == 1 or width <= figure.get_figwidth() - _MARGIN:
                break
            legend.remove()
        legend.set_gid(f"below-{columns}")
        if self._height is None or not self.is_exact:
            figure.set_figheight(figure.get_figheight() + height)

    def _check_fit(self, figure: Figure) -> None:
        figure.draw_without_rendering()
        legends = [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]
        boxes = [legend.get_window_extent() for legend in legends]
        room = figure.bbox.padded(_MARGIN * figure.dpi)
        drawn = figure.get_tightbbox().transformed(figure.dpi_scale_trans)
        if (
            not all(
                room.contains(*corner) for box in (drawn, *boxes) for corner in box.get_points()
            )
            or any(min(axes.bbox.size) < _LEAST_AXES * figure.dpi for axes in figure.axes)
            or any(box.get_window_extent().overlaps(figure.axes[-1].bbox) for box in figure.legends)
        ):
            advice = "give a larger size, fewer lines, shorter labels, or move the legend"
            raise InputError(f"size: the figure does not fit in {self._options.size}; {advice}")

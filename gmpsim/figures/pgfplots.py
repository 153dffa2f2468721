"""A drawn figure as pgfplots code, made from its axes' lines, bands and labels."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import Collection, LineCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator

from gmpsim.figures.style import DASHES
from gmpsim.options.plotting import JOURNAL_WIDTHS
from gmpsim.results.markup import MATHEMATICS, tex, tex_signs

_PREAMBLE = r"% Made by gmpsim. It needs \usepackage{pgfplots} and \pgfplotsset{compat=1.16}."
_MARKS = {
    **{
        "o": "o",
        "s": "square",
        "D": "diamond",
        "P": "+",
        "*": "star",
        "X": "x",
        "x": "x",
        "_": "-",
    },
    **{"h": "oplus", "p": "pentagon", **dict.fromkeys("^v<>", "triangle")},
}
_TURNS = {"<": 90, "v": 180, ">": 270}
_PATTERNS = dict(
    zip(DASHES, ("solid", "dashed", "dashdotted", "densely dotted", "dashdotdotted"), strict=True)
)
_THINNER, _PANEL_GAP = 0.75, "1.5cm"
_FILLED = 0.96
"""Of the line. pgfplots only estimates its labels' width, and the last tick's may overhang."""


def _text(text: str) -> str:
    pieces = MATHEMATICS.split(text.strip())
    pieces[::2] = (tex(piece.replace(r"\$", "$")) for piece in pieces[::2])
    pieces[1::2] = (tex_signs(re.sub(r"(?<!\\)[%#&]", r"\\\g<0>", text)) for text in pieces[1::2])
    return "".join(pieces).replace("\n", r"\\ ")


def _coordinates(points: Any) -> str:
    """A point that is not finite breaks the line."""
    pairs = [f"({x:.6g}, {y:.6g})" for x, y in points if math.isfinite(x)]
    rows = (" ".join(pairs[start : start + 4]) for start in range(0, len(pairs), 4))
    body = "\n  ".join(rows)
    return f"coordinates {{\n  {body}\n}}" if len(pairs) > 2 else f"coordinates {{{body}}}"


def _in_data(line: Line2D, axes: Axes) -> Any:
    points = np.array(line.get_xydata(), float)
    if len(points) and line.get_transform() != axes.transData:
        points = axes.transData.inverted().transform(line.get_transform().transform(points))
    if axes.get_yscale() == "log":  # far beyond the axis, TeX's lengths overflow
        low, high = axes.get_ylim()
        points[:, 1] = np.where(points[:, 1] > 0, points[:, 1], np.nan)
        points[:, 1] = points[:, 1].clip(low * (low / high) ** 5, high * (high / low) ** 5)
    return points


def _ticks(name: str, axis: Axis) -> Iterator[str]:
    """Give the ticks that pgfplots would get wrong: categories, and fractional powers of ten."""
    low, high = axis.get_view_interval()
    if not isinstance(axis.get_major_locator(), FixedLocator):
        if axis.get_scale() != "log" or high / low > 1e4:
            return
        powers = range(math.ceil(math.log10(low) - 1e-9), math.floor(math.log10(high) + 1e-9) + 1)
        if len(powers) > 1:
            yield f"{name}tickten={{{', '.join(map(str, powers))}}}"
            return
    positions = [*axis.get_majorticklocs(), *axis.get_minorticklocs()]
    labels = [label.get_text() for label in axis.get_ticklabels() + axis.get_minorticklabels()]
    ticks = sorted(tick for tick in zip(positions, labels, strict=True) if low <= tick[0] <= high)
    if 1 <= low < high < 1e5:  # as powers they would crowd each other
        ticks = [(at, f"{at:g}" if r"\mathdefault" in text else text) for at, text in ticks]
    texts = (_text(text.replace(r"\mathdefault", "")) for _, text in ticks)
    yield f"{name}tick={{{', '.join(f'{at:g}' for at, _ in ticks)}}}"
    yield f"{name}ticklabels={{{','.join(f'{{{text}}}' for text in texts)}}}"


class _Writer:
    def __init__(self, figure: Figure, size: str | None) -> None:
        self._figure, self._size = figure, size
        self._colours: dict[str, str] = {}
        self._legend = figure.axes[0].get_legend() or next(iter(figure.legends), None)

    def _colour(self, colour: Any) -> str:
        return self._colours.setdefault(to_hex(colour), f"gmpsim{len(self._colours) + 1}")

    def _style(self, line: Line2D) -> str:
        keys, marker = [self._colour(line.get_color())], str(line.get_marker())
        if line.get_linestyle() == "None":
            keys.append("only marks")
        else:  # matplotlib has no getter for the pattern
            offset, dashes = line._unscaled_dash_pattern  # type: ignore[attr-defined]
            keys.append(_PATTERNS.get((offset, tuple(dashes)), "dotted") if dashes else "solid")
            keys.append(f"line width={line.get_linewidth() * _THINNER:.2g}pt")
        if marker not in _MARKS:
            return ", ".join([*keys, "no marks"])
        mark = _MARKS[marker]
        if line.get_markerfacecolor() != "none" and marker in "osDp^v<>":
            mark = "*" if mark == "o" else f"{mark}*"
        turn = f", rotate={_TURNS[marker]}" if marker in _TURNS else ""
        keys += [f"mark={mark}", f"mark size={min(line.get_markersize() / 2, 3):.2g}pt"]
        keys.append(f"mark options={{solid{turn}}}")
        if isinstance(every := line.get_markevery(), int):
            keys.append(f"mark repeat={every}")
        elif isinstance(every, list):  # pgfplots counts only the points that it draws
            drawn = np.flatnonzero(np.isfinite(line.get_xydata()).all(axis=1))
            marked = np.flatnonzero(np.isin(drawn, every)) + 1
            keys.append(f"mark indices={{{', '.join(map(str, marked)) or 0}}}")
        return ", ".join(keys)

    def _collection(self, collection: Collection) -> Iterator[str]:
        if isinstance(collection, LineCollection):
            is_dotted = collection.get_linestyle()[0][1] is not None  # type: ignore[index]
            for segment in (points for points in collection.get_segments() if len(points) > 1):
                style = f"{self._colour(collection.get_color()[0])}, thin{', dotted' * is_dotted}"
                style += f", opacity={alpha}" if (alpha := collection.get_alpha()) else ""
                yield rf"\addplot[{style}, forget plot] {_coordinates(segment)};"
            return
        for path in collection.get_paths():
            fill = f"fill={self._colour(collection.get_facecolor()[0])}"
            style = f"{fill}, fill opacity={collection.get_alpha()}, draw=none, forget plot"
            corners = dict.fromkeys(map(tuple, np.asarray(path.vertices)))
            if len(corners) > 2:
                yield rf"\addplot[{style}] {_coordinates(corners)} -- cycle;"

    def _legend_keys(self, legend: Legend, axes: Axes, columns: int) -> Iterator[str]:
        yield "legend cell align=left"
        common = r"font=\scriptsize, cells={align=left}, row sep=-1.5pt"
        box = legend.get_window_extent().transformed(axes.transAxes.inverted())
        if legend is axes.get_legend() and box.x0 < 1:
            x, side = (0.02, "west") if box.x0 + box.x1 < 1 else (0.98, "east")
            y, end = (0.02, "south") if box.y0 + box.y1 < 1 else (0.98, "north")
            y, end = (0.5, "") if abs(box.y0 + box.y1 - 1) < 0.02 else (y, end)
            anchor = f"{end} {side}".strip()
            yield f"legend style={{at={{({x}, {y})}}, anchor={anchor}, draw=black!20, {common}}}"
            return
        middle = 0.45 if columns == 1 or len(self._figure.axes) % 2 else -0.15
        yield f"legend columns={self._legend_columns(legend)}"
        position = f"at={{({middle}, 0)}}, anchor=north, yshift=-1.1cm"
        common += ", /tikz/every even column/.append style={column sep=1em}"
        yield f"legend style={{{position}, draw=none, {common}}}"

    def _legend_columns(self, legend: Legend) -> int:
        """A legend that matplotlib has at the side goes below, where its width does no harm."""
        below = re.fullmatch(r"below-(\d+)", str(legend.get_gid()))
        is_inside = legend.get_window_extent().x0 < self._figure.axes[-1].bbox.x1
        return int(below[1]) if below else 1 if is_inside else 2

    def _keys(self, axes: Axes, index: int) -> Iterator[str]:
        spec = axes.get_subplotspec()
        assert spec is not None
        rows, columns = spec.get_geometry()[:2]
        has_fixed_width = (
            self._size is not None and self._size.strip().lower() not in JOURNAL_WIDTHS
        )
        share = f"{_FILLED / columns:g}"
        width = (
            f"{self._figure.get_figwidth() / columns:.4g}in"
            if has_fixed_width
            else rf"{share}\linewidth"
        )
        height = f"{axes.bbox.height / self._figure.dpi + 0.6:.3g}in"
        yield f"width={width}, height=" + (
            height if self._size else rf"{0.8 / columns:g}\linewidth"
        )
        if rows * columns > 1:
            yield f"name=panel{index + 1}"
        if index % columns:
            yield f"at={{(panel{index}.east)}}, anchor=west, xshift={_PANEL_GAP}"
        elif index:
            yield f"at={{(panel{index + 1 - columns}.south)}}, anchor=north, yshift=-1.9cm"
        for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
            low, high = axis.get_view_interval()
            mode = f"{name}mode=log, " if axis.get_scale() == "log" else ""
            yield f"{mode}{name}min={low:.6g}, {name}max={high:.6g}"
            yield f"{name}label={{{_text(axis.get_label_text())}}}"
            yield from _ticks(name, axis)
        titles = [self._figure.get_suptitle() * (index == 0), axes.get_title()]
        if title := "\n".join(filter(None, titles)):
            yield f"title={{{_text(title)}}}, title style={{align=center, yshift=-1ex}}"
        yield r"font=\footnotesize, label style={align=center}, tick label style={align=center}"
        yield "grid=both, major grid style={black!20}, minor grid style={black!7}"
        yield "unbounded coords=jump"
        if self._legend and axes is self._figure.axes[-1]:
            yield from self._legend_keys(self._legend, axes, columns)

    def _lines(self, axes: Axes) -> Iterator[str]:
        """In the legend's order, each with its entry; then those that have none."""
        legend = self._legend if axes is self._figure.axes[-1] else None
        left = list(axes.lines)
        everywhere = [line for panel in self._figure.axes for line in panel.lines]
        if legend and (title := _text(legend.get_title().get_text())):
            for cell in [title, *[""] * (self._legend_columns(legend) - 1)]:
                yield rf"\addlegendimage{{empty legend}}\addlegendentry{{{cell}}}"
        for label in (text.get_text() for text in (legend.texts if legend else [])):
            line = next(other for other in [*left, *everywhere] if other.get_label() == label)
            points = _in_data(line, axes) if line in left else np.empty((0, 2))
            if np.isfinite(points).all(axis=1).any():
                yield rf"\addplot[{self._style(line)}] {_coordinates(points)};"
            else:  # pgfplots drops an empty plot, and would give its entry to the next
                yield rf"\addlegendimage{{{self._style(line)}}}"
            yield rf"\addlegendentry{{{_text(label)}}}"
            left = [other for other in left if other is not line]
        for line in left:
            if np.isfinite(points := _in_data(line, axes)).all(axis=1).any():
                if not (label := str(line.get_label())).startswith("_"):
                    yield f"% {' '.join(label.split())}"
                yield rf"\addplot[{self._style(line)}, forget plot] {_coordinates(points)};"

    def code(self) -> str:
        body = []
        for index, axes in enumerate(self._figure.axes):
            body += [r"\begin{axis}[", *(f"  {key}," for key in self._keys(axes, index)), "]"]
            if bands := [line for band in axes.collections for line in self._collection(band)]:
                body += ["% 95% intervals, and falls to points with no errors", *bands]
            body += ["% Curves", *self._lines(axes), r"\end{axis}"]
        colours = (
            rf"\definecolor{{{name}}}{{HTML}}{{{code[1:].upper()}}}"
            for code, name in self._colours.items()
        )
        lines = [_PREAMBLE, r"\begin{tikzpicture}", *colours, *body, r"\end{tikzpicture}%", ""]
        return "\n".join(lines)


def pgfplots(figure: Figure, size: str | None) -> str:
    """A tikzpicture, as wide as the line that it stands in unless `size` is a length."""
    figure.draw_without_rendering()
    return _Writer(figure, size).code()

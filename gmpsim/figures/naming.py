"""What each line is called, and the labels, order and colours that users give by those names.

A line's name has parts, such as ("ep", "csi=pilots", "it. 6"). A user's name is one or more of
them, and means every line that has them all.
"""

import warnings
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.lines import Line2D

from gmpsim.errors import InputError, quoted
from gmpsim.figures.text import escaped, typeset, wrapped
from gmpsim.options import unknown
from gmpsim.options.plotting import PlotOptions
from gmpsim.results.curves import Curve
from gmpsim.results.labels import (
    NOT_THE_LINK,
    contrast,
    name_pieces,
    readable,
    settings_in,
    spellings,
)
from gmpsim.results.rates import RateCurve

Parts = tuple[str, ...]


def curve_parts(curves: Sequence[Curve | RateCurve], sources: Sequence[str]) -> list[Parts]:
    """Name each curve by its receiver and by whatever else sets it apart."""
    scenarios: list[Parts] = [(curve.scenario,) for curve in curves]
    if len(set(scenarios)) == 1:
        scenarios = [()] * len(curves)
        if len(set(sources)) > 1 and not any(curve.case for curve in curves):
            kept = [{k: v for k, v in c.settings.items() if k not in NOT_THE_LINK} for c in curves]
            scenarios = [settings_in(apart) for apart in contrast(kept)]
    parts = [
        (
            curve.receiver if isinstance(curve, Curve) else curve.measure,
            *scenario,
            *settings_in(curve.case),
        )
        for curve, scenario in zip(curves, scenarios, strict=True)
    ]
    if len(set(parts)) < len(parts):
        parts = [(*name, source) for name, source in zip(parts, sources, strict=True)]
    return parts


def _is_a_note(line: Line2D) -> bool:
    """Whether it only explains a mark."""
    return len(line.get_path()) == 0


class Entries(NamedTuple):
    """Of a legend."""

    lines: list[Line2D]
    title: str
    """What all the curves share."""


class Naming:
    """Gives each line its colour as it is drawn, and its label once all are."""

    def __init__(
        self, options: PlotOptions, known: Iterable[str], lenient: Collection[str]
    ) -> None:
        """`known` parts need not be drawn. A wrong name under a `lenient` key gives a warning."""
        self._labels = {n: typeset(t, "labels") for n, t in (options.labels or {}).items()}
        self._colours, self._order = options.colours or {}, options.order or ()
        self._known, self._lenient = dict.fromkeys(known), lenient
        self._lines: dict[str, Parts] = {}
        self._used: set[str] = set()
        for colour in self._colours.values():
            if not is_color_like(colour) or colour.lower() == "none":
                forms = "a name such as red or tab:blue, '#0072B2', or a grey from 0 to 1"
                raise InputError(f"colours: {quoted(colour)} is not a colour; use {forms}")

    def _meant(self, name: str, parts: Parts) -> Parts:
        """The parts that a name means; none unless all of it is there."""
        self._known |= dict.fromkeys(parts)
        for pieces in ([name], name_pieces(name)):
            found = [
                [p for p in parts if p == piece]
                if piece in self._known
                else [p for p in parts if spellings(piece) & spellings(p)]
                for piece in pieces
            ]
            if all(found):
                self._used.add(name)
                return tuple(matches[0] for matches in found)
        return ()

    def _colour(self, parts: Parts) -> str | None:
        """That of the name with the most parts, or else of the last."""
        sizes = {name: len(self._meant(name, parts)) for name in reversed(self._colours)}
        name = max(sizes, key=sizes.__getitem__, default="")
        return self._colours[name] if sizes.get(name) else None

    def style(self, parts: Parts, style: dict[str, Any]) -> dict[str, Any]:
        """The keywords to draw a curve with."""
        tag = f"curve {len(self._lines)}"
        self._lines[tag] = parts
        return style | {"color": self._colour(parts) or style["color"], "gid": tag, "label": tag}

    def alias(self, name: str, label: str) -> str:
        """A name for lines that bring their own label: this one, unless it is taken."""
        name = label if name in self._known else name
        self._labels = {name: typeset(label, "references.label")} | self._labels
        return name

    def texts(self, parts: Parts) -> list[str]:
        """Each part as it is shown. Longer names take their parts first."""
        shown = {part: escaped(readable(part)) for part in parts}
        free = set(parts)
        meanings = [(self._meant(name, parts), text) for name, text in self._labels.items()]
        for meant, text in sorted(meanings, key=lambda pair: len(pair[0]))[::-1]:
            if meant and free.issuperset(meant):
                free -= set(meant)
                shown |= dict.fromkeys(meant, "") | {min(meant, key=parts.index): text}
        return [text for text in shown.values() if text]

    def rank(self, parts: Parts) -> list[int]:
        indices = [index for index, name in enumerate(self._order) if self._meant(name, parts)]
        return [*indices, len(self._order)]

    def entries(self, panels: Sequence[Axes], width: int) -> Entries:
        """Label every line. One that is no curve, such as a theory's, is named by its label."""
        lines = [line for axes in panels for line in axes.lines if str(line.get_label())[0] != "_"]
        curves = {tag: self.texts(parts) for tag, parts in self._lines.items()}
        first = next(iter(curves.values()), [])
        shared = [text for text in first if all(text in texts for texts in curves.values())]
        if any(len(texts) == len(shared) for texts in curves.values()):
            shared = shared[1:]
        ranks: dict[Parts, tuple[list[int], Line2D]] = {}
        for line in lines:
            if (tag := str(line.get_gid())) in curves:
                parts, texts = self._lines[tag], [t for t in curves[tag] if t not in shared]
            else:
                parts = (" ".join(str(line.get_label()).replace(r"\$", "$").split()),)
                texts = self.texts(parts)
                line.set_color(self._colour(parts) or line.get_color())
            line.set_gid(None)
            line.set_label(wrapped(", ".join(texts), width) or "_hidden")
            rank = self.rank(parts)
            if texts:  # panels repeat their entries
                ranks.setdefault(parts if len(panels) > 1 else (*parts, tag), (rank, line))
        self._check()
        ordered = sorted(ranks.values(), key=lambda pair: (pair[0], _is_a_note(pair[1])))
        return Entries([line for _, line in ordered], wrapped(", ".join(shared), width))

    def _check(self) -> None:
        known = {spelling for part in self._known for spelling in spellings(part)}
        given = {"labels": self._labels, "colours": self._colours, "order": self._order}
        for key, names in given.items():
            for name in (name for name in names if name not in self._used):
                pieces = [name] if name in self._known else name_pieces(name)
                wrong = [piece for piece in pieces if not spellings(piece) & known]
                if wrong and f"{key}.{name}" not in self._lenient:
                    raise InputError(f"{key}: {unknown('name', wrong[0], self._known)}")
                warnings.warn(f"{key}: no line here is named {quoted(name)}", stacklevel=2)

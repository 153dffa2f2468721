"""Choosing what to draw, and saving it. No display is needed."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gmpsim.errors import InputError
from gmpsim.figures.choices import Choices, choose, naming_the_section
from gmpsim.figures.cost import draw_cost
from gmpsim.figures.error_rates import draw_rates, fit_decades, snr_axis
from gmpsim.figures.estimates import draw_estimates
from gmpsim.figures.fonts import fonts_for
from gmpsim.figures.information import draw_convergence, draw_exit, draw_information_rates
from gmpsim.figures.naming import Naming, Parts, curve_parts
from gmpsim.figures.page import Page, set_limits
from gmpsim.figures.references import draw_references
from gmpsim.figures.required import draw_required
from gmpsim.figures.saving import save
from gmpsim.figures.text import escaped, typeset
from gmpsim.options import unknown
from gmpsim.options.lists import is_sequence
from gmpsim.options.plotting import KINDS, PlotOptions
from gmpsim.results.curves import Curve, Results, select
from gmpsim.results.hdf5 import load_results
from gmpsim.results.labels import settings_in
from gmpsim.results.rates import NO_RATES, RateCurve
from gmpsim.results.record import GAUSSIAN, UNIFORM

Source = Results | str | os.PathLike[str]
Limits = Sequence[float | None]


class _Default(str):
    """A default that gives way to the scenario, as the same word from the caller does not."""


_BER = _Default("ber")


def _load(sources: Sequence[Source]) -> dict[Results, str]:
    """Each with a name for where it came from."""
    loaded = {}
    for number, source in enumerate(sources, 1):
        if isinstance(source, Results):
            loaded[source] = f"#{number}"
        else:
            loaded[load_results(source)] = os.fspath(source)
    return loaded


def _gather(
    loaded: dict[Results, str], receivers: Sequence[str]
) -> tuple[list[Curve], list[Parts]]:
    origins = {curve: origin for results, origin in loaded.items() for curve in results.curves}
    curves = select(list(origins), list(receivers)) if receivers else list(origins)
    curves = [curve for curve in curves if len(curve.frames) or curve.exit_charts]
    if not curves:
        raise InputError("there is nothing to draw yet: no frame has been counted")
    return curves, curve_parts(curves, [origins[curve] for curve in curves])


def _gather_rates(
    loaded: dict[Results, str], curves: Sequence[Curve]
) -> tuple[list[RateCurve], list[Parts]]:
    """The limits, and the rates of these curves' receivers."""
    measures = {GAUSSIAN, UNIFORM, *(curve.receiver for curve in curves)}
    origins = {
        rates: origin
        for results, origin in loaded.items()
        for rates in results.rates
        if rates.measure in measures
    }
    return list(origins), curve_parts(list(origins), list(origins.values()))


def _draw(
    axes: Axes,
    loaded: dict[Results, str],
    curves: Sequence[Curve],
    labels: Sequence[Parts],
    naming: Naming,
    options: PlotOptions,
) -> None:
    kind, points = options.kind, options.points or ()
    rates, rate_labels = _gather_rates(loaded, curves)
    if kind in ("convergence", "exit"):
        (draw_exit if kind == "exit" else draw_convergence)(axes, curves, labels, naming, points)
    elif kind == "mse":
        draw_estimates(axes, curves, labels, naming, options.iterations or ["all"])
    elif kind == "papr":
        from gmpsim.figures.papr import draw_papr  # it imports numba, which is slow to load

        draw_papr(axes, curves, naming)
    elif kind == "rate":
        if not rates:
            raise InputError(NO_RATES)
        draw_information_rates(axes, rates, rate_labels, naming)
    elif kind == "required":
        by_curve = {
            curve: results._coordinates[curve] for results in loaded for curve in results.curves
        }
        coordinates = [by_curve[curve] for curve in curves]
        draw_required(axes, curves, labels, coordinates, naming, options)
    else:
        rate = "fer" if kind == "fer" else "ber"
        chosen = options.iterations or ["all" if kind == "iterations" else "last"]
        draw_rates(axes, curves, labels, naming, rate, chosen)
        draw_references(axes, options.references or (), snr_axis(curves)[0], rate, naming)
        fit_decades(axes)
        set_limits(axes, options)
        if options.theory:
            from gmpsim.figures.overlays import draw_theory  # this too imports numba

            draw_theory(axes, curves, rates, options.theory)
    if not axes.lines:
        raise InputError("nothing is left to draw: the results have no such SNR")


def _title(options: PlotOptions, curves: Sequence[Curve]) -> str:
    if options.title is not None:
        return typeset(options.title, "title", prose=True)
    names = {curve.scenario for curve in curves}
    return escaped(names.pop()) if len(names) == 1 and not options.size else ""


def _make(
    loaded: dict[Results, str], choices: Choices, output: str | os.PathLike[str] | None
) -> Figure:
    options, lenient = choices
    every = [curve for source in loaded for curve in source.curves]
    curves, parts = _gather(loaded, options.receivers or ())
    known = [part for curve in every for part in (curve.receiver, *settings_in(curve.case))]
    page = Page(options)
    with matplotlib.rc_context(page.settings):
        naming, heading = Naming(options, known, lenient), _title(options, curves)
        texts = [heading, options.xlabel, options.ylabel, *(options.labels or {}).values()]
        texts += [reference.label or reference.path for reference in options.references or ()]
        with fonts_for("".join(filter(None, [*texts, *(part for name in parts for part in name)]))):
            figure = page.figure()
            if options.kind == "cost":
                draw_cost(figure, page, curves, naming, options.points or ())
            else:
                _draw(figure.add_subplot(), loaded, curves, parts, naming, options)
            page.finish(figure, naming.entries(figure.axes, page.label_width), heading)
            if output is not None:
                save(figure, Path(output), options.size)
    return figure


def _is_given(value: Any) -> bool:
    return not (value is None or value is _BER or (is_sequence(value) and len(value) == 0))


def plot(
    results: Source | Sequence[Source],
    output: str | os.PathLike[str] | None = None,
    *,
    kind: str = _BER,
    receivers: Sequence[str] = (),
    iterations: Sequence[int | str] = (),
    points: Sequence[float] = (),
    theory: Sequence[str] = (),
    title: str | None = None,
    labels: Mapping[str, str] | None = None,
    order: Sequence[str] = (),
    colours: Mapping[str, str] | None = None,
    legend: str | None = None,
    xlim: Limits | None = None,
    ylim: Limits | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    size: str | None = None,
    references: Sequence[str | os.PathLike[str] | Mapping[str, Any]] = (),
    ber: float | None = None,
    against: str | None = None,
    plain: bool = False,
) -> Figure:
    """Draw results, as `gmpsim plot` does, and return the matplotlib figure.

    What is not given here comes from the `plot:` section of the first results' scenario.

    Args:
        results: One or more results, or paths of results files.
        output: Where to save the figure, as .png, .pdf, .svg, or .tex for pgfplots.
        kind: "ber", "fer", "iterations", "convergence", "exit", "rate", "cost", "mse",
            "papr" or "required".
        receivers: The receivers to draw. Default: all.
        iterations: Numbers from 1, "last", "best" or "all". Default: the last. One such as
            "mfb=1" holds for that receiver alone.
        points: The SNRs to draw, for "convergence", "exit" and "cost". Default: all.
        theory: Curves to add to a BER figure: "awgn" and "rayleigh" (both uncoded), "union".
            Limits to add to a BER or FER figure: "shannon" and "outage".
        title: Default: the scenario's name, or none with a `size`.
        labels: Text for names in the legend, as in {"ep": "EP", "tx=2": "$N_t = 2$"}.
        order: The names that come first in the legend.
        colours: A colour for each name.
        legend: "auto", a corner such as "lower left", "below", "right" or "none".
        xlim, ylim: The lower and upper limit. None leaves one as it is.
        xlabel, ylabel: The labels of the axes.
        size: For print: "column", "page", a width such as "8.8 cm", or "3.5 x 2.5 in".
        references: CSV files of points to add: paths, or mappings of path, label, x, y and where.
        ber: The target for "required". Default: what `find` sought, or 1e-4.
        against: The swept key for "required". Default: the first.
        plain: Ignore the scenario's `plot:` section.
    """
    arguments = locals()
    given = {key: arguments[key] for key in PlotOptions.model_fields}
    if kind not in KINDS:
        raise InputError(unknown("kind", kind, KINDS))
    loaded = _load([results] if isinstance(results, Results | str | os.PathLike) else results)
    first = None if plain else next((curve for source in loaded for curve in source.curves), None)
    with naming_the_section(first):
        choices = choose(first, {key: value for key, value in given.items() if _is_given(value)})
        return _make(loaded, choices, output)

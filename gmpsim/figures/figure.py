"""Choosing what to draw, and saving it. No display is needed."""

import io
import os
from collections.abc import Sequence
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gmpsim.errors import InputError
from gmpsim.figures.cost import draw_cost
from gmpsim.figures.error_rates import draw_rates
from gmpsim.figures.estimates import draw_estimates
from gmpsim.figures.fonts import fonts_for
from gmpsim.figures.information import draw_convergence, draw_exit, draw_information_rates
from gmpsim.figures.overlays import LIMITS, draw_theory
from gmpsim.figures.peaks import draw_peaks
from gmpsim.figures.style import SETTINGS, curve_labels, finish, literal
from gmpsim.options import unknown
from gmpsim.results.curves import Curve, Results, select
from gmpsim.results.disk import sole_writer, write_atomically
from gmpsim.results.hdf5 import load_results
from gmpsim.results.rates import NO_RATES, RateCurve
from gmpsim.results.record import GAUSSIAN, UNIFORM

KINDS = ("ber", "fer", "iterations", "convergence", "exit", "rate", "cost", "mse", "papr")
FORMATS = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
"""With the metadata that keeps a figure's bytes the same from one day to the next."""

Source = Results | str | os.PathLike[str]


def _load(sources: Sequence[Source]) -> dict[Results, str]:
    """Each with a name for where it came from."""
    loaded = {}
    for number, source in enumerate(sources, 1):
        if isinstance(source, Results):
            loaded[source] = f"#{number}"
        else:
            loaded[load_results(source)] = os.fspath(source)
    return loaded


def _gather(loaded: dict[Results, str], receivers: Sequence[str]) -> tuple[list[Curve], list[str]]:
    origins = {curve: origin for results, origin in loaded.items() for curve in results.curves}
    curves = select(list(origins), list(receivers)) if receivers else list(origins)
    curves = [curve for curve in curves if len(curve.frames) or curve.exit_charts]
    if not curves:
        raise InputError("there is nothing to draw yet: no frame has been counted")
    return curves, curve_labels(curves, [origins[curve] for curve in curves])


def _gather_rates(
    loaded: dict[Results, str], curves: Sequence[Curve]
) -> tuple[list[RateCurve], list[str]]:
    """The limits, and the rates of these curves' receivers."""
    measures = {GAUSSIAN, UNIFORM, *(curve.receiver for curve in curves)}
    origins = {
        rates: origin
        for results, origin in loaded.items()
        for rates in results.rates
        if rates.measure in measures
    }
    return list(origins), curve_labels(list(origins), list(origins.values()))


def _check(kind: str, theory: Sequence[str], points: Sequence[float]) -> None:
    if kind not in KINDS:
        raise InputError(unknown("kind", kind, KINDS))
    if set(theory) - set(LIMITS) and kind not in ("ber", "iterations"):
        raise InputError("theory curves are of the BER: use the kind ber or iterations")
    if theory and kind not in ("ber", "fer", "iterations"):
        raise InputError("limits are drawn with error rates: use the kind ber, fer or iterations")
    if points and kind not in ("convergence", "exit", "cost"):
        raise InputError("points can be chosen only for the kinds convergence, exit and cost")


def _save(figure: Figure, path: Path) -> None:
    extension = path.suffix.lower().lstrip(".")
    if extension not in FORMATS:
        raise InputError(f"{path}: a figure's name must end in .png, .pdf or .svg")
    image = io.BytesIO()
    figure.savefig(image, format=extension, bbox_inches="tight", metadata=FORMATS[extension])
    with sole_writer(path):
        write_atomically(path, image.getvalue())


def plot(
    results: Source | Sequence[Source],
    output: str | os.PathLike[str] | None = None,
    *,
    kind: str = "ber",
    receivers: Sequence[str] = (),
    iterations: Sequence[int | str] = (),
    points: Sequence[float] = (),
    theory: Sequence[str] = (),
    title: str | None = None,
) -> Figure:
    """Draw results, as `gmpsim plot` does, and return the matplotlib figure.

    Args:
        results: One or more results, or paths of results files.
        output: Where to save the figure, as .png, .pdf or .svg.
        kind: "ber", "fer", "iterations", "convergence", "exit", "rate", "cost", "mse"
            or "papr".
        receivers: The receivers to draw. Default: all.
        iterations: Numbers from 1, "last", "best" or "all". Default: the last. One such as
            "mfb=1" holds for that receiver alone.
        points: The SNRs to draw, for "convergence", "exit" and "cost". Default: all.
        theory: Curves to add to a BER figure: "awgn" and "rayleigh" (both uncoded), "union".
            Limits to add to a BER or FER figure: "shannon" and "outage".
        title: Default: the scenario's name.
    """
    theory = [theory] if isinstance(theory, str) else theory
    _check(kind, theory, points)
    loaded = _load([results] if isinstance(results, Results | str | os.PathLike) else results)
    curves, labels = _gather(loaded, [receivers] if isinstance(receivers, str) else receivers)
    rates, rate_labels = _gather_rates(loaded, curves)
    if kind == "rate" and not rates:
        raise InputError(NO_RATES)
    if title is None:
        names = {curve.scenario for curve in curves}
        title = names.pop() if len(names) == 1 else ""

    def draw(axes: Axes) -> None:
        if kind in ("convergence", "exit"):
            (draw_exit if kind == "exit" else draw_convergence)(axes, curves, labels, points)
        elif kind == "mse":
            draw_estimates(axes, curves, labels, iterations or ["all"])
        elif kind == "papr":
            draw_peaks(axes, curves)
        elif kind == "rate":
            draw_information_rates(axes, rates, rate_labels)
        else:
            chosen = iterations or ["all" if kind == "iterations" else "last"]
            draw_rates(axes, curves, labels, "fer" if kind == "fer" else "ber", chosen)
            draw_theory(axes, curves, rates, theory)
        if not axes.lines:
            raise InputError("nothing is left to draw: the results have no such SNR")
        axes.set_title(literal(title, 70))
        finish(axes)

    with matplotlib.rc_context(SETTINGS), fonts_for("".join([title, *labels])):
        figure = Figure(figsize=(6.0, 4.6))
        if kind == "cost":
            draw_cost(figure, curves, points, title)
        else:
            draw(figure.add_subplot())
        if output is not None:
            _save(figure, Path(output))
    return figure

"""Choosing what to draw, and saving it. No display is needed."""

import io
import os
from collections.abc import Sequence
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from gmpsim.errors import InputError
from gmpsim.figures.fonts import fonts_for
from gmpsim.figures.information import draw_convergence, draw_exit
from gmpsim.figures.overlays import draw_theory
from gmpsim.figures.rates import draw_rates
from gmpsim.figures.style import SETTINGS, curve_labels, finish, literal
from gmpsim.options import unknown
from gmpsim.results.curves import Curve, Results, select
from gmpsim.results.disk import sole_writer, write_atomically
from gmpsim.results.hdf5 import load_results

KINDS = ("ber", "fer", "iterations", "convergence", "exit")
FORMATS = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
"""With the metadata that keeps a figure's bytes the same from one day to the next."""

Source = Results | str | os.PathLike[str]


def _gather(sources: Sequence[Source], receivers: Sequence[str]) -> tuple[list[Curve], list[str]]:
    origins: dict[Curve, str] = {}
    for number, source in enumerate(sources, 1):
        results = source if isinstance(source, Results) else load_results(source)
        origin = f"#{number}" if isinstance(source, Results) else os.fspath(source)
        origins |= dict.fromkeys(results.curves, origin)
    curves = select(list(origins), list(receivers)) if receivers else list(origins)
    curves = [curve for curve in curves if len(curve.frames) or curve.exit_charts]
    if not curves:
        raise InputError("there is nothing to draw yet: no frame has been counted")
    return curves, curve_labels(curves, [origins[curve] for curve in curves])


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
        kind: "ber", "fer", "iterations", "convergence" or "exit".
        receivers: The receivers to draw. Default: all.
        iterations: Numbers from 1, "last", "best" or "all". Default: the last. One such as
            "mfb=1" holds for that receiver alone.
        points: The SNRs to draw, for "convergence" and "exit". Default: all.
        theory: Curves to add to a BER figure: "awgn" and "rayleigh" (both uncoded), "union".
        title: Default: the scenario's name.
    """
    if kind not in KINDS:
        raise InputError(unknown("kind", kind, KINDS))
    if theory and kind not in ("ber", "iterations"):
        raise InputError("theory curves are of the BER: use the kind ber or iterations")
    if points and kind not in ("convergence", "exit"):
        raise InputError("points can be chosen only for the kinds convergence and exit")
    sources = [results] if isinstance(results, Results | str | os.PathLike) else results
    curves, labels = _gather(sources, [receivers] if isinstance(receivers, str) else receivers)
    if title is None:
        names = {curve.scenario for curve in curves}
        title = names.pop() if len(names) == 1 else ""
    with matplotlib.rc_context(SETTINGS), fonts_for("".join([title, *labels])):
        figure = Figure(figsize=(6.0, 4.6))
        axes = figure.add_subplot()
        if kind in ("convergence", "exit"):
            (draw_exit if kind == "exit" else draw_convergence)(axes, curves, labels, points)
        else:
            iterations = iterations or ["all" if kind == "iterations" else "last"]
            draw_rates(axes, curves, labels, "fer" if kind == "fer" else "ber", iterations)
            draw_theory(axes, curves, [theory] if isinstance(theory, str) else theory)
        if not axes.lines:
            raise InputError("nothing is left to draw: the results have no such SNR")
        axes.set_title(literal(title, 70))
        finish(axes)
        if output is not None:
            _save(figure, Path(output))
    return figure

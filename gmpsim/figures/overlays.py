"""Theory curves, drawn over the simulated ones."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from gmpsim.errors import InputError
from gmpsim.figures.rates import snr_axis
from gmpsim.figures.style import line_style, literal
from gmpsim.options import unknown
from gmpsim.results.curves import Curve
from gmpsim.results.labels import contrast
from gmpsim.stats.tally import Floats
from gmpsim.theory import THEORIES, Snr, Theory


def _distinct(name: str, curves: Sequence[Curve], points: Floats, per_bit: bool) -> list[Theory]:
    """One theory for each link, but only once where links share it."""
    found: list[Theory] = []
    for curve in curves:
        snr = Snr(points, per_bit, float(curve.esn0_db[0] - curve.ebn0_db[0]))
        try:
            theory = THEORIES[name](curve.settings, snr)
        except InputError as error:
            raise InputError(f"{curve.case or curve.scenario}: {error}") from None
        if not any(np.allclose(theory.ber, other.ber, atol=0, equal_nan=True) for other in found):
            found.append(theory)
    return found


def draw_theory(axes: Axes, curves: Sequence[Curve], names: Sequence[str]) -> None:
    """Thin grey lines, within the limits that the simulated curves have set."""
    per_bit = snr_axis(curves)[0] == "ebn0_db"
    points = np.linspace(*axes.get_xlim(), 200)
    counted = [curve for curve in curves if len(curve.frames)]
    theories: list[Theory] = []
    for name in dict.fromkeys(names):
        if name not in THEORIES:
            raise InputError(unknown("theory", name, THEORIES))
        theories += _distinct(name, counted, points, per_bit)
    for index, theory in enumerate(theories):
        namesakes = [other for other in theories if other.label == theory.label]
        apart = contrast([other.link for other in namesakes])[namesakes.index(theory)]
        label = literal(", ".join(filter(None, [theory.label, apart])))
        dashes = line_style(index)["linestyle"]
        axes.plot(
            points, theory.ber, color="0.45", lw=1, linestyle=dashes, label=label, scalex=False
        )

"""Theory curves and limits, drawn over the simulated curves."""

import contextlib
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from gmpsim.arrays import Floats
from gmpsim.errors import InputError
from gmpsim.figures.error_rates import snr_axis
from gmpsim.figures.limits import shannon
from gmpsim.figures.style import line_style
from gmpsim.figures.text import literal
from gmpsim.options import unknown
from gmpsim.options.files import relative_to
from gmpsim.options.plotting import LIMITS
from gmpsim.results.curves import Curve
from gmpsim.results.labels import contrast
from gmpsim.results.rates import RateCurve
from gmpsim.theory import THEORIES, Snr, StoredLink, Theory
from gmpsim.theory.limits import Limit, outage

_CURVES = THEORIES | {"outage": outage}


@contextlib.contextmanager
def _working_on(curve: Curve) -> Iterator[None]:
    """Files are looked for where the run found them, if that is there, and errors name the link."""
    try:
        with relative_to(Path(curve._folder if os.path.isdir(curve._folder) else ".")):
            yield
    except InputError as error:
        raise InputError(f"{curve.case or curve.scenario}: {error}") from None


def _esn0_minus_ebn0_db(curve: Curve) -> float:
    return float(curve.esn0_db[0] - curve.ebn0_db[0])


def _distinct(name: str, curves: Sequence[Curve], points: Floats, per_bit: bool) -> list[Theory]:
    """One theory for each link, but only once where links share it."""
    found: list[Theory] = []
    for curve in curves:
        with _working_on(curve):
            snr = Snr(points, per_bit, _esn0_minus_ebn0_db(curve))
            theory = _CURVES[name](StoredLink(curve.settings), snr)
        if not any(np.allclose(theory.ber, other.ber, atol=0, equal_nan=True) for other in found):
            found.append(theory)
    return found


def _describe(limit: Limit) -> str:
    snr, low, high = limit
    if low == high:
        return f"{snr:z.2f} dB"
    ends = (f"{end:z.2f}" if math.isfinite(end) else "?" for end in (low, high))
    return f"{snr:z.2f} dB ({' to '.join(ends)})"


def _mark_limits(
    axes: Axes, curves: Sequence[Curve], rates: Sequence[RateCurve], per_bit: bool
) -> None:
    marks: dict[tuple[str, float], tuple[Limit, str]] = {}
    for curve in curves:
        shift = _esn0_minus_ebn0_db(curve) if per_bit else 0
        with _working_on(curve):
            for inputs, limit in shannon(curve, rates).items():
                on_axis = Limit(*(esn0_db - shift for esn0_db in limit))
                key = (inputs, round(on_axis.snr_db, 2))
                marks.setdefault(key, (on_axis, curve.case or curve.scenario))
    kinds = [inputs for inputs, _ in marks]
    for index, (inputs, (limit, link)) in enumerate(zip(kinds, marks.values(), strict=True)):
        label = f"Shannon limit, {inputs}"
        if kinds.count(inputs) > 1:
            label += f", {link}"
        label = literal(f"{label}: {_describe(limit)}")
        dashes = line_style(index)["linestyle"]
        axes.axvline(limit.snr_db, color="0.2", lw=1, ls=dashes, label=label)


def draw_theory(
    axes: Axes, curves: Sequence[Curve], rates: Sequence[RateCurve], names: Sequence[str]
) -> None:
    """Thin grey lines, within the limits that the simulated curves have set."""
    per_bit = snr_axis(curves)[0] == "ebn0_db"
    known = [*THEORIES, *LIMITS]
    for name in names:
        if name not in known:
            raise InputError(unknown("theory", name, known))
    cases = list({id(curve.settings): curve for curve in curves if len(curve.frames)}.values())
    if "shannon" in names:
        _mark_limits(axes, cases, rates, per_bit)
    points = np.linspace(*axes.get_xlim(), 200)
    wanted = (name for name in dict.fromkeys(names) if name in _CURVES)
    theories = [theory for name in wanted for theory in _distinct(name, cases, points, per_bit)]
    for index, theory in enumerate(theories):
        namesakes = [other for other in theories if other.label == theory.label]
        apart = contrast([other.settings for other in namesakes])[namesakes.index(theory)]
        label = literal(", ".join(filter(None, [theory.label, apart])))
        dashes = line_style(index)["linestyle"]
        axes.plot(
            points, theory.ber, color="0.45", lw=1, linestyle=dashes, label=label, scalex=False
        )

"""Error rate against SNR."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from gmpsim.errors import InputError, quoted
from gmpsim.figures.style import line_style, literal
from gmpsim.options import canonical
from gmpsim.results.curves import Curve, select
from gmpsim.stats.tally import Floats, Integers

_MOST_BANDS = 8


def snr_axis(curves: Sequence[Curve]) -> tuple[str, str]:
    """The attribute to draw against, and its label: Eb/N0 unless every scenario gave Es/N0."""
    if any(curve.settings["ebn0_db"] for curve in curves):
        return "ebn0_db", "$E_b/N_0$ (dB)"
    return "esn0_db", "$E_s/N_0$ (dB)"


def _decade(rate: float) -> float:
    return float(10 ** np.floor(np.log10(rate)))


def iteration_lines(
    curve: Curve, rate: str, iterations: Sequence[int | str], most: int
) -> dict[str, Integers]:
    """For each line of a curve: its name, and the iteration to take at each point."""
    rates = getattr(curve, rate)
    count, chosen = rates.shape[1], {}
    pairs = [str(given).rpartition("=")[::2] for given in iterations]
    own = [
        wanted for name, wanted in pairs if name and canonical(name) == canonical(curve.receiver)
    ]
    for wanted in map(str.lower, own or [wanted for name, wanted in pairs if not name] or ["last"]):
        if wanted == "best":
            chosen[f"best of {curve._iterations}"] = rates.argmin(axis=1)
            continue
        if wanted not in ("last", "all", *map(str, range(1, most + 1))):
            raise InputError(f"no iteration {quoted(wanted)}: use 1 to {most}, last, best or all")
        numbers = {"all": range(1, count + 1), "last": [count]}.get(wanted) or [int(wanted)]
        run = (min(n, curve._iterations) for n in numbers if n <= count)
        chosen |= {f"it. {n}": np.full(len(rates), n - 1) for n in run}
    return chosen


def draw_line(
    axes: Axes, snr: Floats, rates: list[Floats], label: str, style: Any, banded: bool
) -> bool:
    """Draw one line with its band. Says whether a point had no errors."""
    value, low, high, one_error = rates
    seen = value > 0
    axes.plot(snr, np.where(seen, value, np.nan), label=label, **style)
    if banded and seen.sum() > 1:
        axes.fill_between(snr, low, high, where=list(seen), color=style["color"], alpha=0.15, lw=0)
    alone = banded & seen & ~np.r_[False, seen[:-1]] & ~np.r_[seen[1:], False]
    axes.vlines(snr[alone], low[alone], high[alone], style["color"], lw=0.8)
    size = max(4, 10 - len(axes.lines))  # bounds often coincide, so later ones nest inside
    axes.plot(snr[~seen], high[~seen], "v", color=style["color"], markersize=size)
    # A cliff: point on to where a single error would lie.
    for last in np.flatnonzero(seen[:-1] & ~seen[1:] & (one_error[1:] < value[:-1])):
        fall = [[(snr[last], value[last]), (snr[last + 1], one_error[last + 1])]]
        axes.add_collection(
            LineCollection(fall, colors=style["color"], linewidths=0.6, linestyles=":"),
            autolim=False,
        )
    return not seen.all()


def draw_rates(
    axes: Axes,
    curves: Sequence[Curve],
    labels: Sequence[str],
    rate: str,
    iterations: Sequence[int | str],
) -> None:
    attribute, axis_label = snr_axis(curves)
    most = max(curve.ber.shape[1] for curve in curves)
    select(list(curves), [name for given in iterations if (name := str(given).rpartition("=")[0])])
    choices = [iteration_lines(curve, rate, iterations, most) for curve in curves]
    one_name = len({name for chosen in choices for name in chosen}) == 1
    few = sum(map(len, choices)) <= _MOST_BANDS  # else only each curve's last line gets one
    bounded, lines = False, 0
    for index, (curve, label, chosen) in enumerate(zip(curves, labels, choices, strict=True)):
        for name, columns in chosen.items():
            at = (np.arange(len(columns)), columns)
            rates = [getattr(curve, rate + suffix)[at] for suffix in ("", "_low", "_high")]
            rates.append(1 / (curve.bits if rate == "ber" else curve.frames))
            text = label if one_name and most == 1 else f"{label}, {name}"
            style = line_style(lines, dashes=index)
            bounded |= draw_line(
                axes,
                getattr(curve, attribute),
                rates,
                literal(text),
                style,
                few or name == list(chosen)[-1],
            )
            lines += 1
    if bounded:
        axes.plot([], [], "v", color="0.4", markersize=6, label="no errors: upper bound")
    axes.set(
        yscale="log", xlabel=axis_label, ylabel=f"{'Bit' if rate == 'ber' else 'Frame'} error rate"
    )
    drawn = np.concatenate([[], *(np.asarray(line.get_ydata()) for line in axes.lines)])
    lowest, highest = np.nanmin(drawn, initial=1), np.nanmax(drawn, initial=1e-30)
    axes.set_ylim(_decade(lowest * 0.6), min(1.1, 10 * _decade(highest * 1.3)))

"""The SNR that each receiver needs for a BER, against a swept key."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gmpsim.errors import InputError
from gmpsim.figures.error_rates import (
    explain_marks,
    explain_shortfall,
    iteration_choices,
    mark_doubts,
    shortfall_parts,
    snr_axis,
)
from gmpsim.figures.naming import Naming, Parts
from gmpsim.figures.style import line_style
from gmpsim.figures.text import escaped, wrapped
from gmpsim.options import canonical, unknown
from gmpsim.options.names import key_identity, second_names_in
from gmpsim.options.plotting import PlotOptions
from gmpsim.results.curves import Curve, Iteration, Target, target_of
from gmpsim.results.labels import (
    Setting,
    brief,
    contrast,
    curve_name,
    differing_keys,
    flatten,
    readable,
    settings_in,
)
from gmpsim.stats.decibels import SnrInterval

Coordinates = Mapping[str, Any]
"""The value of each swept key."""

_LOGARITHMIC_SPAN, _MOST_TICKS, _MOST_NAMED = 16, 10, 4
_UNITS = {"doppler": "Hz", "symbol_rate": "Hz", "delay_spread": "s"}


def _short_names(key: str) -> list[str]:
    """Return the last part of a dotted key, and that part's second names."""
    *section, name = key.split(".")
    return [name, *second_names_in(section).get(name, ())]


def _swept_key(cases: Sequence[Coordinates], against: str | None) -> str:
    keys = list(dict.fromkeys(key for case in cases for key in case))
    if not keys or any(set(case) != set(keys) for case in cases):
        raise InputError("the kind required needs a `sweep`, over the same keys in every file")
    if against is None:
        varying = (key for key in keys if any(case[key] != cases[0][key] for case in cases))
        return next(varying, keys[0])
    found = [key for key in keys if key_identity(key) == key_identity(against)]
    if not found:
        found = [key for key in keys if canonical(against) in map(canonical, _short_names(key))]
    if len(found) != 1:
        close = [name for key in keys for name in _short_names(key)] if not found else []
        raise InputError(f"against: {unknown('swept key', against, keys, also=close)}")
    return found[0]


def _positions(cases: Sequence[Coordinates], key: str) -> tuple[str, list[float] | list[Parts]]:
    """The axis' name, and each case's number or category."""
    swept = [{key: case[key]} for case in cases]
    inner = differing_keys(swept) or [key]
    values: list[Any] = [flatten(case).get(inner[0]) for case in swept]
    if len(inner) == 1 and all(type(value) in (int, float) for value in values):
        return inner[0].rpartition(".")[2], values
    name = key.removesuffix(".type").rpartition(".")[2]
    return name, [
        settings_in(apart) or (Setting(f"{name}={brief(case[key])}"),)
        for apart, case in zip(contrast(swept), swept, strict=True)
    ]


def _others(cases: Sequence[Coordinates], key: str) -> list[Parts]:
    """What sets lines apart: the other swept keys, but for those that move with this one."""
    count = len({str(case[key]) for case in cases})
    free = [k for k in cases[0] if len({(str(p[key]), str(p[k])) for p in cases}) > count]
    return [settings_in(apart) for apart in contrast([{k: p[k] for k in free} for p in cases])]


def _mark_categories(axes: Axes, name: str, categories: Sequence[Parts], naming: Naming) -> None:
    prefix, width = readable(Setting(f"{name}=x"))[:-3], max(8, 48 // len(categories))
    texts = (", ".join(naming.texts(parts)) for parts in categories)
    ticks = [text.removeprefix(f"{prefix}: ").removeprefix(f"{prefix} = ") for text in texts]
    axes.set_xticks(range(len(ticks)), [wrapped(tick, width) for tick in ticks])
    axes.set_xlim(-0.5, len(ticks) - 0.5)


def _mark_numbers(axes: Axes, values: Sequence[float]) -> None:
    if values[0] > 0 and values[-1] >= _LOGARITHMIC_SPAN * values[0]:
        axes.set_xscale("log")
    spread = np.log(values) if axes.get_xscale() == "log" else np.array(values)
    if (np.diff(spread) >= np.ptp(spread) / _MOST_TICKS).all():
        axes.set_xticks(values, [f"{value:g}" for value in values])
        axes.set_xticks([], minor=True)


def _warn(problem: str, names: Sequence[str]) -> None:
    if names := list(dict.fromkeys(names)):
        listed = "; ".join(names[:_MOST_NAMED])
        if len(names) > _MOST_NAMED:
            listed += f" and {len(names) - _MOST_NAMED} more"
        warnings.warn(f"{problem} for {listed}; add points or frames", stacklevel=2)


def _power(ber: float) -> str:
    mantissa, exponent = f"{ber:e}".split("e")
    factor = "" if float(mantissa) == 1 else rf"{float(mantissa):g} \times "
    return f"${factor}10^{{{int(exponent)}}}$"


def _target(curves: Sequence[Curve], ber: float | None) -> Target:
    searched = [curve for curve in curves if curve.settings.get("find")] or curves
    targets = {target_of(curve, Target(ber) if ber else None) for curve in searched}
    if len(targets) > 1:
        raise InputError("these curves sought different error rates; choose one with --ber")
    return targets.pop()


def draw_required(
    axes: Axes,
    curves: Sequence[Curve],
    labels: Sequence[Parts],
    cases: Sequence[Coordinates],
    naming: Naming,
    options: PlotOptions,
) -> None:
    if len({bool(curve.settings["ebn0_db"]) for curve in curves}) > 1:
        raise InputError("some of these curves are against Eb/N0, and others against Es/N0")
    key = _swept_key(cases, options.against)
    name, positions = _positions(cases, key)
    level, rate = _target(curves, options.ber)
    sought = f"{rate.upper()} {level:g}"
    choices = iteration_choices(curves, rate, options.iterations or ["last"])
    lines: dict[Parts, dict[Any, SnrInterval]] = {}
    lacking: list[str] = []
    loose: list[str] = []
    doubts: dict[tuple[Parts, Any], str] = {}
    has_shortfall = False
    rows = zip(curves, labels, _others(cases, key), positions, choices, strict=True)
    for curve, label, others, position, chosen in rows:
        names = tuple(part for part in label if not isinstance(part, Setting))
        for text, columns in chosen.items() if len(curve.frames) else ():
            is_best = text.startswith("best")
            iteration: Iteration = "best" if is_best else int(columns[0]) + 1
            snr = curve.crossing(level, iteration, rate=rate)
            shortfall = shortfall_parts(curve, text)
            has_shortfall |= bool(shortfall)
            if key == "iterations" or key.startswith("code"):
                shortfall = ()  # it may differ along the line, which must stay one
            if key == "iterations" and (is_best or columns[0] + 1 == curve._iterations):
                text = "best iteration" if is_best else ""
            parts = (*names, *others, *filter(None, [text]), *shortfall)
            lines.setdefault(parts, {})[position] = snr
            doubts[parts, position] = curve.crossing_doubt(level, iteration, rate=rate)
            if math.isnan(sum(snr)):
                named = curve_name(curve.receiver, curve.case)
                (lacking if math.isnan(snr.value) else loose).append(named)
    if all(math.isnan(snr.value) for line in lines.values() for snr in line.values()):
        problem = f"no curve has points with errors either side of {sought}"
        raise InputError(f"{problem}; add points or frames, or choose another with --ber")
    _warn(f"no SNR is drawn at {sought}", lacking)
    _warn("the interval lacks a limit (dotted)", loose)
    open_ends: list[Any] = []
    marks = set()
    is_named = isinstance(positions[0], tuple)
    along: list[Any] = list(dict.fromkeys(positions))
    along.sort(key=naming.rank if is_named else None)
    for index, (parts, line) in enumerate(lines.items()):
        style = naming.style(parts, line_style(index))
        present = [position for position in along if position in line]
        value, low, high = np.array([line[position] for position in present]).T
        x = np.array([along.index(at) for at in present] if is_named else present, float)
        if is_named:  # side by side, and not joined
            x += (index - (len(lines) - 1) / 2) * min(0.1, 0.6 / len(lines))
            style["linestyle"] = "none"
        axes.plot(x, value, **style)
        marks |= mark_doubts(axes, x, value, [doubts[parts, position] for position in present])
        seen = np.isfinite(value)
        arms = (np.fmin(low, value)[seen], np.fmax(high, value)[seen])
        axes.vlines(x[seen], *arms, style["color"], lw=0.8)
        for end, limit in enumerate((low, high)):
            open_ends += [
                (*at, end, style["color"]) for at in np.c_[x, value][seen & np.isnan(limit)]
            ]
    explain_marks(axes, marks)
    if has_shortfall:
        explain_shortfall(axes)
    ends = axes.set_ylim(axes.get_ylim())
    for across, level, end, colour in open_ends:
        axes.vlines(across, level, ends[end], colour, "dotted", lw=0.8)
    if is_named:
        _mark_categories(axes, name, along, naming)
    else:
        _mark_numbers(axes, along)
    unit = "dB" if name.endswith("_db") else _UNITS.get(name)
    words = "CSI" if name == "csi" else name.removesuffix("_db").replace("_", " ").capitalize()
    axes.set_xlabel(escaped(words) + (f" ({unit})" if unit else ""))
    axes.set_ylabel(snr_axis(curves)[1].replace(" (", f" for {rate.upper()} {_power(level)} ("))

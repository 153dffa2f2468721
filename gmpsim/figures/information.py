"""Mutual information: rates, its growth over the iterations, and EXIT charts."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from gmpsim.errors import InputError
from gmpsim.figures.error_rates import explain_shortfall
from gmpsim.figures.naming import Naming, Parts
from gmpsim.figures.style import line_style
from gmpsim.figures.text import literal
from gmpsim.results.baseline import shortfall_of
from gmpsim.results.curves import Curve
from gmpsim.results.rates import RateCurve


def is_wanted(snr_db: float, points: Sequence[float]) -> bool:
    return not points or bool(np.isclose(snr_db, points).any())


def draw_information_rates(
    axes: Axes, curves: Sequence[RateCurve], labels: Sequence[Parts], naming: Naming
) -> None:
    for index, (curve, label) in enumerate(zip(curves, labels, strict=True)):
        style, band = naming.style(label, line_style(index)), (curve.rate_low, curve.rate_high)
        axes.plot(curve.esn0_db, curve.rate, **style)
        axes.fill_between(curve.esn0_db, *band, color=style["color"], alpha=0.15, lw=0)
    axes.set(xlabel="$E_s/N_0$ (dB)", ylabel="Bits for each symbol time", ylim=(0, None))


def draw_convergence(
    axes: Axes,
    curves: Sequence[Curve],
    labels: Sequence[Parts],
    naming: Naming,
    points: Sequence[float],
) -> None:
    for index, (curve, label) in enumerate(zip(curves, labels, strict=True)):
        for snr, content in zip(curve.snr_db, curve.info_content, strict=True):
            if is_wanted(snr, points):
                style = naming.style((*label, f"{snr:g} dB"), line_style(len(axes.lines), index))
                axes.plot(np.arange(1, len(content) + 1), content, **style)
    if axes.lines and any(shortfall_of(curve, 1) for curve in curves):
        explain_shortfall(axes)
    axes.set(xlabel="Iteration", ylabel="Information content at the decoder's output")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def draw_exit(
    axes: Axes,
    curves: Sequence[Curve],
    labels: Sequence[Parts],
    naming: Naming,
    points: Sequence[float],
) -> None:
    if not any(curve.exit_charts for curve in curves):
        raise InputError(
            "these results hold no EXIT chart: add `exit: {}` to the scenario, and rerun"
        )
    decoders, count = {}, 0
    for curve, label in zip(curves, labels, strict=True):
        for chart in curve.exit_charts:
            if not is_wanted(chart.snr_db, points):
                continue
            parts = (*label, f"{chart.snr_db:g} dB")
            style = naming.style(parts, line_style(count, dashes=count // 8))
            count += 1
            axes.plot(chart.prior, chart.equalizer, **style)
            across = np.repeat(np.r_[0, chart.trajectory[:, 1]], 2)[:-1]
            up = np.r_[0, np.repeat(chart.trajectory[:, 0], 2)]
            axes.plot(across, up, color=style["color"], linewidth=0.6)
            code = (str(curve.settings["code"]), curve.settings["info_bits"])
            # A decoder that keeps its messages has a curve for each number of turbo iterations.
            keeps_messages = not curve.settings["code"].get("restart", True)
            decoders[code, curve._iterations if keeps_messages else 1] = (
                chart,
                curve.case or curve.scenario,
            )
    for index, (chart, name) in enumerate(decoders.values()):
        text = literal(f"decoder, {name}") if len(decoders) > 1 else "decoder"
        dashes = line_style(index + 1)["linestyle"]
        axes.plot(chart.decoder, chart.prior, color="0.25", linestyle=dashes, lw=1.8, label=text)
    if count:
        axes.plot([], [], color="0.4", linewidth=0.6, label="measured trajectory")
    axes.set(xlim=(0, 1), ylim=(0, 1.01))
    axes.set_xlabel("Information into the equalizer, out of the decoder")
    axes.set_ylabel("Information out of the equalizer, into the decoder")

"""One frame: its channel, its equalized symbols, and where its errors lie."""

from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from gmpsim.errors import InputError
from gmpsim.figures.fonts import fonts_for
from gmpsim.figures.saving import save
from gmpsim.figures.style import SETTINGS, add_grid, line_style
from gmpsim.figures.text import literal
from gmpsim.results.frame_trace import FrameTrace

_PANELS, _INSTANTS, _MOST_SYMBOLS = 4, 5, 4096
_RIGHT, _WRONG = line_style(0)["color"], line_style(1)["color"]


def _draw_spectrum(axes: Axes, frame: FrameTrace) -> None:
    """The strongest and the weakest spatial mode; at a few instants if time-varying."""
    bins = max(256, 4 * frame.taps.shape[1])
    times = np.unique(np.linspace(0, len(frame.taps) - 1, _INSTANTS).astype(int))
    for index, time in enumerate(times):
        response = np.fft.fftshift(np.fft.fft(frame.taps[time], bins, axis=0), 0)
        levels = 20 * np.log10(np.linalg.svd(response, compute_uv=False).clip(1e-4))
        frequencies, colour = np.arange(bins) / bins - 0.5, line_style(index)["color"]
        axes.plot(frequencies, levels[:, 0], color=colour, label=f"time {time}")
        if levels.shape[1] > 1:
            axes.plot(frequencies, levels[:, -1], color=colour, linestyle="--")
    if len(times) > 1:
        axes.legend(fontsize="x-small")
    title = "Channel"
    if min(frame.taps.shape[2:]) > 1:
        title += ": strongest and weakest (dashed) mode"
    axes.set(title=title, xlabel="Frequency × symbol time", ylabel="SNR (dB)")
    axes.set_xlim(-0.5, 0.5)
    add_grid(axes)


def _draw_errors(axes: Axes, frame: FrameTrace) -> None:
    iterations, bits = frame.errors.shape
    rows = [np.flatnonzero(row) for row in frame.errors]
    axes.eventplot(
        rows,
        lineoffsets=list(range(1, iterations + 1)),
        linelengths=0.8,
        linewidths=0.6,
        colors=_WRONG,
    )
    axes.set(xlim=(-0.01 * bits, 1.01 * bits), ylim=(iterations + 0.6, 0.4))
    axes.set(xlabel="Information bit", ylabel="Iteration")
    axes.set_title(f"Bit errors: {len(rows[0]):,} at first, {len(rows[-1]):,} at last")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _draw_symbols(axes: Axes, frame: FrameTrace, iteration: int) -> None:
    """Symbols that are nearest to a point other than the one sent get a second colour."""
    step = -(-len(frame.sent) // _MOST_SYMBOLS)
    output = frame.equalizer_output[iteration, ::step]
    sent = frame.sent[::step]
    nearest = frame.points[np.abs(output[:, None] - frame.points).argmin(axis=1)]
    colours = np.where(np.abs(nearest - sent) > 1e-4, _WRONG, _RIGHT)
    reach = 1.6 * np.abs(frame.points).max()
    if np.iscomplexobj(frame.points):
        axes.scatter(output.real, output.imag, 2, list(colours), linewidths=0, rasterized=True)
        axes.plot(frame.points.real, frame.points.imag, "k+", markersize=4)
        axes.set(xlim=(-reach, reach), aspect="equal")
    else:
        indices = np.arange(len(output)) * step
        axes.scatter(indices, output.real, 2, list(colours), linewidths=0, rasterized=True)
        axes.set_xlabel("Symbol")
    what = "Equalized" if frame.is_equalized else "Soft symbols"
    axes.set(ylim=(-reach, reach), title=f"{what}, it. {iteration + 1}")


def _add_key(figure: Figure) -> None:
    meanings = {_RIGHT: "Nearest to the point that was sent", _WRONG: "Nearer to another point"}
    dots = [
        Line2D([], [], color=colour, marker=".", linestyle="none", label=meaning)
        for colour, meaning in meanings.items()
    ]
    figure.legend(handles=dots, loc="outside lower center", ncols=2, frameon=False)


def draw_frame_trace(frame: FrameTrace, output: Path) -> Figure:
    if output.suffix.lower() == ".tex":
        raise InputError(f"{output}: a frame's figure must end in .png, .pdf or .svg")
    last = len(frame.equalizer_output) - 1
    shown = np.unique(np.geomspace(1, last + 1, _PANELS).round().astype(int)) - 1
    with matplotlib.rc_context(SETTINGS), fonts_for(frame.title):
        figure = Figure(figsize=(10, 6.4), layout="constrained")
        rows = figure.add_gridspec(2, 1)
        top, bottom = rows[0].subgridspec(1, 2), rows[1].subgridspec(1, len(shown))
        _draw_spectrum(figure.add_subplot(top[0]), frame)
        _draw_errors(figure.add_subplot(top[1]), frame)
        for panel, iteration in enumerate(shown):
            _draw_symbols(figure.add_subplot(bottom[panel]), frame, iteration)
        _add_key(figure)
        figure.suptitle(literal(frame.title, 100))
        save(figure, output, None)
    return figure

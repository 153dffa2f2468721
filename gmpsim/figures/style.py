"""How curves are told apart: by colour, and in greyscale by marker and dashes as well."""

from typing import Any

from matplotlib.axes import Axes

# Okabe and Ito's palette for colour-blind readers, without its yellow, and with one of Tol's.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9", "#882255")
_MARKERS = "os^DP*Xh<>p"
DASHES = ("-", (0, (5, 2)), (0, (5, 1.5, 1, 1.5)), (0, (1, 1.2)), (0, (8, 2, 1, 2, 1, 2)))

SETTINGS: Any = {
    "font.size": 10,
    "axes.titlesize": 10,
    "legend.fontsize": 8.5,
    "legend.title_fontsize": 8.5,
    "legend.handlelength": 3.2,
    "legend.framealpha": 0.9,
    "lines.linewidth": 1.3,
    "lines.markersize": 5,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
    "svg.hashsalt": "gmpsim",
    "text.usetex": False,
}
PRINT_SETTINGS: Any = {
    **dict.fromkeys(("font.size", "axes.titlesize", "legend.fontsize", "legend.title_fontsize"), 8),
    "font.family": ["STIXGeneral"],  # like Times, and it comes with matplotlib
    "mathtext.fontset": "stix",
    "axes.linewidth": 0.6,
    "legend.columnspacing": 1.0,
    "legend.handlelength": 2.6,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.25,
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.7,
    "savefig.bbox": "standard",
    "savefig.dpi": 600,
}


def line_style(index: int, dashes: int | None = None) -> dict[str, Any]:
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": DASHES[(index if dashes is None else dashes) % len(DASHES)],
        "markerfacecolor": "none",
    }


def add_grid(axes: Axes) -> None:
    axes.grid(which="major", color="0.8", linewidth=0.6)
    axes.grid(which="minor", color="0.92", linewidth=0.4)
    axes.set_axisbelow(True)

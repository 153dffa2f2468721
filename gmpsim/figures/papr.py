"""How often each waveform's peak power passes a level."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from gmpsim.figures.naming import Naming
from gmpsim.figures.style import line_style
from gmpsim.results.curves import Curve
from gmpsim.results.labels import contrast, settings_in

_SERIAL_BLOCK, _FEWEST_EVENTS = 256, 10


def draw_peaks(axes: Axes, curves: Sequence[Curve], naming: Naming) -> None:
    """One line for each distinct transmitter. A serial one is cut like the first with blocks."""
    from gmpsim.link.papr import OVERSAMPLING, peak_ratios

    blocks = (curve.settings["waveform"].get("block") for curve in curves)
    usual, senders = next(filter(None, blocks), _SERIAL_BLOCK), []
    for settings in (curve.settings for curve in curves):
        waveform, channel = settings["waveform"], settings["channel"]
        sender = {
            "waveform": {key: value for key, value in waveform.items() if key != "prefix"},
            "modulation": settings["modulation"],
            "rolloff": channel.get("rolloff") or 0.0,
            "tau": channel.get("tau", 1.0),
        }
        senders += [sender] * (sender not in senders)
    for index, (sender, apart) in enumerate(zip(senders, contrast(senders), strict=True)):
        block = sender["waveform"].get("block", usual)
        ratios = peak_ratios(sender, block, sender["rolloff"], sender["tau"])
        shares = np.geomspace(1, _FEWEST_EVENTS / len(ratios), 60)
        parts = settings_in(apart) or (sender["waveform"]["type"], sender["modulation"]["type"])
        levels = 10 * np.log10(np.quantile(ratios, 1 - shares))
        axes.plot(levels, shares, markevery=6, **naming.style(parts, line_style(index)))
    axes.set(yscale="log", ylabel="Share of blocks whose peak is higher")
    axes.set_xlabel(f"Peak over mean power, {OVERSAMPLING} times oversampled (dB)")

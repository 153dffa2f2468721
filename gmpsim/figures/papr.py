"""The complementary distribution of each waveform's peak-to-average power ratio (PAPR)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gmpsim.figures.naming import Naming
from gmpsim.figures.style import line_style
from gmpsim.link.papr import OVERSAMPLING, peak_ratios
from gmpsim.results.curves import Curve
from gmpsim.results.labels import contrast, settings_in
from gmpsim.theory import StoredLink

_SERIAL_BLOCK_SIZE = 256
_FEWEST_EVENTS = 10


def _transmitter_settings(curve: Curve) -> dict[str, Any]:
    """Return the settings that decide the PAPR.

    The pulse is read from the channel's options, so that it needs neither a file nor a plug-in.
    """
    waveform = curve.settings["waveform"]
    channel = curve.settings["channel"]
    return {
        "waveform": {key: value for key, value in waveform.items() if key != "prefix"},
        "modulation": curve.settings["modulation"],
        "rolloff": channel.get("rolloff") or 0.0,
        "tau": channel.get("tau", 1.0),
    }


def draw_papr(axes: Axes, curves: Sequence[Curve], naming: Naming) -> None:
    """Draw one line for each distinct transmitter.

    A serial waveform is cut into blocks of the same size as the first waveform that has blocks.
    """
    transmitters = []
    for settings in map(_transmitter_settings, curves):
        if settings not in transmitters:
            transmitters.append(settings)
    links = [StoredLink(settings) for settings in transmitters]
    block_sizes = [link.waveform.framing(taps=1)[0] for link in links]
    serial_size = next(filter(None, block_sizes), _SERIAL_BLOCK_SIZE)
    differences = contrast(transmitters)
    for index, link in enumerate(links):
        block_size = block_sizes[index] or serial_size
        settings = transmitters[index]
        ratios = peak_ratios(settings, block_size, settings["rolloff"], settings["tau"])
        shares = np.geomspace(1, _FEWEST_EVENTS / len(ratios), 60)
        levels = 10 * np.log10(np.quantile(ratios, 1 - shares))
        parts = settings_in(differences[index]) or (link.waveform.type, link.modulation.type)
        axes.plot(levels, shares, markevery=6, **naming.style(parts, line_style(index)))
    axes.set(yscale="log", ylabel="Share of blocks whose peak is higher")
    axes.set_xlabel(f"Peak over mean power, {OVERSAMPLING} times oversampled (dB)")

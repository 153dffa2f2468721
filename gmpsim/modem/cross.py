"""Cross QAM, for an odd number of bits."""

from functools import cached_property

import numpy as np

from gmpsim.modem.constellations import Constellation, Modulation, gray_labelled


class Cross(Modulation):
    """Smith's nearly Gray cross QAM: a Gray rectangle with its outer columns folded."""

    @cached_property
    def constellation(self) -> Constellation:
        rows = round((int(self.type.removesuffix("qam")) / 2) ** 0.5)
        i, q = np.meshgrid(
            *(gray_labelled(np.arange(n - 1.0, -n, -2)) for n in (2 * rows, rows)), indexing="ij"
        )
        across, up = np.abs(i), np.abs(q)
        folded = np.where(
            up > rows / 2,
            across - rows + 1j * (2 * rows - up),
            2 * rows - across + 1j * (up + rows),
        )
        quadrant = np.where(across > 1.5 * rows, folded, across + 1j * up)
        points = (np.sign(i) * quadrant.real + 1j * np.sign(q) * quadrant.imag).ravel()
        return Constellation(points / np.sqrt(np.mean(np.abs(points) ** 2)))

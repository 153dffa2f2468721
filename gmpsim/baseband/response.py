"""The frequency response of taps."""

import numpy as np

from gmpsim.baseband.copying import copy_rows
from gmpsim.fourier import Fourier
from gmpsim.simd import LaneArray, Lanes, Step, in_turn


def frequency_response(lanes: Lanes, taps: LaneArray, size: int) -> tuple[LaneArray, Step]:
    """[(set, frequency), rx, tx] from taps [set, tap, rx, tx]. It is the response over √size."""
    sets, delays, rx, tx = taps.shape
    padded = lanes.complex(sets * size, rx * tx)
    rows = np.arange(sets * delays)
    padded_rows = rows // delays * size + rows % delays
    pad = copy_rows.bind(padded_rows, rows, taps.reshape(-1, rx * tx), padded)
    flat = padded.reshape(-1)
    response, transform = Fourier(lanes, len(flat)).transform(flat, size, rx * tx)
    return response.reshape(-1, rx, tx), in_turn(pad, transform)

"""Subtracting the pilot blocks from a burst, which leaves null symbols in their place."""

import numpy as np

from gmpsim.baseband import Observation, at_time
from gmpsim.frame import Layout
from gmpsim.simd import Lanes, Rows, Step, kernel, muladd


@kernel
def _subtract_pilots(times: Rows, pilots: Rows, observation: Observation) -> None:
    """`pilots` is [time, tx], after taps − 1 rows of silence."""
    _, delays, rx, tx = observation.taps.shape
    for row in range(len(times)):
        time = times[row]
        taps, received = at_time(observation.taps, time), observation.received[time]
        for delay in range(delays):
            for t in range(tx):
                pilot = pilots[time + delays - 1 - delay, t]
                for r in range(rx):
                    received[r] = muladd(taps[delay, r, t], -pilot, received[r])


def pilot_removal(lanes: Lanes, layout: Layout, observation: Observation) -> Step:
    """The step that takes the pilots, through the observation's own taps, off its samples."""
    pilots = np.pad(layout.pilot_symbols(), [(layout.memory, 0), (0, 0)])
    reaching = np.convolve(pilots.any(axis=1), np.ones(layout.memory + 1), "valid")
    return _subtract_pilots.bind(np.flatnonzero(reaching), lanes.plain(pilots), observation)

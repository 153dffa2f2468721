"""Sending chosen frames of a run again, exactly as one receiver met them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from gmpsim.importance import WeightedSimulator
from gmpsim.link import Frames, Simulator
from gmpsim.link.compatibility import is_weighted
from gmpsim.link.sizing import precision_bits
from gmpsim.receivers import Receiver
from gmpsim.scenario import Case
from gmpsim.simd import denormals_flushed


class Replay:
    def __init__(self, case: Case, receiver: Receiver, point: float) -> None:
        self._case, self._name, self._esn0_db = case, receiver.name, case.esn0(point)
        self.simulator = Simulator(case, [receiver], precision_bits(case, receiver, self._esn0_db))
        self.sender = self.simulator.chain.transmitter
        self.loop = self.simulator.chain.loops[self._name]
        self._weighted = WeightedSimulator(self.simulator) if is_weighted(case, receiver) else None
        if self._weighted:
            self._weighted.train(receiver, self._esn0_db)

    def batches(self, places: NDArray[np.int64]) -> Iterator[NDArray[np.float64]]:
        """Send one batch after another, up to the loop's first step, and yield its weights."""
        width = self.simulator.width
        for batch in np.resize(places, (-(-len(places) // width), width)):
            if self._weighted:
                frames, tilt = self._weighted.draw(self._name, self._esn0_db, batch)
            else:
                frames, tilt = Frames.plain(self._case, batch, self._esn0_db), None
            with denormals_flushed():
                self.sender.send(frames)
                weights = tilt(np.arange(width)) if tilt else np.ones(width)
                self.simulator.chain.shared.reset()
                self.loop.reset()
            yield weights

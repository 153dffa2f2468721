"""Sending chosen frames of a run again, exactly as one receiver met them."""

from collections.abc import Callable, Sequence

import numpy as np

from gmpsim.arrays import Array, Integers
from gmpsim.batches import Batch, run_batches
from gmpsim.importance import WeightedSimulator
from gmpsim.link import Frames, Simulator
from gmpsim.link.sampling_rules import is_weighted
from gmpsim.link.sizing import choose_float_bits
from gmpsim.receivers import Receiver
from gmpsim.scenario import Case


class Replay:
    def __init__(self, case: Case, receiver: Receiver, point: float) -> None:
        self._case, self._name, self._esn0_db = case, receiver.name, case.esn0(point)
        simulator = Simulator(case, [receiver], choose_float_bits(case, receiver, self._esn0_db))
        self.chain = simulator.chain
        self.loop = self.chain.loops[self._name]
        self._weighted = WeightedSimulator(simulator) if is_weighted(case, receiver) else None
        if self._weighted:
            self._weighted.train(receiver, self._esn0_db)

    def run(self, indices: Integers, read: Callable[[], Sequence[Array]]) -> list[Array]:
        """What `read` makes of the frames at these indices of the run, and then their weights.

        It is called for each batch, once the loop is ready for its first step.
        """
        width = self.chain.lanes.width
        whole = Batch.of(np.arange(width), width)

        def process(batch: Batch) -> Sequence[Array]:
            if self._weighted:
                frames, bias = self._weighted.draw(self._name, self._esn0_db, batch.indices)
            else:
                frames, bias = Frames.drawn(self._case, batch.indices, self._esn0_db), None
            weights = self.chain.send(frames, whole, bias)
            self.loop.reset()
            return [*read(), weights]

        return run_batches(indices, width, process)

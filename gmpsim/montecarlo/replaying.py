"""Sending chosen frames of a run again, exactly as one receiver met them."""

from collections.abc import Callable, Sequence

import numpy as np

from gmpsim.arrays import Array, Integers
from gmpsim.batches import Batch, run_batches
from gmpsim.link import Frames, Simulator
from gmpsim.link.sizing import choose_float_bits
from gmpsim.receivers import Receiver
from gmpsim.scenario import Case


class Replay:
    def __init__(self, case: Case, receiver: Receiver, point: float) -> None:
        self._case, self._esn0_db = case, case.esn0(point)
        simulator = Simulator(case, [receiver], choose_float_bits(case, receiver, self._esn0_db))
        self.chain = simulator.chain
        self.loop = self.chain.loops[receiver.name]

    def run(self, indices: Integers, read: Callable[[], Sequence[Array]]) -> list[Array]:
        """What `read` makes of the frames at these indices of the run.

        It is called for each batch, once the loop is ready for its first step.
        """
        width = self.chain.lanes.width
        whole = Batch.of(np.arange(width), width)

        def process(batch: Batch) -> Sequence[Array]:
            self.chain.send(Frames.drawn(self._case, batch.indices, self._esn0_db), whole)
            self.loop.reset()
            return read()

        return run_batches(indices, width, process)

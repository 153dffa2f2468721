"""A whole link in vector lanes.

bits → transmitter → medium → samples → turbo receiver → LLRs
  └──────────────────────→ metrics ←───────────────────────┘
"""

from collections.abc import Callable, Sequence

import numpy as np

from gmpsim.arrays import Array
from gmpsim.batches import Batch, run_batches
from gmpsim.link.frames import Frames
from gmpsim.link.link import Link
from gmpsim.link.medium import Medium
from gmpsim.link.transmitter import Transmitter
from gmpsim.receivers import Genie, Receiver
from gmpsim.simd import FrameNumbers, Lanes
from gmpsim.turbo import TurboReceiver


class Chain:
    frames: Frames
    """Those sent last, one for each lane."""

    def __init__(
        self,
        link: Link,
        receivers: Sequence[Receiver],
        lanes: Lanes,
        numbers: FrameNumbers | None = None,
    ) -> None:
        """All blocks get their random bits and noise from `numbers`."""
        self.link, self.lanes = link, lanes
        self.numbers = numbers or FrameNumbers(lanes, link.seed)
        self.transmitter = Transmitter(link.format, lanes, self.numbers)
        self.medium = Medium(link, lanes, self.numbers, self.transmitter.sent)
        genie = Genie(self.transmitter.symbols, self.medium.observation.noise, self.numbers)
        self.receiver = TurboReceiver(
            link.receiver_setup,
            receivers,
            lanes,
            self.medium.receiver_input,
            genie,
            self.medium.truth,
        )
        self.loops = self.receiver.loops

    def send(self, frames: Frames, batch: Batch) -> None:
        """Bring a batch of these frames to where a loop can be reset."""
        self.frames = frames.take(batch.indices)
        self.numbers.select(self.frames.numbers)
        self.transmitter.transmit()
        self.medium.carry(self.frames)
        self.receiver.start()

    def measure(
        self, count: int, esn0_db: float, read: Callable[[], Sequence[Array]]
    ) -> list[Array]:
        """What `read` makes of each of a run's first frames. It is called for each batch."""
        whole = Batch.of(np.arange(self.lanes.width), self.lanes.width)

        def process(batch: Batch) -> Sequence[Array]:
            self.send(Frames.drawn(self.link, batch.indices, esn0_db), whole)
            return read()

        return run_batches(np.arange(count), self.lanes.width, process)

"""Running frames whose channel and noise are both drawn to provoke errors."""

import numpy as np
from numpy.typing import NDArray

from gmpsim.importance.planting import Planter
from gmpsim.importance.resampling import uniforms
from gmpsim.importance.sampler import Sampler, trained_sampler
from gmpsim.link import Frames, Outcome, Simulator
from gmpsim.link.simulator import Tilt
from gmpsim.receivers import Receiver
from gmpsim.simd import Purpose, gaussians


class WeightedSimulator:
    """Each receiver has its own sampler at each point, so receivers share no frames."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator, self._link = simulator, simulator.link
        self._planter = Planter(simulator.link, simulator.chain.transmitter)
        self._samplers: dict[tuple[str, float], Sampler] = {}

    def train(self, receiver: Receiver, esn0_db: float) -> None:
        if (receiver.name, esn0_db) not in self._samplers:
            noise = self._link.noise_variance(esn0_db)
            sampler = trained_sampler(self._link, receiver, noise, self._simulator)
            self._samplers[receiver.name, esn0_db] = sampler

    def draw(self, name: str, esn0_db: float, numbers: NDArray[np.int64]) -> tuple[Frames, Tilt]:
        """A trained receiver's frames, and what is to be done to their noise."""
        taps, weights = self._samplers[name, esn0_db].draw(numbers)
        noise = self._link.noise_variance(esn0_db)
        frames = Frames.through(self._link, numbers, taps[:, None], noise)
        coin, choice = uniforms(gaussians(self._link.seed, Purpose.PLANTING, numbers, 1)[:, 0])

        def plant(batch: NDArray[np.int64]) -> NDArray[np.float64]:
            return weights[batch] * self._planter.plant(coin[batch], choice[batch])

        return frames, plant

    def run(self, name: str, esn0_db: float, numbers: NDArray[np.int64]) -> Outcome:
        frames, plant = self.draw(name, esn0_db, numbers)
        return self._simulator.run(frames, [name], plant)[name]

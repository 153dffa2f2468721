"""Running frames whose channel and noise are drawn to provoke errors."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gmpsim.importance.planting import Planter
from gmpsim.importance.pushing import Pusher
from gmpsim.importance.resampling import uniforms
from gmpsim.importance.sampler import trained_sampler
from gmpsim.link import Frames, Outcome, Simulator
from gmpsim.link.simulator import Tilt
from gmpsim.receivers import Receiver
from gmpsim.simd import Purpose, gaussians

Draw = Callable[[NDArray[np.int64]], tuple[Frames, Tilt]]


class WeightedSimulator:
    """Each receiver has its own sampler at each point, so receivers share no frames."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator, self._link = simulator, simulator.link
        self._draws: dict[tuple[str, float], Draw] = {}

    @cached_property
    def _planter(self) -> Planter:
        return Planter(self._link, self._simulator.chain.transmitter)

    def _on_fading(self, receiver: Receiver, noise: float) -> Draw:
        sampler = trained_sampler(self._link, receiver, noise, self._simulator)

        def draw(numbers: NDArray[np.int64]) -> tuple[Frames, Tilt]:
            taps, weights = sampler.draw(numbers)
            frames = Frames.through(self._link, numbers, taps[:, None], noise)
            coin, choice = uniforms(gaussians(self._link.seed, Purpose.PLANTING, numbers, 1)[:, 0])
            return frames, lambda own: weights[own] * self._planter.plant(coin[own], choice[own])

        return draw

    def _on_fixed_taps(self, receiver: Receiver, esn0_db: float) -> Draw:
        pusher = Pusher(self._link, receiver, self._link.noise_variance(esn0_db))

        def draw(numbers: NDArray[np.int64]) -> tuple[Frames, Tilt]:
            frames = Frames.plain(self._link, numbers, esn0_db)
            return frames, lambda _: pusher.push(self._simulator.chain.transmitter)

        return draw

    def train(self, receiver: Receiver, esn0_db: float) -> None:
        key = (receiver.name, esn0_db)
        if key in self._draws:
            return
        if self._link.channel.is_random:
            self._draws[key] = self._on_fading(receiver, self._link.noise_variance(esn0_db))
            return
        # A pusher holds much and is quickly made, so those of earlier points go.
        self._draws = {known: own for known, own in self._draws.items() if known[1] == esn0_db}
        self._draws[key] = self._on_fixed_taps(receiver, esn0_db)

    def draw(self, name: str, esn0_db: float, numbers: NDArray[np.int64]) -> tuple[Frames, Tilt]:
        """A trained receiver's frames, and what is to be done to their noise."""
        return self._draws[name, esn0_db](numbers)

    def run(self, name: str, esn0_db: float, numbers: NDArray[np.int64]) -> Outcome:
        frames, tilt = self.draw(name, esn0_db, numbers)
        return self._simulator.run(frames, [name], tilt)[name]

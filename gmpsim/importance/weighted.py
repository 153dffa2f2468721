"""Running frames whose channel and noise are biased towards errors."""

from collections.abc import Callable
from functools import cached_property

from gmpsim.arrays import Complexes, Floats, Integers
from gmpsim.importance.adapters import BatchArrays, ReceiverProperties
from gmpsim.importance.mean_shift import MeanShiftSampler
from gmpsim.importance.midpoint_shift import MidpointShift
from gmpsim.importance.sampler import train_channel_sampler
from gmpsim.importance.uniforms import uniform_pair
from gmpsim.link import Frames, Outcome, Simulator
from gmpsim.receivers import Receiver
from gmpsim.simd import Purpose, gaussians

BiasNoise = Callable[[Integers], Floats]
"""Shifts the noise of the batch that was just sent, and returns the weights of its frames.

Its argument holds the index of each lane's frame among the frames that were drawn.
"""
Proposal = Callable[[Integers], tuple[Frames, BiasNoise]]
"""Draws the frames that have the given numbers."""


class WeightedSimulator:
    """A simulator with importance sampling.

    Each receiver has a separate proposal at each SNR, so receivers share no frames.
    """

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._link = simulator.link
        self._chain = simulator.chain
        self._proposals: dict[tuple[str, float], Proposal] = {}

    def train(self, receiver: Receiver, esn0_db: float) -> None:
        """Prepare the proposal for a receiver at one SNR, unless it exists already."""
        key = (receiver.name, esn0_db)
        if key in self._proposals:
            return
        if self._link.channel.is_random:
            self._proposals[key] = self._fading_proposal(receiver, esn0_db)
        else:
            # A mean-shift sampler takes much memory, and is quick to build again.
            self._forget_other_snrs(esn0_db)
            self._proposals[key] = self._static_proposal(receiver, esn0_db)

    def draw(self, name: str, esn0_db: float, numbers: Integers) -> tuple[Frames, BiasNoise]:
        """Return a trained receiver's frames, and the function that biases their noise."""
        return self._proposals[name, esn0_db](numbers)

    def run(self, name: str, esn0_db: float, numbers: Integers) -> Outcome:
        """Return the errors and the weights of a trained receiver's frames."""
        frames, bias_noise = self.draw(name, esn0_db, numbers)
        return self._simulator.run(frames, [name], bias_noise)[name]

    def _forget_other_snrs(self, esn0_db: float) -> None:
        for name, trained_db in list(self._proposals):
            if trained_db != esn0_db:
                del self._proposals[name, trained_db]

    @cached_property
    def _midpoint_shift(self) -> MidpointShift:
        return MidpointShift(self._link, BatchArrays.of(self._chain))

    def _fading_proposal(self, receiver: Receiver, esn0_db: float) -> Proposal:
        """Bias the channel, and then the noise. A frame's weight is the product of both weights."""
        link = self._link
        noise_variance = link.noise_variance(esn0_db)

        def frames_with(numbers: Integers, taps: Complexes) -> Frames:
            return Frames.through(link, numbers, taps[:, None], noise_variance)

        def count_errors(numbers: Integers, taps: Complexes) -> Integers:
            outcomes = self._simulator.run(frames_with(numbers, taps), [receiver.name])
            return outcomes[receiver.name].bit_errors[:, -1]

        has_interference = ReceiverProperties.of(link, receiver).has_interference
        sampler = train_channel_sampler(
            link,
            noise_variance,
            has_interference,
            count_errors,
            float_bits=self._simulator.float_bits,
        )

        def draw(numbers: Integers) -> tuple[Frames, BiasNoise]:
            taps, channel_weights = sampler.draw(numbers)
            normal = gaussians(link.seed, Purpose.PLANTING, numbers, 1)[:, 0]
            shift_draws, codeword_draws = uniform_pair(normal)

            def bias_noise(indices: Integers) -> Floats:
                shift = self._midpoint_shift
                noise_weights = shift.apply(shift_draws[indices], codeword_draws[indices])
                return channel_weights[indices] * noise_weights

            return frames_with(numbers, taps), bias_noise

        return draw

    def _static_proposal(self, receiver: Receiver, esn0_db: float) -> Proposal:
        """Bias only the noise, since all frames have the same channel."""
        link = self._link
        properties = ReceiverProperties.of(link, receiver)
        sampler = MeanShiftSampler(link, properties, link.noise_variance(esn0_db))

        def bias_noise(_indices: Integers) -> Floats:
            return sampler.apply(BatchArrays.of(self._chain), self._chain.frames.numbers)

        def draw(numbers: Integers) -> tuple[Frames, BiasNoise]:
            return Frames.drawn(link, numbers, esn0_db), bias_noise

        return draw

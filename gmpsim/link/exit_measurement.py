"""Measuring the information that passes through each half of a turbo loop."""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from gmpsim.arrays import Floats
from gmpsim.link.chain import Chain
from gmpsim.link.frames import Frames
from gmpsim.link.link import Link
from gmpsim.link.metrics import Reading, measure_information
from gmpsim.link.sizing import choose_width
from gmpsim.receivers import Receiver
from gmpsim.receivers.base import SINGLE_LLR
from gmpsim.simd import (
    LaneArray,
    Lanes,
    Purpose,
    Rows,
    clipped,
    denormals_flushed,
    exp,
    kernel,
    where,
)
from gmpsim.stages import Trait

_SETTLING_ITERATIONS = 6
_LARGEST_DEVIATION = 14.0


@functools.cache
def _quadrature() -> tuple[Floats, Floats]:
    return np.polynomial.hermite_e.hermegauss(150)


def llr_information(deviation: float) -> float:
    """J(σ): the information in an LLR that is Gaussian with variance σ² and mean ±σ²/2."""
    normal, weights = _quadrature()
    loss = np.logaddexp(0, -(deviation**2 / 2 + deviation * normal)) / math.log(2)
    return 1 - float(np.average(loss, weights=weights))


@functools.lru_cache(maxsize=1024)
def llr_deviation(information: float) -> float:
    """The inverse of J."""
    from scipy.optimize import brentq

    if information < 1e-12 or information >= llr_information(_LARGEST_DEVIATION):
        return _LARGEST_DEVIATION * round(information)
    return float(brentq(lambda s: llr_information(s) - information, 0, _LARGEST_DEVIATION))


@kernel
def _gaussian_ratios(bits: Rows, places: Rows, noise: Rows, deviation: float, out: Rows) -> None:
    for i in range(len(places)):
        llr = noise[i] * (math.sqrt(2) * deviation) + deviation * deviation / 2
        llr = clipped(llr, SINGLE_LLR)
        out[places[i]] = exp(where(bits[places[i]], -llr, llr))


def _repeats(link: Link, traits: Trait) -> int:
    """How often a stage gets the same input before its output is measured."""
    return min(link.iterations, _SETTLING_ITERATIONS) if Trait.MEMORY in traits else 1


class ExitMeasurement:
    """Measures the first `frames` frames of a run, drawn from their true law."""

    def __init__(
        self, link: Link, receiver: Receiver, bits: int, frames: int, poll: Callable[[], None]
    ) -> None:
        self._link, self._frames, self._poll = link, frames, poll
        self._lanes = Lanes(bits, choose_width(link, [receiver], bits))
        self._chain = Chain(link, [receiver], self._lanes)
        self._loop, self._coded = self._chain.loops[receiver.name], self._chain.transmitter.coded
        self._noise = self._lanes.complex(-(-link.sent_bits // 2))
        self._repeats = _repeats(link, receiver.traits(link.view))
        code = link.looped_code.without_early_termination()
        self._decoder = code.decoder(self._lanes, self._loop.ratios, self._loop.largest)
        self._decoder_repeats = _repeats(link, code.traits)
        if receiver.decoder:
            self._decoder = receiver.decoder.stage(self._loop.ratios, link.kept, self._loop.largest)

    def _batches(self, esn0_db: float) -> Iterator[None]:
        transmitter = self._chain.transmitter
        for start in range(0, self._frames, self._lanes.width):
            places = start + np.arange(self._lanes.width)
            transmitter.send(Frames.plain(self._link, places, esn0_db))
            self._chain.shared.reset()
            transmitter.numbers.gaussians(Purpose.EXIT_PRIORS, self._noise)()
            yield

    def _of_each_frame(self, esn0_db: float, measure: Callable[[], list[Floats]]) -> Floats:
        with denormals_flushed():
            values = np.concatenate([measure() for _ in self._batches(esn0_db)], axis=-1)
        return values[..., : self._frames]

    def _inject(self, ratios: LaneArray, level: float) -> None:
        noise = self._noise.parts().reshape(-1)
        _gaussian_ratios(self._coded, self._link.kept, noise, llr_deviation(level), ratios)

    def _information(self, ratios: LaneArray) -> Floats:
        self._poll()
        reading = self._lanes.real(1)
        measure_information(ratios, self._coded, self._link.kept, reading)
        return reading.read()[:, 0].astype(float)

    def equalizer_curve(self, esn0_db: float, levels: Floats) -> Floats:
        """[level, frame]: the information out, for each level of prior information."""

        def measure(level: float) -> Floats:
            self._loop.reset()
            self._inject(self._loop.prior, level)
            for iteration in range(self._repeats):
                self._loop.detector.step(iteration)
            return self._information(self._loop.evidence)

        return self._of_each_frame(esn0_db, lambda: list(map(measure, levels)))

    def decoder_curve(self, levels: Floats) -> Floats:
        """[level, frame]."""

        def measure(level: float) -> Floats:
            self._decoder.reset()
            self._inject(self._loop.evidence, level)
            for iteration in range(self._decoder_repeats):
                self._decoder.step(iteration)
            return self._information(self._loop.prior)

        any_snr = -self._link.received_snr_db(0)
        return self._of_each_frame(any_snr, lambda: list(map(measure, levels)))

    def trajectory(self, esn0_db: float) -> Floats:
        """[iteration, (equalizer, decoder), frame]."""

        def measure() -> list[Floats]:
            self._loop.reset()
            steps = []
            for iteration in range(self._link.iterations):
                self._loop.step(iteration)
                decoded = self._loop.readings[Reading.INFORMATION]
                steps.append(np.array([self._information(self._loop.evidence), decoded]))
            return steps

        return self._of_each_frame(esn0_db, measure)

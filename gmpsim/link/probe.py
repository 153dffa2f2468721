"""Measuring the information that passes through each half of a turbo loop."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from gmpsim.link.link import Link
from gmpsim.link.meters import measure_information
from gmpsim.link.sizing import choose_width
from gmpsim.link.transmitter import Frames, Transmitter
from gmpsim.link.turbo import TurboLoop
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

_SETTLING_ITERATIONS = 6
_LARGEST_DEVIATION = 14.0


def llr_information(deviation: float) -> float:
    """J(σ): the information in an LLR that is Gaussian with variance σ² and mean ±σ²/2."""
    normal, weights = np.polynomial.hermite_e.hermegauss(150)
    loss = np.logaddexp(0, -(deviation**2 / 2 + deviation * normal)) / math.log(2)
    return 1 - float(np.average(loss, weights=weights))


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


class Probe:
    """Every measure is a mean over the frames 0 to `frames` − 1, drawn from their true law."""

    def __init__(
        self, link: Link, receiver: Receiver, bits: int, frames: int, poll: Callable[[], None]
    ) -> None:
        self._link, self._frames, self._poll = link, frames, poll
        self._lanes = Lanes(bits, choose_width(link, [receiver], bits))
        self._transmitter = Transmitter(link, self._lanes)
        self._loop = TurboLoop(link, receiver, self._transmitter)
        self._noise = self._lanes.complex(-(-link.sent_bits // 2))
        self._repeats = min(link.iterations, _SETTLING_ITERATIONS) if receiver.has_memory else 1

    def _batches(self, esn0_db: float) -> Iterator[None]:
        for start in range(0, self._frames, self._lanes.width):
            lanes = np.arange(self._lanes.width)
            self._transmitter.send(Frames.plain(self._link, start + lanes, esn0_db), lanes)
            self._transmitter.reception.numbers.gaussians(Purpose.EXIT_PRIORS, self._noise)()
            yield

    def _mean(
        self, esn0_db: float, measure: Callable[[], list[NDArray[np.float64]]]
    ) -> NDArray[np.float64]:
        with denormals_flushed():
            values = np.concatenate([measure() for _ in self._batches(esn0_db)], axis=-1)
        return np.asarray(values[..., : self._frames].mean(axis=-1))

    def _inject(self, ratios: LaneArray, deviation: float) -> None:
        noise = self._noise.parts().reshape(-1)
        _gaussian_ratios(self._transmitter.coded, self._link.kept, noise, deviation, ratios)

    def _information(self, ratios: LaneArray) -> NDArray[np.float64]:
        self._poll()
        reading = self._lanes.real(1)
        measure_information(ratios, self._transmitter.coded, self._link.kept, reading)
        return reading.read()[:, 0].astype(float)

    def equalizer_curve(self, esn0_db: float, deviations: Sequence[float]) -> NDArray[np.float64]:
        def measure(deviation: float) -> NDArray[np.float64]:
            self._loop.start()
            self._inject(self._loop.prior, deviation)
            for iteration in range(self._repeats):
                self._loop.detector.detect(iteration)
            return self._information(self._loop.evidence)

        return self._mean(esn0_db, lambda: list(map(measure, deviations)))

    def decoder_curve(self, deviations: Sequence[float]) -> NDArray[np.float64]:
        def measure(deviation: float) -> NDArray[np.float64]:
            self._poll()
            self._inject(self._loop.evidence, deviation)
            return np.array(self._loop.decode()[1], float)

        return self._mean(-self._link.received_snr_db(0), lambda: list(map(measure, deviations)))

    def trajectory(self, esn0_db: float) -> NDArray[np.float64]:
        """[iteration, (equalizer, decoder)]."""

        def measure(iteration: int) -> NDArray[np.float64]:
            if iteration == 0:
                self._loop.start()
            decoded = self._loop.iterate(iteration)[1]
            return np.array([self._information(self._loop.evidence), decoded])

        return self._mean(esn0_db, lambda: list(map(measure, range(self._link.iterations))))

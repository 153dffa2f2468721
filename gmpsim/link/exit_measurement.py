"""Measuring the information that passes through each half of a turbo loop."""

import functools
import math
from collections.abc import Callable

import numpy as np

from gmpsim.arrays import Floats
from gmpsim.batches import Poll
from gmpsim.link.chain import Chain
from gmpsim.link.information import measure_information
from gmpsim.link.link import Link
from gmpsim.link.sizing import choose_width
from gmpsim.receivers import Receiver
from gmpsim.receivers.base import SINGLE_LLR
from gmpsim.simd import (
    LaneArray,
    Lanes,
    Purpose,
    Rows,
    clipped,
    exp,
    kernel,
    where,
)
from gmpsim.stages import Capabilities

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
def _gaussian_ratios(bits: Rows, indices: Rows, noise: Rows, deviation: float, out: Rows) -> None:
    for i in range(len(indices)):
        llr = noise[i] * (math.sqrt(2) * deviation) + deviation * deviation / 2
        llr = clipped(llr, SINGLE_LLR)
        out[indices[i]] = exp(where(bits[indices[i]], -llr, llr))


def _repeats(link: Link, capabilities: Capabilities) -> int:
    """How often a stage gets the same input before its output is measured.

    One with state goes on from where it was, so it gets as many steps as the run gives it.
    """
    return link.iterations if capabilities.has_state else 1


class ExitMeasurement:
    """Measures the first `frames` frames of a run, drawn from their true distribution."""

    def __init__(
        self, link: Link, receiver: Receiver, float_bits: int, frames: int, poll: Poll
    ) -> None:
        self._link, self._frames, self._poll = link, frames, poll
        self._lanes = lanes = Lanes(float_bits, choose_width(link, [receiver], float_bits))
        self._chain = Chain(link, [receiver], lanes)
        self._loop = loop = self._chain.loops[receiver.name]
        self._coded, self._kept = self._chain.transmitter.coded, link.format.kept
        self._noise = lanes.complex(-(-link.format.sent_bits // 2))
        self._draw_noise = self._chain.numbers.gaussians(Purpose.EXIT_PRIORS, self._noise)
        self._detector_repeats = _repeats(link, loop.plan.detector)
        if receiver.decoder:
            self._decoder = receiver.decoder.stage(loop.ratios, self._kept, loop.clip_level)
            self._decoder_repeats = 1  # it is a function of its input alone
        else:
            code = loop.plan.code.without_early_termination()
            self._decoder = code.decoder(lanes, loop.ratios, loop.clip_level)
            self._decoder_repeats = _repeats(link, code.capabilities)

    def _of_each_frame(self, esn0_db: float, measure: Callable[[], list[Floats]]) -> Floats:
        """`measure` gives some arrays [lane] for the batch. The result is [array, frame]."""

        def read() -> list[Floats]:
            self._draw_noise()
            return measure()

        return np.array(self._chain.measure(self._frames, esn0_db, read))

    def _inject(self, ratios: LaneArray, level: float) -> None:
        """Set the sent bits' ratios to those of Gaussian LLRs with this much information."""
        noise = self._noise.parts().reshape(-1)
        _gaussian_ratios(self._coded, self._kept, noise, llr_deviation(level), ratios)

    def _information(self, ratios: LaneArray) -> Floats:
        self._poll()
        out = self._lanes.real(1)
        measure_information(ratios, self._coded, self._kept, out)
        return out.read()[:, 0].astype(float)

    def equalizer_curve(self, esn0_db: float, levels: Floats) -> Floats:
        """[level, frame]: the information out, for each level of prior information."""

        def measure(level: float) -> Floats:
            self._loop.reset()
            self._inject(self._loop.bits.prior, level)
            for iteration in range(self._detector_repeats):
                self._loop.detector.step(iteration)
            return self._information(self._loop.bits.extrinsic)

        return self._of_each_frame(esn0_db, lambda: list(map(measure, levels)))

    def decoder_curve(self, levels: Floats) -> Floats:
        """[level, frame]."""

        def measure(level: float) -> Floats:
            self._decoder.reset()
            self._inject(self._loop.ratios.channel, level)
            for iteration in range(self._decoder_repeats):
                self._decoder.step(iteration)
            return self._information(self._loop.ratios.extrinsic)

        any_snr = -self._link.received_snr_db(0)
        return self._of_each_frame(any_snr, lambda: list(map(measure, levels)))

    def trajectory(self, esn0_db: float) -> Floats:
        """[iteration, (equalizer, decoder), frame]."""

        def measure() -> list[Floats]:
            self._loop.reset()
            values = []
            for iteration in range(self._link.iterations):
                self._loop.step(iteration)
                values.append(self._information(self._loop.ratios.channel))
                values.append(self._information(self._loop.ratios.extrinsic))
            return values

        return self._of_each_frame(esn0_db, measure).reshape(self._link.iterations, 2, -1)

"""The turbo loop of one receiver: detector and decoder, passing likelihood ratios."""

import math

import numpy as np
from numpy.typing import NDArray

from gmpsim.codes import Ratios
from gmpsim.link.link import Link
from gmpsim.link.meters import count_errors, measure_information
from gmpsim.link.transmitter import Transmitter
from gmpsim.receivers import Bits, Receiver
from gmpsim.receivers.base import SINGLE_LLR
from gmpsim.simd import Rows, Step, fill, in_turn, kernel, limited


@kernel
def _add_evidence(extrinsic: Rows, evidence: Rows, largest: float) -> None:
    for i in range(len(extrinsic)):
        extrinsic[i] = limited(extrinsic[i] * evidence[i], largest)


@kernel
def _forget(prior: Rows) -> None:
    fill(prior, 1.0)


class TurboLoop:
    """Works on whichever batch its transmitter sent last."""

    def __init__(self, link: Link, receiver: Receiver, transmitter: Transmitter) -> None:
        self.receiver, lanes = receiver, transmitter.reception.lanes
        self.prior = lanes.ones(len(transmitter.coded))
        self.evidence = lanes.ones(len(transmitter.coded))
        self.detector = receiver.detector(transmitter.reception, Bits(self.prior, self.evidence))
        coded = slice(link.coded_bits)
        ratios = Ratios(self.evidence[coded], self.prior[coded], lanes.real(link.info_bits))
        largest = math.exp(max(SINGLE_LLR, receiver.llr_limit))
        self._readings = lanes.real(3, 1)
        errors, information, doubt = (self._readings[row] for row in range(3))
        steps: list[Step] = [
            link.code.decoder(lanes, ratios, largest),
            count_errors.bind(ratios.posterior, transmitter.info, errors, doubt),
            measure_information.bind(self.prior, transmitter.coded, link.kept, information),
        ]
        if receiver.feedback == "posterior":
            steps.append(_add_evidence.bind(ratios.extrinsic, ratios.evidence, largest))
        self._decode, self._forget = in_turn(*steps), _forget.bind(self.prior)

    def start(self) -> None:
        self._forget()
        self.detector.prepare()

    def decode(self) -> NDArray[np.floating]:
        """Decode the evidence. Returns a view: [(bit errors, information, doubt), lane]."""
        self._decode()
        return self._readings.data[:, 0]

    def iterate(self, iteration: int) -> NDArray[np.floating]:
        self.detector.detect(iteration)
        return self.decode()

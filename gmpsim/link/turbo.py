"""The turbo loop of one receiver: detector and decoder, passing likelihood ratios."""

import math

import numpy as np

from gmpsim.codes import Ratios
from gmpsim.link.compatibility import iterations, looped_code, refines, traits
from gmpsim.link.early_stop import early_stop
from gmpsim.link.knowing import Knowing
from gmpsim.link.link import Link
from gmpsim.link.metrics import Reading, count_errors, measure_information
from gmpsim.link.stragglers import Stragglers
from gmpsim.link.transmitter import Transmitter
from gmpsim.receivers import Bits, Genie, Receiver, Reception
from gmpsim.receivers.base import SINGLE_LLR
from gmpsim.simd import LaneArray, Rows, fill, in_turn, kernel, limited
from gmpsim.stages import Stage, Trait, in_a_row


@kernel
def _add_evidence(extrinsic: Rows, evidence: Rows, largest: float) -> None:
    for i in range(len(extrinsic)):
        extrinsic[i] = limited(extrinsic[i] * evidence[i], largest)


@kernel
def _forget(prior: Rows) -> None:
    fill(prior, 1.0)


def _end_at_once(width: int) -> Stage:
    finished = np.zeros(width, bool)
    return Stage(lambda iteration: finished.fill(True), lambda: finished.fill(False), finished)


def _shows_its_memory(link: Link, receiver: Receiver, detector: Stage) -> bool:
    """Whether a frame can go on in another batch: no stage carries anything but its `memory`."""
    own, hidden = receiver.traits(link.view), Trait.MEMORY | Trait.FOREIGN | Trait.TRAINED
    if refines(link, receiver) or receiver.decoder or looped_code(link, receiver).traits & hidden:
        return False
    return bool(detector.memory) or not own & hidden


class TurboLoop:
    """Works on whichever batch its transmitter sent last. Only the meters see what was sent."""

    def __init__(
        self,
        link: Link,
        receiver: Receiver,
        transmitter: Transmitter,
        knowing: Knowing,
        prior: LaneArray,
    ) -> None:
        lanes, coded = transmitter.lanes, slice(link.coded_bits)
        self.prior = prior
        self.evidence = lanes.ones(len(prior))
        ratios = Ratios(self.evidence[coded], self.prior[coded], lanes.real(link.info_bits))
        largest = math.exp(max(SINGLE_LLR, receiver.llr_limit))
        self.ratios, self.largest = ratios, largest
        genie, mappers = None, (transmitter.burst_mapper, transmitter.mapper)
        if Trait.GENIE in receiver.traits(link.view):
            genie = Genie(transmitter.symbols, transmitter.observation.noise, transmitter.numbers)
        reception = Reception(
            knowing.front, *mappers, link.view, link.waveform, genie, transmitter.samples
        )
        detector = receiver.detector(receiver.listen(reception), Bits(self.prior, self.evidence))
        self.detector = in_a_row(knowing.stage, detector)
        self.reception, self.estimator = reception, knowing.stage
        if receiver.decoder:
            decoder = receiver.decoder.stage(ratios, link.kept, largest)
        else:
            decoder = looped_code(link, receiver).decoder(lanes, ratios, largest)

        dials = lanes.real(len(Reading), 1)
        self.readings = dials.data[:, 0]
        """[reading, lane], after the latest iteration."""
        errors, doubt = dials[Reading.ERRORS], dials[Reading.DOUBT]
        meters = in_turn(
            count_errors.bind(ratios.posterior, transmitter.info, errors, doubt),
            measure_information.bind(
                self.prior, transmitter.coded, link.kept, dials[Reading.INFORMATION]
            ),
        )

        if knowing.meter:
            meters = in_turn(meters, knowing.meter(dials[Reading.TAP_ERROR]))

        row = [Stage(reset=_forget.bind(self.prior), memory=(self.prior,)), self.detector, decoder]
        row.append(Stage.repeating(meters))
        if receiver.feedback == "posterior":
            row.append(
                Stage.repeating(_add_evidence.bind(ratios.extrinsic, ratios.channel, largest))
            )
        if iterations(link, receiver) < link.iterations:
            row.append(_end_at_once(lanes.width))
        elif link.early_stop:
            own = traits(link, receiver)
            watched = self.evidence if Trait.NO_FEEDBACK in own else self.prior
            doubts = self.readings[Reading.DOUBT] if Trait.MEMORY in own else None
            row.append(early_stop(lanes, watched, doubts))
        self.step, self.reset, self.finished, memory, self.steady_from = in_a_row(*row)
        can_resume = link.early_stop and _shows_its_memory(link, receiver, detector)
        self.stragglers = Stragglers(lanes, memory if can_resume else ())
        self._last_stage = row[-1]

    def resume(self) -> None:
        """After a reset, for a batch of stragglers."""
        if self.stragglers.resumes:
            self.stragglers.restore()
            self._last_stage.step(0)

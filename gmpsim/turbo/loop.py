"""The turbo loop of one receiver: a detector and a decoder that pass likelihood ratios."""

import math

import numpy as np

from gmpsim.arrays import Booleans
from gmpsim.baseband import Observation
from gmpsim.batches import Poll
from gmpsim.codes import Ratios
from gmpsim.frame import SymbolMap
from gmpsim.receivers import Bits, Genie, Reception
from gmpsim.receivers.base import SINGLE_LLR
from gmpsim.simd import LaneArray, Lanes, Rows, fill, kernel, limited
from gmpsim.stages import Stage, in_a_row
from gmpsim.turbo.bit_routing import BitRouting
from gmpsim.turbo.early_stop import early_stop
from gmpsim.turbo.front_end import FrontEnd, ReceiverInput, effective_channel
from gmpsim.turbo.setup import ReceiverPlan


@kernel
def _feed_back_posterior(ratios: Ratios, clip_level: float, prior: Rows) -> None:
    for i in range(len(ratios.extrinsic)):
        prior[i] = limited(ratios.extrinsic[i] * ratios.channel[i], clip_level)


@kernel
def _forget(prior: Rows) -> None:
    fill(prior, 1.0)


class TurboLoop:
    """Works on whichever batch its input holds. Call `reset`, and then `step` for each iteration.

    Attributes:
        bits: The ratios that the detector takes and gives, of the coded bits and the padding.
        ratios: Those that the decoder takes and gives. `ratios.posterior` is the receiver's output.
        front_end: Its own or a shared one; None if the detector uses no CSI.
        detector: The half of the loop that faces the channel, with the front end if that refines.
        finished: [lane]: the frames that early stop has ended; None without early stop.
    """

    def __init__(
        self,
        plan: ReceiverPlan,
        lanes: Lanes,
        given: ReceiverInput,
        shared: FrontEnd | None,
        genie: Genie | None,
    ) -> None:
        self.plan, self._lanes = plan, lanes
        frame_format, receiver = plan.setup.format, plan.receiver
        self.clip_level = math.exp(max(SINGLE_LLR, receiver.llr_limit))
        self.bits = Bits(lanes.ones(frame_format.bit_count), lanes.ones(frame_format.bit_count))

        self.front_end = shared if plan.detector.uses_csi else None
        refine = Stage()
        if plan.refines:
            self.front_end = FrontEnd(plan.setup, lanes, given, self.bits.prior)
            refine = self.front_end.stage
        pad = Stage()
        if frame_format.repeats_bits and not lanes.dry:
            pad = Stage.repeating(frame_format.repeated_bits.share_priors(self.bits.prior))
        self.detector = in_a_row(pad, refine, self._detector(given, genie))

        coded = slice(frame_format.coded_bits)
        self._fed_back = self.bits.prior[coded]
        extrinsic, feed_back = self._fed_back, Stage()
        if receiver.feedback == "posterior":
            extrinsic = lanes.ones(frame_format.coded_bits)
        posterior = lanes.real(frame_format.info_bits)
        self.ratios = Ratios(self.bits.extrinsic[coded], extrinsic, posterior)
        if receiver.feedback == "posterior":
            multiply = _feed_back_posterior.bind(self.ratios, self.clip_level, self.bits.prior)
            feed_back = Stage.repeating(multiply)

        self._early_stop = self._stop_rule()
        start = Stage(reset=_forget.bind(self.bits.prior), memory=(self._fed_back,))
        row = in_a_row(start, self.detector, self._decoder(), feed_back, self._early_stop)
        self.reset, self.step, self.finished = row.reset, row.step, row.finished
        self.steady_from = row.steady_from
        self.memory = row.memory if self._declares_its_state() else ()
        """The arrays with all that a frame needs to go on in another batch; empty if unknown."""

    def _detector(self, given: ReceiverInput, genie: Genie | None) -> Stage:
        plan, lanes = self.plan, self._lanes
        self.symbols: SymbolMap | None = None
        """Where the data lies among the detector's symbols; None if they are the data."""
        if self.front_end:
            channel, self.symbols = self.front_end.for_detector(plan.uses_banded_form)
        else:
            nothing = Observation(lanes.real(0), lanes.real(0), lanes.real(0))
            channel = effective_channel(plan.setup, lanes, nothing)
        mapper = plan.setup.format.mapper_for(lanes.dry)
        routing = BitRouting.of(lanes, self.symbols, mapper, self.bits)

        load_genie = Stage()
        if not plan.detector.uses_genie:
            genie = None
        elif genie and self.symbols:
            sent = lanes.zeros(genie.sent.kind, routing.mapper.symbols)
            load_genie = Stage(reset=self.symbols.place(genie.sent, sent))
            genie = genie._replace(sent=sent)

        self.reception = Reception(
            channel, routing.mapper, genie, given.samples, plan.setup.format.layout
        )
        detector = plan.receiver.detector(plan.receiver.adjust(self.reception), routing.bits)
        return in_a_row(load_genie, routing.before, detector, routing.after)

    def _decoder(self) -> Stage:
        plan = self.plan
        if plan.receiver.decoder:
            return plan.receiver.decoder.stage(self.ratios, plan.setup.format.kept, self.clip_level)
        return plan.code.decoder(self._lanes, self.ratios, self.clip_level)

    def _stop_rule(self) -> Stage:
        plan = self.plan
        if not plan.setup.early_stop or plan.iterations < plan.setup.iterations:
            return Stage()
        watched = self._fed_back if plan.capabilities.gives_feedback else self.bits.extrinsic
        posterior = self.ratios.posterior if plan.capabilities.has_state else None
        return early_stop(self._lanes, watched, posterior)

    def _declares_its_state(self) -> bool:
        """Whether no stage carries anything between iterations but the arrays of its `memory`."""
        plan = self.plan
        if plan.refines or plan.receiver.decoder:
            return False
        decoder, detector = plan.code.capabilities, plan.detector
        if decoder.has_state or decoder.is_plug_in:
            return False
        may_have_state = detector.has_state or detector.is_plug_in or detector.trains_on_pilots
        return bool(self.detector.memory) or not may_have_state

    def decode(self, posterior: LaneArray, poll: Poll = lambda: None) -> None:
        """Run all iterations. A frame that stops early keeps the `posterior` of its last one."""
        self.reset()
        running: Booleans | bool = True
        for iteration in range(self.plan.iterations):
            poll()
            self.step(iteration)
            if self.finished is not None:
                np.copyto(posterior.data, self.ratios.posterior.data, where=running)
                running = ~self.finished
                if not running.any():
                    return
        if self.finished is None:
            np.copyto(posterior.data, self.ratios.posterior.data)

    def resume(self) -> None:
        """Go on from what has been written into `memory` since the last reset."""
        self._early_stop.step(0)

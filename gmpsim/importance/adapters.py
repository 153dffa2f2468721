"""What the samplers need from the transmitter and the receiver, as plain records.

Only this file and weighted.py use the classes that run a link.
"""

from typing import NamedTuple

from gmpsim.baseband import Observation
from gmpsim.equalizers import BandedChannel
from gmpsim.equalizers.genie import cancel_interference
from gmpsim.link import Link
from gmpsim.link.chain import Chain
from gmpsim.link.error_patterns import meets_interference
from gmpsim.modem import Mapper, Message
from gmpsim.receivers import Receiver
from gmpsim.simd import LaneArray, Lanes, Step, in_turn
from gmpsim.stages import DetectorClass


class ReceiverProperties(NamedTuple):
    """What decides the kinds of error that a receiver makes on a link.

    The four `may_use` flags say how it may treat interference while it has no priors.
    """

    has_interference: bool
    has_decoder_feedback: bool
    may_use_lmmse: bool
    may_use_zero_forcing: bool
    may_use_decision_feedback: bool
    may_use_trellis: bool
    is_circular: bool
    """Whether it treats real symbols as circularly symmetric complex ones."""
    llr_limit: float
    """The clipping level of its LLRs, or 0 if it makes hard decisions."""

    @classmethod
    def of(cls, link: Link, receiver: Receiver) -> "ReceiverProperties":
        plan = link.plan(receiver)
        detector_class = plan.detector.detector_class
        return cls(
            has_interference=meets_interference(link, receiver),
            has_decoder_feedback=plan.has_loop,
            may_use_lmmse=DetectorClass.LMMSE in detector_class,
            may_use_zero_forcing=DetectorClass.ZERO_FORCING in detector_class,
            may_use_decision_feedback=DetectorClass.FEEDBACK in detector_class,
            may_use_trellis=DetectorClass.SEQUENCES in detector_class,
            is_circular=getattr(receiver, "circular", False),
            llr_limit=receiver.llr_limit if plan.detector.is_soft else 0,
        )


class BatchArrays(NamedTuple):
    """A chain's arrays, which always hold the batch that was sent last."""

    lanes: Lanes
    mapper: Mapper
    coded: LaneArray
    """The coded bits, followed by the padding."""
    symbols: LaneArray
    observation: Observation
    """The true taps and N0, and the received samples, which a mean shift changes in place."""

    @classmethod
    def of(cls, chain: Chain) -> "BatchArrays":
        return cls(
            lanes=chain.lanes,
            mapper=chain.transmitter.mapper,
            coded=chain.transmitter.coded,
            symbols=chain.transmitter.symbols,
            observation=chain.medium.modelled,
        )


def genie_matched_filter(batch: BatchArrays, out: Message) -> Step:
    """Return a step that writes each symbol's matched filter output, free of all interference."""
    channel = BandedChannel.of(batch.lanes, batch.observation, batch.symbols.kind)
    return in_turn(channel.update, cancel_interference.bind(channel.matched, batch.symbols, out))

"""What the samplers need from the transmitter and the receiver, as plain records.

Only this file and weighted.py use the classes that run a link.
"""

from typing import NamedTuple

from gmpsim.baseband import Observation
from gmpsim.equalizers import FrontEnd
from gmpsim.equalizers.genie import cancel_interference
from gmpsim.link import Link
from gmpsim.link.compatibility import has_loop, meets_interference
from gmpsim.link.transmitter import Transmitter
from gmpsim.modem import Mapper, Message
from gmpsim.receivers import Receiver
from gmpsim.receivers.base import Judging
from gmpsim.simd import LaneArray, Lanes, Step, in_turn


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
        return cls(
            has_interference=meets_interference(link, receiver),
            has_decoder_feedback=has_loop(link, receiver),
            may_use_lmmse=Judging.LMMSE in receiver.judging,
            may_use_zero_forcing=Judging.ZERO_FORCING in receiver.judging,
            may_use_decision_feedback=Judging.FEEDBACK in receiver.judging,
            may_use_trellis=Judging.SEQUENCES in receiver.judging,
            is_circular=getattr(receiver, "circular", False),
            llr_limit=receiver.llr_limit if receiver.is_soft else 0,
        )


class BatchArrays(NamedTuple):
    """The transmitter's arrays, which always hold the batch that was sent last."""

    lanes: Lanes
    mapper: Mapper
    coded: LaneArray
    """The coded bits, followed by the padding."""
    symbols: LaneArray
    observation: Observation
    """The true taps and N0, and the received samples, which a mean shift changes in place."""

    @classmethod
    def of(cls, transmitter: Transmitter) -> "BatchArrays":
        return cls(
            lanes=transmitter.lanes,
            mapper=transmitter.mapper,
            coded=transmitter.coded,
            symbols=transmitter.symbols,
            observation=transmitter.observation,
        )


def genie_matched_filter(link: Link, batch: BatchArrays, out: Message) -> Step:
    """Return a step that writes each symbol's matched filter output, free of all interference."""
    front = FrontEnd(batch.lanes, link.layout, batch.observation, batch.symbols.kind)
    return in_turn(front.refresh, cancel_interference.bind(front.matched, batch.symbols, out))

"""Receivers that are told the answer in part, to bound those that are not."""

from typing import ClassVar

from gmpsim.equalizers.genie import cancel_interference, without_channel
from gmpsim.receivers.base import (
    SINGLE_LLR,
    Bits,
    Detector,
    LlrLimit,
    Receiver,
    Reception,
    llr_limit_option,
)
from gmpsim.simd import Purpose, in_turn


class MatchedFilterBound(Receiver):
    """All other symbols are known. The demapper and the decoder still iterate."""

    is_bound: ClassVar = True

    llr_limit: LlrLimit = llr_limit_option(SINGLE_LLR)

    def detector(self, reception: Reception, bits: Bits) -> Detector:
        message = reception.new_message()
        cancel = cancel_interference.bind(reception.matched, reception.sent, message)
        demap = reception.mapper.demap(message, *bits, self.llr_limit)
        return Detector(lambda iteration: demap(), prepare=cancel)


class AwgnBound(Receiver):
    """The same code and iterations with no ISI and no fading, at the mean received energy."""

    is_bound: ClassVar = True

    llr_limit: LlrLimit = llr_limit_option(SINGLE_LLR)

    def detector(self, reception: Reception, bits: Bits) -> Detector:
        message, noise = reception.new_message(), reception.lanes.complex(len(reception.sent))
        energy = float(reception.channel.shape.rx)
        observe = in_turn(
            reception.numbers.gaussians(Purpose.NOISE, noise),
            without_channel.bind(reception.sent, noise, reception.true_noise, energy, message),
        )
        demap = reception.mapper.demap(message, *bits, self.llr_limit)
        return Detector(lambda iteration: demap(), prepare=observe)

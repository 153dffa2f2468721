"""Receivers that are told the answer in part, to bound those that are not."""

import numpy as np

from gmpsim.csi import ChannelView
from gmpsim.equalizers.cyclic.blockwise import blockwise_equalizer
from gmpsim.equalizers.genie import cancel_interference, without_channel
from gmpsim.modem import Gaussian
from gmpsim.receivers.base import SINGLE_LLR, LlrLimit, Receiver, llr_limit_option
from gmpsim.receivers.reception import KNOWN, Bits, Reception
from gmpsim.simd import Purpose, in_turn
from gmpsim.stages import Stage, Trait
from gmpsim.waveforms import Blocked


class Bound(Receiver):
    llr_limit: LlrLimit = llr_limit_option(SINGLE_LLR)

    @property
    def takes_blocks(self) -> bool:
        return True


class MatchedFilterBound(Bound):
    """All other symbols are known. The demapper and the decoder still iterate."""

    def traits(self, channel: ChannelView) -> Trait:
        return Trait.GENIE | Trait.ALONE

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        message, (sent, place) = reception.new_message(), reception.sent_in_burst()
        if isinstance(reception.waveform, Blocked):
            known = Gaussian(sent, reception.lanes.constant("real", np.full(len(sent), KNOWN)))
            cancel = blockwise_equalizer(reception.front, reception.waveform, known, message)
        else:
            cancel = cancel_interference.bind(reception.matched, sent, message)
        demap = reception.mapper.demap(message, *bits, self.llr_limit)
        return reception.after_front(in_turn(place, cancel), demap)


class AwgnBound(Bound):
    """The same code and iterations with no ISI and no fading, at the mean received energy."""

    def traits(self, channel: ChannelView) -> Trait:
        return Trait.GENIE | Trait.ALONE | Trait.OWN_NOISE | Trait.NO_TAPS

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        assert reception.genie
        sent, variance, numbers = reception.genie
        message = reception.new_message(reception.data_mapper)
        noise = reception.lanes.complex(len(sent))
        energy = float(reception.channel.shape.rx)
        observe = in_turn(
            numbers.gaussians(Purpose.NOISE, noise),
            without_channel.bind(sent, noise, variance, energy, message),
        )
        demap = reception.data_mapper.demap(message, *bits, self.llr_limit)
        return Stage.repeating(demap, reset=observe)

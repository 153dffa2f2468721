"""Receivers that are told the answer in part, to bound those that are not."""

from dataclasses import replace

from gmpsim.baseband import ChannelStructure
from gmpsim.equalizers.genie import without_channel
from gmpsim.equalizers.linear import genie_equalizer
from gmpsim.modem import Mapper
from gmpsim.receivers.base import SINGLE_LLR, LlrLimit, Receiver, llr_limit_option
from gmpsim.receivers.reception import Bits, Reception
from gmpsim.simd import Purpose, in_turn
from gmpsim.stages import Capabilities, Stage


class Bound(Receiver):
    llr_limit: LlrLimit = llr_limit_option(SINGLE_LLR)

    def capabilities(self, channel: ChannelStructure, mapper: Mapper) -> Capabilities:
        return Capabilities(takes_blocks=True, uses_genie=True, is_interference_free=True)


class MatchedFilterBound(Bound):
    """The channel and all other symbols are known. The demapper and the decoder still iterate."""

    def capabilities(self, channel: ChannelStructure, mapper: Mapper) -> Capabilities:
        return replace(super().capabilities(channel, mapper), knows_the_channel=True)

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        assert reception.genie
        message = reception.new_message()
        cancel = genie_equalizer(reception.channel, reception.genie.sent, message)
        demap = reception.mapper.demap(message, *bits, self.llr_limit)
        return reception.without_priors(cancel, demap)


class AwgnBound(Bound):
    """The same code and iterations with no ISI and no fading, at the mean received energy."""

    def capabilities(self, channel: ChannelStructure, mapper: Mapper) -> Capabilities:
        return replace(super().capabilities(channel, mapper), uses_csi=False, uses_samples=False)

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        assert reception.genie
        sent, variance, numbers = reception.genie
        message = reception.new_message()
        noise = reception.lanes.complex(len(sent))
        energy = float(reception.channel.shape.rx)
        observe = in_turn(
            numbers.gaussians(Purpose.NOISE, noise),
            without_channel.bind(sent, noise, variance, energy, message),
        )
        demap = reception.mapper.demap(message, *bits, self.llr_limit)
        return Stage.repeating(demap, reset=observe)

"""Receivers that enumerate symbols, at a cost exponential in antennas, taps and bits."""

from typing import ClassVar

from gmpsim.channels import ChannelView
from gmpsim.equalizers.hypotheses import Alphabet
from gmpsim.equalizers.sum_product import sum_product_equalizer
from gmpsim.equalizers.trellis import map_equalizer
from gmpsim.modem import Mapper
from gmpsim.options import Integer, option
from gmpsim.receivers.base import (
    SINGLE_LLR,
    Bits,
    Detector,
    LlrLimit,
    Needs,
    Receiver,
    Reception,
    llr_limit_option,
)


class Map(Receiver):
    """The optimal equalizer: BCJR on the channel's trellis, each axis alone for real taps."""

    llr_limit: LlrLimit = llr_limit_option(SINGLE_LLR)

    def needs(self, channel: ChannelView, mapper: Mapper) -> Needs:
        alphabet = Alphabet(channel, mapper.constellation)
        alphabet.check(channel.shape.taps)
        return Needs(joint_bits=alphabet.bits + 2)  # the floors of α and β take the room of two

    def detector(self, reception: Reception, bits: Bits) -> Detector:
        mapper, (prior, evidence) = reception.mapper, bits
        alphabet = Alphabet(reception.channel, mapper.constellation)
        step = map_equalizer(reception, alphabet, mapper, prior, self.largest_ratio, evidence)
        return Detector(lambda iteration: step())


class SumProduct(Receiver):
    """Belief propagation over the non-zero taps."""

    has_memory: ClassVar = True

    passes: Integer = option(2, "Sweeps over the frame in each iteration.", ge=1, le=100)

    def needs(self, channel: ChannelView, mapper: Mapper) -> Needs:
        alphabet = Alphabet(channel, mapper.constellation)
        alphabet.check(len(channel.support))
        return Needs(double=True, joint_bits=alphabet.bits)

    def detector(self, reception: Reception, bits: Bits) -> Detector:
        mapper, (prior, evidence) = reception.mapper, bits
        alphabet = Alphabet(reception.channel, mapper.constellation)
        forget, step = sum_product_equalizer(
            reception, alphabet, mapper, prior, self.largest_ratio, evidence, self.passes
        )
        return Detector(lambda iteration: step(), prepare=forget)

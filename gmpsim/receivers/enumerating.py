"""Receivers that enumerate symbols, at a cost exponential in antennas, taps and bits."""

from dataclasses import replace

import numpy as np

from gmpsim.baseband import ChannelStructure
from gmpsim.equalizers.enumerating.hypotheses import Alphabet, Hypotheses, hypotheses
from gmpsim.equalizers.enumerating.sum_product import sum_product_equalizer
from gmpsim.equalizers.enumerating.trellis import map_equalizer
from gmpsim.modem import Mapper
from gmpsim.options import Integer, option
from gmpsim.receivers.base import SINGLE_LLR, LlrLimit, Receiver, llr_limit_option
from gmpsim.receivers.reception import Bits, Reception
from gmpsim.stages import Capabilities, Stage


def _operations(channel: ChannelStructure, mapper: Mapper, delays: int) -> float:
    """For each symbol, to weigh every hypothesis once."""
    alphabet, (_, rx, tx) = Alphabet(channel, mapper.constellation), channel.shape
    return alphabet.planes * (1 << alphabet.bits * delays) * (20 + 4 * rx) / tx


class OnTrellis(Receiver):
    def check(self, channel: ChannelStructure, mapper: Mapper) -> None:
        Alphabet(channel, mapper.constellation).check(channel.shape.taps)

    def operations(self, channel: ChannelStructure, mapper: Mapper) -> float:
        return _operations(channel, mapper, channel.shape.taps)

    def branches(self, reception: Reception) -> Hypotheses:
        channel = reception.channel.banded
        return hypotheses(channel, reception.mapper, np.arange(channel.shape.taps))


class Map(OnTrellis):
    """The optimal equalizer: BCJR on the channel's trellis, each axis alone for real taps."""

    llr_limit: LlrLimit = llr_limit_option(SINGLE_LLR)

    def capabilities(self, channel: ChannelStructure, mapper: Mapper) -> Capabilities:
        bits = Alphabet(channel, mapper.constellation).bits
        room = bits + 2  # the floors of α and β take the room of two
        return replace(super().capabilities(channel, mapper), joint_bits=room)

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        channel, branches = reception.channel.banded, self.branches(reception)
        return Stage.repeating(
            map_equalizer(channel, branches, bits.prior, self.clip_level, bits.extrinsic)
        )


class SumProduct(Receiver):
    """Belief propagation over the non-zero taps."""

    passes: Integer = option(2, "Sweeps over the frame in each iteration.", ge=1, le=100)

    def capabilities(self, channel: ChannelStructure, mapper: Mapper) -> Capabilities:
        return Capabilities(
            has_state=True,
            needs_double=True,
            joint_bits=Alphabet(channel, mapper.constellation).bits,
        )

    def check(self, channel: ChannelStructure, mapper: Mapper) -> None:
        Alphabet(channel, mapper.constellation).check(len(channel.support))

    def operations(self, channel: ChannelStructure, mapper: Mapper) -> float:
        return 2 * self.passes * _operations(channel, mapper, len(channel.support))

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        channel = reception.channel.banded
        factors = hypotheses(channel, reception.mapper, channel.support)
        return sum_product_equalizer(
            channel, factors, bits.prior, self.clip_level, bits.extrinsic, self.passes
        )

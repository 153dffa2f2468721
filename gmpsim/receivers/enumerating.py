"""Receivers that enumerate symbols, at a cost exponential in antennas, taps and bits."""

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from gmpsim.csi import ChannelView
from gmpsim.equalizers.enumerating.hypotheses import Alphabet, Hypotheses
from gmpsim.equalizers.enumerating.sum_product import sum_product_equalizer
from gmpsim.equalizers.enumerating.trellis import map_equalizer
from gmpsim.modem import Mapper
from gmpsim.options import Integer, option
from gmpsim.receivers.base import SINGLE_LLR, Judging, LlrLimit, Needs, Receiver, llr_limit_option
from gmpsim.receivers.reception import Bits, Reception
from gmpsim.stages import Stage, Trait


def _hypotheses(reception: Reception, delays: NDArray[np.int64]) -> Hypotheses:
    alphabet = Alphabet(reception.channel, reception.mapper.constellation)
    return alphabet.hypotheses(reception.front, reception.mapper, delays)


def _operations(channel: ChannelView, mapper: Mapper, delays: int) -> float:
    """For each symbol, to weigh every hypothesis once."""
    alphabet, (_, rx, tx) = Alphabet(channel, mapper.constellation), channel.shape
    return alphabet.planes * (1 << alphabet.bits * delays) * (20 + 4 * rx) / tx


class OnTrellis(Receiver):
    judging: ClassVar = Judging.SEQUENCES

    def needs(self, channel: ChannelView, mapper: Mapper) -> Needs:
        Alphabet(channel, mapper.constellation).check(channel.shape.taps)
        return Needs()

    def operations(self, channel: ChannelView, mapper: Mapper) -> float:
        return _operations(channel, mapper, channel.shape.taps)

    def branches(self, reception: Reception) -> Hypotheses:
        return _hypotheses(reception, np.arange(reception.channel.shape.taps))


class Map(OnTrellis):
    """The optimal equalizer: BCJR on the channel's trellis, each axis alone for real taps."""

    llr_limit: LlrLimit = llr_limit_option(SINGLE_LLR)

    def needs(self, channel: ChannelView, mapper: Mapper) -> Needs:
        bits = Alphabet(channel, mapper.constellation).bits
        room = bits + 2  # the floors of α and β take the room of two
        return super().needs(channel, mapper)._replace(joint_bits=room)

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        front, hypotheses = reception.front, self.branches(reception)
        ratios = (bits.prior, self.clip_level, bits.extrinsic)
        return Stage.repeating(
            map_equalizer(front, hypotheses, *ratios, reception.channel.is_fixed)
        )


class SumProduct(Receiver):
    """Belief propagation over the non-zero taps."""

    judging: ClassVar = Judging.SEQUENCES

    passes: Integer = option(2, "Sweeps over the frame in each iteration.", ge=1, le=100)

    def needs(self, channel: ChannelView, mapper: Mapper) -> Needs:
        alphabet = Alphabet(channel, mapper.constellation)
        alphabet.check(len(channel.support))
        return Needs(double=True, joint_bits=alphabet.bits)

    def operations(self, channel: ChannelView, mapper: Mapper) -> float:
        return 2 * self.passes * _operations(channel, mapper, len(channel.support))

    def traits(self, channel: ChannelView) -> Trait:
        return Trait.MEMORY

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        hypotheses = _hypotheses(reception, reception.channel.support)
        return sum_product_equalizer(
            reception.front, hypotheses, bits.prior, self.clip_level, bits.extrinsic, self.passes
        )

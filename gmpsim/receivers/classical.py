"""The receivers from before turbo equalization: they detect once, and then decode."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from gmpsim.csi import ChannelView
from gmpsim.equalizers.dfe import feedback_equalizer
from gmpsim.equalizers.enumerating.viterbi import harden, viterbi_equalizer
from gmpsim.equalizers.zero_forcing import blockwise_zero_forcing, zero_forcing_equalizer
from gmpsim.modem import Gaussian, Mapper, Message
from gmpsim.options import Switch, option
from gmpsim.receivers.base import Judging, LinearReceiver, Needs, Receiver, require_at_most
from gmpsim.receivers.enumerating import OnTrellis
from gmpsim.receivers.lmmse import MAX_BAND, band_to_solve, blockwise_operations
from gmpsim.receivers.reception import Bits, Reception
from gmpsim.simd import Step, in_turn
from gmpsim.stages import Stage, Trait
from gmpsim.waveforms import Blocked


class OneShot(Receiver):
    """Its detector takes no priors."""

    def traits(self, channel: ChannelView) -> Trait:
        return Trait.ONE_SHOT


class OneFilter(OneShot, LinearReceiver):
    @abstractmethod
    def equalizer(self, reception: Reception, out: Message) -> Step: ...

    def needs(self, channel: ChannelView, mapper: Mapper) -> Needs:
        require_at_most(MAX_BAND, *band_to_solve(channel))
        return Needs()

    def operations(self, channel: ChannelView, mapper: Mapper) -> float:
        equalizing = self.banded_operations(channel, mapper, channel.shape.band)
        equalizing = blockwise_operations(channel) if channel.block else equalizing
        return super().operations(channel, mapper) + equalizing

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        message = reception.new_message()
        demap = reception.mapper.demap(message, *bits, self.llr_limit, use_priors=False)
        return Stage.repeating(in_turn(self.equalizer(reception, message), demap))


class ZeroForcing(OneFilter):
    """Removes all interference, by least squares over the frame. It does not iterate."""

    judging: ClassVar = Judging.ZERO_FORCING

    @property
    def takes_blocks(self) -> bool:
        return True

    def needs(self, channel: ChannelView, mapper: Mapper) -> Needs:
        if channel.block and channel.shape.rx < channel.shape.tx:
            raise ValueError("needs at least as many receive antennas as transmit ones, on blocks")
        if (outputs := self.outputs(channel, mapper)) < channel.shape.tx:
            raise ValueError(
                f"cannot separate {channel.shape.tx} transmit antennas: it hears only {outputs} "
                f"{self.symbol_kind(mapper)} number{'s' * (outputs > 1)} at a time"
            )
        # Taps that move often make G singular, and the LLRs too small for a single's ratio.
        return super().needs(channel, mapper)._replace(double=channel.varies or bool(channel.block))

    def equalizer(self, reception: Reception, out: Message) -> Step:
        if isinstance(reception.waveform, Blocked):
            return blockwise_zero_forcing(reception.front, reception.waveform, out)
        return zero_forcing_equalizer(reception.front, out)


class DecisionFeedback(OneFilter):
    """The MMSE decision-feedback equalizer. It does not iterate."""

    judging: ClassVar = Judging.FEEDBACK

    genie: Switch = option(False, "Feed back the true symbols, so that no error propagates.")

    def traits(self, channel: ChannelView) -> Trait:
        return Trait.ONE_SHOT | (Trait.GENIE if self.genie else Trait.UNCALIBRATED)

    def equalizer(self, reception: Reception, out: Message) -> Step:
        points, lanes, genie = reception.mapper.constellation, reception.lanes, reception.genie
        moments = (points.points.mean(), points.points.var() * points.variance_factor)
        mean, variance = (np.broadcast_to(value, reception.mapper.symbols) for value in moments)
        prior = Gaussian(lanes.constant(points.kind, mean), lanes.constant("real", variance))
        sent, place = reception.sent_in_burst() if genie else (None, in_turn())
        equalize = feedback_equalizer(reception.front, points, sent, prior, out)
        return in_turn(place, reception.past_pilots(prior, equalize))


class Viterbi(OneShot, OnTrellis):
    """The most likely sequence of symbols: the Viterbi equalizer. It does not iterate."""

    soft: Switch = option(False, "Give the decoder max-log LLRs, in place of hard decisions.")

    @property
    def is_soft(self) -> bool:
        return self.soft

    def traits(self, channel: ChannelView) -> Trait:
        return Trait.ONE_SHOT | Trait.UNCALIBRATED

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        hypotheses = self.branches(reception)
        find = viterbi_equalizer(reception.front, hypotheses, self.llr_limit, bits.extrinsic)
        decide = harden.bind(reception.data_mapper.bit_indices.reshape(-1), bits.extrinsic)
        return Stage.repeating(find if self.soft else in_turn(find, decide))

"""The receivers from before turbo equalization: they detect once, and then decode."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from gmpsim.baseband import ChannelStructure
from gmpsim.equalizers.dfe import decision_feedback_equalizer
from gmpsim.equalizers.enumerating.viterbi import harden, viterbi_equalizer
from gmpsim.equalizers.linear import zero_forcing_equalizer
from gmpsim.modem import Gaussian, Mapper, Message
from gmpsim.options import Switch, option
from gmpsim.receivers.base import LinearReceiver, require_at_most
from gmpsim.receivers.enumerating import OnTrellis
from gmpsim.receivers.lmmse import MAX_BAND, band_to_solve, blockwise_operations
from gmpsim.receivers.reception import Bits, Reception
from gmpsim.simd import Step, in_turn
from gmpsim.stages import Capabilities, Stage


class OneFilter(LinearReceiver):
    """Its equalizer takes no priors."""

    @abstractmethod
    def equalizer(self, reception: Reception, out: Message) -> Step: ...

    def check(self, channel: ChannelStructure, mapper: Mapper) -> None:
        require_at_most(MAX_BAND, *band_to_solve(channel))

    def operations(self, channel: ChannelStructure, mapper: Mapper) -> float:
        equalizing = self.banded_operations(channel, mapper, channel.shape.band)
        equalizing = blockwise_operations(channel) if channel.block else equalizing
        return super().operations(channel, mapper) + equalizing

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        message = reception.new_message()
        demap = reception.mapper.demap(message, *bits, self.llr_limit, use_priors=False)
        return Stage.repeating(in_turn(self.equalizer(reception, message), demap))


class ZeroForcing(OneFilter):
    """Removes all interference, by least squares over the frame. It does not iterate."""

    def capabilities(self, channel: ChannelStructure, mapper: Mapper) -> Capabilities:
        return Capabilities(
            uses_priors=False,
            takes_blocks=True,
            # Time variation often makes G singular, and the LLRs too small for a single's ratio.
            needs_double=channel.varies or bool(channel.block),
        )

    def check(self, channel: ChannelStructure, mapper: Mapper) -> None:
        _, rx, tx = channel.shape
        if channel.block and rx < tx:
            raise ValueError("needs at least as many receive antennas as transmit ones, on blocks")
        if (outputs := self.outputs(channel, mapper)) < tx:
            numbers = "number" if outputs == 1 else "numbers"
            raise ValueError(
                f"cannot separate {tx} transmit antennas: it observes only {outputs} "
                f"{self.symbol_kind(mapper)} {numbers} at a time"
            )
        super().check(channel, mapper)

    def equalizer(self, reception: Reception, out: Message) -> Step:
        return zero_forcing_equalizer(reception.channel, out)


class DecisionFeedback(OneFilter):
    """The MMSE decision-feedback equalizer. It does not iterate."""

    genie: Switch = option(False, "Feed back the true symbols, so that no error propagates.")

    def capabilities(self, channel: ChannelStructure, mapper: Mapper) -> Capabilities:
        return Capabilities(
            uses_priors=False,
            uses_genie=self.genie,
            is_calibrated=self.genie,
        )

    def equalizer(self, reception: Reception, out: Message) -> Step:
        lanes, channel, mapper = reception.lanes, reception.channel.banded, reception.mapper
        constellation = mapper.constellation
        mean = np.broadcast_to(constellation.points.mean(), mapper.symbols)
        variance = constellation.points.var() * constellation.variance_factor
        prior = Gaussian(
            lanes.constant(constellation.kind, mean),
            lanes.constant("real", np.broadcast_to(variance, mapper.symbols)),
        )
        sent = reception.genie.sent if reception.genie else None
        equalize = decision_feedback_equalizer(channel, constellation, sent, prior, out)
        return in_turn(channel.pin_nulls(prior), equalize)


class Viterbi(OnTrellis):
    """The most likely sequence of symbols: the Viterbi equalizer. It does not iterate."""

    soft: Switch = option(False, "Give the decoder max-log LLRs, in place of hard decisions.")

    def capabilities(self, channel: ChannelStructure, mapper: Mapper) -> Capabilities:
        trellis = super().capabilities(channel, mapper)
        return replace(trellis, uses_priors=False, is_calibrated=False, is_soft=self.soft)

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        channel = reception.channel.banded
        find = viterbi_equalizer(channel, self.branches(reception), self.llr_limit, bits.extrinsic)
        if self.soft:
            return Stage.repeating(find)
        by_time = reception.mapper.bit_indices.reshape(channel.length, -1)
        data_bits = by_time[channel.is_data] if len(channel.nulls) else by_time
        return Stage.repeating(in_turn(find, harden.bind(data_bits.reshape(-1), bits.extrinsic)))

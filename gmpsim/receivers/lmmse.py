"""Receivers that treat the other symbols as Gaussian: the LMMSE family."""

from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, ClassVar

from gmpsim.baseband import ChannelStructure
from gmpsim.equalizers import block
from gmpsim.equalizers.linear import LMMSE_FORMS, frequency_domain_equalizer, lmmse_equalizer
from gmpsim.equalizers.matched import pass_on
from gmpsim.equalizers.state_space.forward import MAX_SNR_DB, MAX_STATE
from gmpsim.equalizers.state_space.kalman import kalman_equalizer
from gmpsim.modem import Gaussian, Mapper, Message
from gmpsim.modem.rival_rules import demap_posterior
from gmpsim.options import Integer, Real, one_of, option
from gmpsim.receivers.base import LinearReceiver, require_at_most
from gmpsim.receivers.reception import Bits, Reception
from gmpsim.simd import Step, in_turn
from gmpsim.stages import Capabilities, Stage

MAX_BAND = 2048
_SUBCARRIER_OPERATIONS = 200


def band_to_solve(channel: ChannelStructure) -> tuple[str, int]:
    """What sets the width of the equalizer's matrix, and that width."""
    taps, _, tx = channel.shape
    if not channel.block:
        return "tx × taps", tx * taps
    return ("tx", tx) if channel.is_cyclic else ("tx × (2 × taps − 1)", tx * (2 * taps - 1))


def blockwise_operations(channel: ChannelStructure) -> float:
    band = band_to_solve(channel)[1]
    return _SUBCARRIER_OPERATIONS + 10 * band**2


class GaussianReceiver(LinearReceiver):
    """Soft mapping, an equalizer, and by default Wang and Poor's LLRs."""

    @abstractmethod
    def equalizer(self, reception: Reception, prior: Gaussian, out: Message) -> Step:
        """The step from the priors of all symbols to an extrinsic message about each."""

    def llr_rule(self, mapper: Mapper, gaussian: Gaussian, message: Message, bits: Bits) -> Step:
        return mapper.demap(message, *bits, self.llr_limit)

    def equalizer_operations(self, channel: ChannelStructure, mapper: Mapper) -> float:
        """Roughly, for each symbol."""
        return self.banded_operations(channel, mapper, channel.shape.band)

    def operations(self, channel: ChannelStructure, mapper: Mapper) -> float:
        return super().operations(channel, mapper) + self.equalizer_operations(channel, mapper)

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        gaussian, message = reception.new_gaussian(), reception.new_message()
        detect = in_turn(
            reception.mapper.soft_modulate(bits.prior, gaussian),
            reception.channel.pin_nulls(gaussian),
            self.equalizer(reception, gaussian, message),
            self.llr_rule(reception.mapper, gaussian, message, bits),
        )
        return Stage.repeating(detect)


class WangPoor(GaussianReceiver):
    """The paper's receiver: the graph LMMSE equalizer with Wang and Poor's LLRs."""

    rule_needs_gaussian: ClassVar[bool] = False

    form: Annotated[str, one_of(*LMMSE_FORMS)] = option(
        "fast",
        "`fast`; `paper`, the schedule of its Table I; `springer`, the graph of its Proposition 1; "
        "or `block`, dense, for short frames.",
    )
    domain: Annotated[str, one_of("time")] | None = option(
        None,
        "`time` equalizes a waveform's blocks over their samples, as under Doppler. Default: "
        "subcarrier by subcarrier, where those do not interfere.",
    )

    def adjust(self, reception: Reception) -> Reception:
        reception = super().adjust(reception)
        if not self.domain or not reception.channel.is_cyclic:
            return reception
        return replace(reception, channel=replace(reception.channel, in_time_domain=True))

    def capabilities(self, channel: ChannelStructure, mapper: Mapper) -> Capabilities:
        linear = super().capabilities(channel, mapper)
        if self.form == "fast":
            return replace(linear, takes_blocks=True, pools_by_domain=not self.domain)
        return replace(linear, needs_double=True, max_snr_db=MAX_SNR_DB)

    def check(self, channel: ChannelStructure, mapper: Mapper) -> None:
        widest = MAX_STATE if self.form in ("paper", "springer") else MAX_BAND
        require_at_most(widest, *band_to_solve(replace(channel, in_time_domain=bool(self.domain))))
        if self.form == "block":
            require_at_most(block.MAX_SYMBOLS, "symbols in a frame", mapper.symbols)

    def equalizer_operations(self, channel: ChannelStructure, mapper: Mapper) -> float:
        if channel.block:
            return blockwise_operations(channel)
        if self.form == "block":
            return 10 * mapper.symbols**2
        factor = {"paper": 6, "springer": 3 * channel.shape.taps}.get(self.form, 1)
        return super().equalizer_operations(channel, mapper) * factor

    def equalizer(self, reception: Reception, prior: Gaussian, out: Message) -> Step:
        if self.form == "fast":
            return lmmse_equalizer(reception.channel, prior, out)
        return LMMSE_FORMS[self.form](reception.channel.banded, prior, out)

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        is_alone = reception.channel.shape.band == 1 and not reception.channel.block
        if not is_alone or self.form != "fast" or self.rule_needs_gaussian:
            return super().detector(reception, bits)
        message = reception.new_message()  # nothing interferes, so priors cannot change it
        demap = self.llr_rule(reception.mapper, reception.new_gaussian(), message, bits)
        return reception.without_priors(pass_on.bind(reception.matched, message), demap)


class ExtrinsicGaussian(WangPoor):
    """LLRs from the extrinsic Gaussian alone, without the priors of the symbol's other bits."""

    def llr_rule(self, mapper: Mapper, gaussian: Gaussian, message: Message, bits: Bits) -> Step:
        return mapper.demap(message, *bits, self.llr_limit, use_priors=False)


class Guo(WangPoor):
    """LLRs from the posterior Gaussian, less the decoder's LLRs."""

    rule_needs_gaussian: ClassVar = True

    def capabilities(self, channel: ChannelStructure, mapper: Mapper) -> Capabilities:
        return replace(
            super().capabilities(channel, mapper), needs_double=True, is_calibrated=False
        )

    def llr_rule(self, mapper: Mapper, gaussian: Gaussian, message: Message, bits: Bits) -> Step:
        return demap_posterior(mapper, message, gaussian, *bits, self.llr_limit, None)


class Heuristic(Guo):
    """LLRs from the posterior Gaussian less those from the prior Gaussian, scaled."""

    scale: Real = option(1.0, "Multiplies the LLRs before they are limited.", gt=0, le=100)

    def llr_rule(self, mapper: Mapper, gaussian: Gaussian, message: Message, bits: Bits) -> Step:
        return demap_posterior(mapper, message, gaussian, *bits, self.llr_limit, self.scale)


class FrequencyDomain(GaussianReceiver):
    """LMMSE in the frequency domain, with each antenna's prior variance averaged over the frame.

    On blocks it is the one-tap receiver: it takes what comes from other subcarriers or blocks as
    noise.
    """

    def capabilities(self, channel: ChannelStructure, mapper: Mapper) -> Capabilities:
        linear = super().capabilities(channel, mapper)
        return replace(linear, takes_blocks=True, takes_time_variation=bool(channel.block))

    def equalizer_operations(self, channel: ChannelStructure, mapper: Mapper) -> float:
        return _SUBCARRIER_OPERATIONS + 10 * channel.shape.tx**2

    def equalizer(self, reception: Reception, prior: Gaussian, out: Message) -> Step:
        return frequency_domain_equalizer(reception.channel, prior, out)


class Kalman(GaussianReceiver):
    """A forward-only Kalman smoother with a fixed lag."""

    lag: Integer | None = option(None, "Steps of look-ahead. Default: twice the taps.", ge=0)

    def _lag(self, channel: ChannelStructure) -> int:
        return 2 * channel.shape.taps if self.lag is None else self.lag

    def capabilities(self, channel: ChannelStructure, mapper: Mapper) -> Capabilities:
        linear = super().capabilities(channel, mapper)
        return replace(
            linear, needs_double=True, max_snr_db=MAX_SNR_DB, takes_folded_blocks=self.lag is None
        )

    def check(self, channel: ChannelStructure, mapper: Mapper) -> None:
        size = channel.shape.tx * max(channel.shape.taps, self._lag(channel) + 1)
        require_at_most(MAX_STATE, "tx × (lag + 1)", size)

    def equalizer_operations(self, channel: ChannelStructure, mapper: Mapper) -> float:
        taps, rx, tx = channel.shape
        return 8 * rx * tx * max(taps, self._lag(channel) + 1) ** 2

    def equalizer(self, reception: Reception, prior: Gaussian, out: Message) -> Step:
        return kalman_equalizer(reception.channel.banded, prior, out, self._lag(reception.channel))

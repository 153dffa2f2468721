"""Receivers that treat the other symbols as Gaussian: the LMMSE family."""

from abc import abstractmethod
from typing import Annotated, ClassVar

from gmpsim.csi import ChannelView
from gmpsim.equalizers import LMMSE_FORMS, block
from gmpsim.equalizers.cyclic.blockwise import blockwise_equalizer
from gmpsim.equalizers.cyclic.frequency import bin_equalizer, frequency_equalizer
from gmpsim.equalizers.matched import pass_on
from gmpsim.equalizers.state_space.forward import MAX_SNR_DB, MAX_STATE
from gmpsim.equalizers.state_space.kalman import kalman_equalizer
from gmpsim.modem import Gaussian, Mapper, Message
from gmpsim.modem.rival_rules import demap_posterior
from gmpsim.options import Integer, Real, one_of, option
from gmpsim.receivers.base import LinearReceiver, Needs, require_at_most
from gmpsim.receivers.reception import Bits, Reception
from gmpsim.simd import Step, in_turn
from gmpsim.stages import Stage, Trait
from gmpsim.waveforms import Blocked

MAX_BAND = 2048
_BIN_OPERATIONS = 200
_EXACT_ALGEBRA = Needs(double=True, max_snr_db=MAX_SNR_DB)


def band_to_solve(channel: ChannelView) -> tuple[str, int]:
    """What sets the width of the equalizer's matrix, and that width."""
    taps, _, tx = channel.shape
    if not channel.block:
        return "tx × taps", tx * taps
    return ("tx", tx) if channel.is_cyclic else ("tx × (2 × taps − 1)", tx * (2 * taps - 1))


def blockwise_operations(channel: ChannelView) -> float:
    band = band_to_solve(channel)[1]
    return _BIN_OPERATIONS + 10 * band**2


class GaussianReceiver(LinearReceiver):
    """Soft mapping, an equalizer, and by default Wang and Poor's LLRs."""

    @abstractmethod
    def equalizer(self, reception: Reception, prior: Gaussian, out: Message) -> Step: ...

    def llr_rule(self, mapper: Mapper, gaussian: Gaussian, message: Message, bits: Bits) -> Step:
        return mapper.demap(message, *bits, self.llr_limit)

    def equalizer_operations(self, channel: ChannelView, mapper: Mapper) -> float:
        """Roughly, for each symbol."""
        return self.banded_operations(channel, mapper, channel.shape.band)

    def operations(self, channel: ChannelView, mapper: Mapper) -> float:
        return super().operations(channel, mapper) + self.equalizer_operations(channel, mapper)

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        gaussian, message = reception.new_gaussian(), reception.new_message()
        detect = in_turn(
            reception.mapper.soft_modulate(bits.prior, gaussian),
            reception.past_pilots(gaussian, self.equalizer(reception, gaussian, message)),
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

    def needs(self, channel: ChannelView, mapper: Mapper) -> Needs:
        widest = MAX_STATE if self.form in ("paper", "springer") else MAX_BAND
        require_at_most(widest, *band_to_solve(channel))
        if self.form == "block":
            require_at_most(block.MAX_SYMBOLS, "symbols in a frame", mapper.symbols)
        return Needs() if self.form == "fast" else _EXACT_ALGEBRA

    @property
    def takes_blocks(self) -> bool:
        return self.form == "fast"

    def equalizer_operations(self, channel: ChannelView, mapper: Mapper) -> float:
        if channel.block:
            return blockwise_operations(channel)
        if self.form == "block":
            return 10 * mapper.symbols**2
        factor = {"paper": 6, "springer": 3 * channel.shape.taps}.get(self.form, 1)
        return super().equalizer_operations(channel, mapper) * factor

    def equalizer(self, reception: Reception, prior: Gaussian, out: Message) -> Step:
        if isinstance(reception.waveform, Blocked):
            return blockwise_equalizer(reception.front, reception.waveform, prior, out)
        return LMMSE_FORMS[self.form](reception.front, prior, out)

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        is_alone = reception.channel.shape.band == 1 and not reception.channel.block
        if not is_alone or self.form != "fast" or self.rule_needs_gaussian:
            return super().detector(reception, bits)
        message = reception.new_message()  # nothing interferes, so priors cannot change it
        demap = self.llr_rule(reception.mapper, reception.new_gaussian(), message, bits)
        return reception.after_front(pass_on.bind(reception.matched, message), demap)


class ExtrinsicGaussian(WangPoor):
    """LLRs from the extrinsic Gaussian alone, without the priors of the symbol's other bits."""

    def llr_rule(self, mapper: Mapper, gaussian: Gaussian, message: Message, bits: Bits) -> Step:
        return mapper.demap(message, *bits, self.llr_limit, use_priors=False)


class Guo(WangPoor):
    """LLRs from the posterior Gaussian, less the decoder's LLRs."""

    rule_needs_gaussian: ClassVar = True

    def needs(self, channel: ChannelView, mapper: Mapper) -> Needs:
        return super().needs(channel, mapper)._replace(double=True)

    def traits(self, channel: ChannelView) -> Trait:
        return Trait.UNCALIBRATED

    def llr_rule(self, mapper: Mapper, gaussian: Gaussian, message: Message, bits: Bits) -> Step:
        return demap_posterior(mapper, message, gaussian, *bits, self.llr_limit, None)


class Heuristic(Guo):
    """LLRs from the posterior Gaussian less those from the prior Gaussian, scaled."""

    scale: Real = option(1.0, "Multiplies the LLRs before they are limited.", gt=0, le=100)

    def llr_rule(self, mapper: Mapper, gaussian: Gaussian, message: Message, bits: Bits) -> Step:
        return demap_posterior(mapper, message, gaussian, *bits, self.llr_limit, self.scale)


class FrequencyDomain(GaussianReceiver):
    """LMMSE in the frequency domain, with each antenna's prior variance averaged over the frame.

    On blocks it is the one-tap receiver: it takes what comes from other bins or blocks as noise.
    """

    @property
    def takes_blocks(self) -> bool:
        return True

    def traits(self, channel: ChannelView) -> Trait:
        return Trait.PLAIN if channel.block else Trait.STILL_TAPS

    def equalizer_operations(self, channel: ChannelView, mapper: Mapper) -> float:
        return _BIN_OPERATIONS + 10 * channel.shape.tx**2

    def equalizer(self, reception: Reception, prior: Gaussian, out: Message) -> Step:
        if isinstance(reception.waveform, Blocked):
            return bin_equalizer(reception.front, reception.waveform, prior, out)
        return frequency_equalizer(reception.front, prior, out)


class Kalman(GaussianReceiver):
    """A forward-only Kalman smoother with a fixed lag."""

    lag: Integer | None = option(None, "Steps of look-ahead. Default: twice the taps.", ge=0)

    def _lag(self, channel: ChannelView) -> int:
        return 2 * channel.shape.taps if self.lag is None else self.lag

    def needs(self, channel: ChannelView, mapper: Mapper) -> Needs:
        size = channel.shape.tx * max(channel.shape.taps, self._lag(channel) + 1)
        require_at_most(MAX_STATE, "tx × (lag + 1)", size)
        return _EXACT_ALGEBRA

    def equalizer_operations(self, channel: ChannelView, mapper: Mapper) -> float:
        taps, rx, tx = channel.shape
        return 8 * rx * tx * max(taps, self._lag(channel) + 1) ** 2

    def equalizer(self, reception: Reception, prior: Gaussian, out: Message) -> Step:
        return kalman_equalizer(reception.front, prior, out, self._lag(reception.channel))

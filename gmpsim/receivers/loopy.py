"""Receivers that pass cheap messages round the cycles of a graph."""

from dataclasses import replace

from gmpsim.baseband import ChannelStructure
from gmpsim.equalizers.loopy import loopy_equalizer
from gmpsim.equalizers.mrf import mrf_equalizer, neighbour_offsets
from gmpsim.modem import Mapper
from gmpsim.options import Integer, Real, option
from gmpsim.receivers.base import LinearReceiver, Receiver, damping_option, require_at_most
from gmpsim.receivers.lmmse import MAX_BAND
from gmpsim.receivers.reception import Bits, Reception
from gmpsim.simd import in_turn
from gmpsim.stages import Capabilities, Stage

_FIELD_PASSES, _FIELD_DAMPING = 6, 0.7
_MAX_POINTS = 256


class LoopyGaussian(LinearReceiver):
    """Gaussian message passing with a factor for each received sample, and Wang-Poor LLRs."""

    passes: Integer = option(4, "Sweeps over the frame in each iteration.", ge=1, le=1000)
    damping: Real = damping_option(0.5)

    def capabilities(self, channel: ChannelStructure, mapper: Mapper) -> Capabilities:
        return replace(super().capabilities(channel, mapper), has_state=True, is_calibrated=False)

    def check(self, channel: ChannelStructure, mapper: Mapper) -> None:
        require_at_most(MAX_BAND, "tx × non-zero taps", channel.shape.tx * len(channel.support))

    def operations(self, channel: ChannelStructure, mapper: Mapper) -> float:
        edges = self.outputs(channel, mapper) * len(channel.support)
        return super().operations(channel, mapper) + 40 * self.passes * edges

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        gaussian, message = reception.new_gaussian(), reception.new_message()
        equalize, forget = loopy_equalizer(
            reception.channel.banded, gaussian, message, self.passes, self.damping
        )
        detect = in_turn(
            reception.mapper.soft_modulate(bits.prior, gaussian),
            reception.channel.pin_nulls(gaussian),
            equalize,
            reception.mapper.demap(message, *bits, self.llr_limit),
        )
        return Stage.repeating(detect, reset=forget)


def _has_cycles(channel: ChannelStructure) -> bool:
    return len(neighbour_offsets(channel)) > 1


class MarkovField(Receiver):
    """Belief propagation on the pairwise Markov random field of the Gram matrix."""

    passes: Integer | None = option(
        None,
        f"Sweeps over the frame in each iteration. Default: {_FIELD_PASSES}, or 2 with no cycles.",
        ge=2,
        le=1000,
    )
    damping: Real | None = damping_option(None, f"Default: {_FIELD_DAMPING}, or 0 with no cycles.")

    def _points(self, channel: ChannelStructure, mapper: Mapper) -> int:
        """Of one node."""
        shape = mapper.constellation
        return len(shape.levels if channel.kind == "real" else shape.points)

    def _schedule(self, channel: ChannelStructure) -> tuple[int, float]:
        passes, damping = (_FIELD_PASSES, _FIELD_DAMPING) if _has_cycles(channel) else (2, 0.0)
        return self.passes or passes, damping if self.damping is None else self.damping

    def capabilities(self, channel: ChannelStructure, mapper: Mapper) -> Capabilities:
        return Capabilities(is_calibrated=not _has_cycles(channel))

    def check(self, channel: ChannelStructure, mapper: Mapper) -> None:
        require_at_most(_MAX_POINTS, "points for each node", self._points(channel, mapper))

    def operations(self, channel: ChannelStructure, mapper: Mapper) -> float:
        pairs = max(1, len(neighbour_offsets(channel))) * self._points(channel, mapper) ** 2
        return 20 * self._schedule(channel)[0] * pairs

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        channel = reception.channel.banded
        passes, damping = self._schedule(channel)
        return Stage.repeating(
            mrf_equalizer(channel, reception.mapper, *bits, self.clip_level, passes, damping)
        )

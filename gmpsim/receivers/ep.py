"""The expectation-propagation receiver."""

import math
from functools import partial
from typing import ClassVar

from gmpsim.csi import ChannelView
from gmpsim.modem import Mapper
from gmpsim.modem.moment_matching import GUARDED, UNGUARDED, match_moments, match_pooled_moments
from gmpsim.options import Integer, Real, Switch, option
from gmpsim.receivers.base import Judging
from gmpsim.receivers.lmmse import WangPoor
from gmpsim.receivers.reception import Bits, Reception
from gmpsim.stages import Stage, Trait
from gmpsim.waveforms import Blocked
from gmpsim.waveforms.base import Mixing
from gmpsim.waveforms.moments import pool

_GROWTH_ITERATIONS = 1.5


def _sharing_a_variance(reception: Reception) -> Mixing | None:
    """The sets of symbols that the equalizer gives one variance, and hears equally well."""
    waveform = reception.waveform
    if not isinstance(waveform, Blocked) or waveform.is_on_carriers:
        return None
    shared = Mixing(waveform.unit) if reception.channel.is_cyclic else waveform.mixing
    return shared if shared.size > 1 else None


class ExpectationPropagation(WangPoor):
    """`lmmse-wp`, with each symbol's Gaussian refined by what the equalizer says of it."""

    judging: ClassVar = Judging.LMMSE | Judging.SEQUENCES

    passes: Integer = option(1, "Extra equalizer passes in each iteration.", ge=0, le=20)
    damping: Real = option(0.7, "The largest weight β of a refinement.", gt=0, le=0.99)
    initial_damping: Real = option(
        0.5, "β in the first iteration. It grows e-fold every 1.5 iterations.", gt=0, le=0.99
    )
    reuse: Real = option(
        0.6,
        "Double EP: the weight of a refinement by the previous iteration's message; 0 for none.",
        ge=0,
        le=0.99,
    )
    guard: Switch = option(True, "Limit the confidence of a refinement, against an error floor.")

    def operations(self, channel: ChannelView, mapper: Mapper) -> float:
        return super().operations(channel, mapper) * (1.3 + self.passes)

    def traits(self, channel: ChannelView) -> Trait:
        return Trait.MEMORY

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        mapper, beta = reception.mapper, reception.lanes.real(1)
        gaussian, message = reception.new_gaussian(), reception.new_message()
        soft_modulate = mapper.soft_modulate(bits.prior, gaussian)
        equalize = reception.past_pilots(gaussian, self.equalizer(reception, gaussian, message))
        match = match_moments
        if shared := _sharing_a_variance(reception):
            tx = reception.channel.shape.tx
            match = partial(
                match_pooled_moments, reception.lanes, lambda own: pool(shared, tx, own, own)
            )
        refine = match(
            mapper, message, bits.prior, beta, GUARDED if self.guard else UNGUARDED, gaussian
        )
        demap = self.llr_rule(mapper, gaussian, message, bits)

        def detect(iteration: int) -> None:
            soft_modulate()
            if iteration and self.reuse:
                beta.fill(self.reuse)
                refine()
            equalize()
            beta.fill(
                min(self.initial_damping * math.exp(iteration / _GROWTH_ITERATIONS), self.damping)
            )
            for _ in range(self.passes):
                refine()
                equalize()
            demap()

        growth = _GROWTH_ITERATIONS * math.log(self.damping / self.initial_damping)
        return Stage(detect, memory=tuple(message), steady_from=max(1, math.floor(growth) + 1))

"""The expectation-propagation receiver."""

import math
from dataclasses import replace

from gmpsim.baseband import ChannelStructure
from gmpsim.equalizers.linear import shared_variances
from gmpsim.modem import Gaussian, Mapper, Message
from gmpsim.modem.moment_matching import GUARDED, UNGUARDED, match_moments, match_pooled_moments
from gmpsim.options import Integer, Real, Switch, option
from gmpsim.receivers.lmmse import WangPoor
from gmpsim.receivers.reception import Bits, Reception
from gmpsim.simd import LaneArray, Step, in_turn
from gmpsim.stages import Capabilities, Stage

_GROWTH_ITERATIONS = 1.5


class ExpectationPropagation(WangPoor):
    """`lmmse-wp`, with each symbol's Gaussian refined by what the equalizer says of it."""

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

    def operations(self, channel: ChannelStructure, mapper: Mapper) -> float:
        return super().operations(channel, mapper) * (1.3 + self.passes)

    def capabilities(self, channel: ChannelStructure, mapper: Mapper) -> Capabilities:
        return replace(super().capabilities(channel, mapper), has_state=True)

    def _refinement(
        self,
        reception: Reception,
        message: Message,
        prior: LaneArray,
        beta: LaneArray,
        gaussian: Gaussian,
    ) -> Step:
        """The step that moves each Gaussian towards the moments of its posterior."""
        guard = GUARDED if self.guard else UNGUARDED
        arguments = (reception.mapper, message, prior, beta, guard, gaussian)
        shared, tx = shared_variances(reception.channel), reception.channel.shape.tx
        if shared.size == 1:
            return match_moments(*arguments)
        return match_pooled_moments(
            reception.lanes, lambda variances: shared.average(tx, variances, variances), *arguments
        )

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        mapper, beta = reception.mapper, reception.lanes.real(1)
        gaussian, message = reception.new_gaussian(), reception.new_message()
        soft_modulate = mapper.soft_modulate(bits.prior, gaussian)
        equalize = in_turn(
            reception.channel.pin_nulls(gaussian), self.equalizer(reception, gaussian, message)
        )
        refine = self._refinement(reception, message, bits.prior, beta, gaussian)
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

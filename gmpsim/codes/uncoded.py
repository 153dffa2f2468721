"""The absence of a code."""

from fractions import Fraction

import numpy as np

from gmpsim.codes.base import Code, Ratios
from gmpsim.simd import LaneArray, Lanes, Step, in_turn
from gmpsim.stages import Capabilities, Stage


class Uncoded(Code):
    """No code. Nothing is fed back, so the information content is 0."""

    @property
    def nominal_rate(self) -> Fraction:
        return Fraction(1)

    @property
    def capabilities(self) -> Capabilities:
        return Capabilities(is_coded=False, gives_feedback=False)

    @property
    def burst_bits(self) -> float | None:
        return 2

    def coded_bits(self, info_bits: int) -> int:
        return info_bits

    def describe(self) -> str:
        return "none"

    def encoder(self, lanes: Lanes, info: LaneArray, coded: LaneArray) -> Step:
        return lambda: np.copyto(coded.data, info.data)

    def decoder(self, lanes: Lanes, ratios: Ratios, clip_level: float) -> Stage:
        decode = in_turn(
            lambda: np.copyto(ratios.posterior.data, ratios.channel.data),
            lambda: ratios.extrinsic.fill(1),
        )
        return Stage.repeating(decode)

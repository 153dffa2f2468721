"""The LMMSE turbo equalizer of Sen and Yılmaz (2017)."""

from gmpsim.equalizers.fast import fast_equalizer
from gmpsim.receivers.base import Detector, Receiver, Reception
from gmpsim.simd import LaneArray, in_turn


class WangPoor(Receiver):
    """The paper's receiver: the graph LMMSE equalizer with Wang and Poor's LLRs."""

    def detector(self, reception: Reception, prior: LaneArray, evidence: LaneArray) -> Detector:
        gaussian, message = reception.new_gaussian(), reception.new_message()
        detect = in_turn(
            reception.mapper.soft_modulate(prior, gaussian),
            fast_equalizer(reception.lanes, reception.matched, gaussian, message),
            reception.mapper.demap(message, prior, evidence, self.llr_limit),
        )
        return Detector(lambda iteration: detect())

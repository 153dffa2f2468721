"""The zero-forcing equalizer over the whole frame: G⁻¹r, with the variances diag G⁻¹.

That is the LMMSE equalizer's message when no other symbol has a prior. G is near singular
wherever the channel has a null, so this stage computes in double precision, whatever the others do.
"""

import numpy as np

from gmpsim.baseband import Observation
from gmpsim.equalizers.cyclic.blockwise import blockwise_equalizer
from gmpsim.equalizers.fast import fast_equalizer
from gmpsim.equalizers.matched import FrontEnd
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import LaneArray, Lanes, Rows, Step, in_turn, kernel, native_width
from gmpsim.waveforms import Blocked

_NO_PRIOR = 1e13
"""A prior variance, in units of N0. It keeps a singular G from making 0/0."""


@kernel
def _widen(noise: Rows, places: Rows, variance: Rows) -> None:
    """Pilots keep the variance 0."""
    for step in range(len(places)):
        for t in range(variance.shape[1]):
            variance[places[step], t] = noise[0] * _NO_PRIOR


def _invert(front: FrontEnd, out: Message) -> Step:
    prior = Gaussian.empty(front.lanes, front.kind, front.layout.slots)
    variance = prior.variance.reshape(front.layout.burst_length, -1)
    widen = _widen.bind(front.observation.noise, front.layout.data_indices(), variance)
    return in_turn(widen, fast_equalizer(front, prior, out))


def _like(array: LaneArray, lanes: Lanes) -> LaneArray:
    return lanes.zeros(array.kind, *array.shape)


def zero_forcing_equalizer(front: FrontEnd, out: Message) -> Step:
    if front.lanes.float_bits == 64:
        return _invert(front, out)
    lanes = front.lanes.narrowed(min(front.lanes.width, native_width(64)), 64)
    channel = Observation(*(_like(array, lanes) for array in front.observation))
    message = Message(*(_like(array, lanes) for array in out))
    own = FrontEnd(lanes, front.layout, channel, front.kind)
    invert = _invert(own, message)

    def equalize() -> None:
        for start in range(0, front.lanes.width, lanes.width):
            part = slice(start, start + lanes.width)
            for source, target in zip(front.observation, channel, strict=True):
                target.data[...] = source.data[..., part]
            own.refresh()
            invert()
            for source, target in zip(message, out, strict=True):
                target.data[..., part] = source.data

    return equalize


def blockwise_zero_forcing(front: FrontEnd, waveform: Blocked, out: Message) -> Step:
    """For double precision."""
    layout = front.layout
    prior = Gaussian.empty(front.lanes, front.kind, layout.symbol_count)
    variance = prior.variance.reshape(layout.data_length, -1)
    widen = _widen.bind(front.observation.noise, np.arange(layout.data_length), variance)
    return in_turn(widen, blockwise_equalizer(front, waveform, prior, out, forces_zeros=True))

"""The zero-forcing equalizer over the whole frame: G⁻¹r, with the variances diag G⁻¹.

That is the LMMSE equalizer's message when no other symbol has a prior. G is near singular wherever
the channel has a spectral null, so this stage computes in double precision, whatever the others do.
"""

from dataclasses import replace

import numpy as np

from gmpsim.baseband import Observation
from gmpsim.equalizers.cyclic.blockwise import blockwise_equalizer
from gmpsim.equalizers.effective import BandedChannel, BlockChannel
from gmpsim.equalizers.fast import fast_equalizer
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import LaneArray, Lanes, Rows, Step, in_turn, kernel, native_width

_NO_PRIOR = 1e13
"""A prior variance, in units of N0. It keeps a singular G from making 0/0."""


@kernel
def _set_flat_priors(noise: Rows, times: Rows, variance: Rows) -> None:
    """Null symbols, which are not among the `times`, keep the variance 0."""
    for row in range(len(times)):
        for t in range(variance.shape[1]):
            variance[times[row], t] = noise[0] * _NO_PRIOR


def _invert(channel: BandedChannel, out: Message) -> Step:
    prior = Gaussian.empty(channel.lanes, channel.symbol_kind, channel.symbol_count)
    variance = prior.variance.reshape(channel.length, -1)
    data_times = np.flatnonzero(channel.is_data)
    flatten = _set_flat_priors.bind(channel.observation.noise, data_times, variance)
    return in_turn(flatten, fast_equalizer(channel, prior, out))


def _like(array: LaneArray, lanes: Lanes) -> LaneArray:
    return lanes.zeros(array.kind, *array.shape)


def banded_zero_forcing(channel: BandedChannel, out: Message) -> Step:
    """A batch in single precision is copied to doubles, a register's width at a time."""
    if channel.lanes.float_bits == 64:
        return _invert(channel, out)
    lanes = channel.lanes.narrowed(min(channel.lanes.width, native_width(64)), 64)
    observation = Observation(*(_like(array, lanes) for array in channel.observation))
    message = Message(*(_like(array, lanes) for array in out))
    in_double = replace(channel, lanes=lanes, observation=observation, is_refined=False, updates=[])
    invert = _invert(in_double, message)

    def equalize() -> None:
        for start in range(0, channel.lanes.width, lanes.width):
            part = slice(start, start + lanes.width)
            for source, target in zip(channel.observation, observation, strict=True):
                target.data[...] = source.data[..., part]
            in_double.update()
            invert()
            for source, target in zip(message, out, strict=True):
                target.data[..., part] = source.data

    return equalize


def blockwise_zero_forcing(channel: BlockChannel, out: Message) -> Step:
    """The batch must be in double precision."""
    prior = Gaussian.empty(channel.lanes, channel.symbol_kind, channel.symbol_count)
    variance = prior.variance.reshape(channel.length, -1)
    flatten = _set_flat_priors.bind(channel.observation.noise, np.arange(channel.length), variance)
    return in_turn(flatten, blockwise_equalizer(channel, prior, out, is_zero_forcing=True))

"""The linear equalizers that work on every waveform.

Each function binds the algorithm that suits the form of the effective channel, so the detectors
that are built on them need not know the waveform.
"""

from collections.abc import Callable

import numpy as np

from gmpsim.equalizers.block import block_equalizer
from gmpsim.equalizers.cyclic.blockwise import blockwise_equalizer
from gmpsim.equalizers.cyclic.frequency import one_tap_equalizer, zero_padded_equalizer
from gmpsim.equalizers.effective import KNOWN, BandedChannel, BlockChannel, EffectiveChannel
from gmpsim.equalizers.fast import fast_equalizer
from gmpsim.equalizers.genie import cancel_interference
from gmpsim.equalizers.state_space.paper import paper_equalizer
from gmpsim.equalizers.state_space.springer import springer_equalizer
from gmpsim.equalizers.zero_forcing import banded_zero_forcing, blockwise_zero_forcing
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import LaneArray, Step
from gmpsim.waveforms.mixing import Mixing

LMMSE_FORMS: dict[str, Callable[[BandedChannel, Gaussian, Message], Step]] = {
    "fast": fast_equalizer,
    "paper": paper_equalizer,
    "springer": springer_equalizer,
    "block": block_equalizer,
}
"""Ways to the same messages on a banded channel."""


def lmmse_equalizer(channel: EffectiveChannel, prior: Gaussian, out: Message) -> Step:
    if isinstance(channel, BlockChannel):
        return blockwise_equalizer(channel, prior, out)
    return fast_equalizer(channel.banded, prior, out)


def frequency_domain_equalizer(channel: EffectiveChannel, prior: Gaussian, out: Message) -> Step:
    """LMMSE at each frequency alone."""
    if isinstance(channel, BlockChannel):
        return one_tap_equalizer(channel, prior, out)
    return zero_padded_equalizer(channel.banded, prior, out)


def zero_forcing_equalizer(channel: EffectiveChannel, out: Message) -> Step:
    if isinstance(channel, BlockChannel):
        return blockwise_zero_forcing(channel, out)
    return banded_zero_forcing(channel.banded, out)


def genie_equalizer(channel: EffectiveChannel, sent: LaneArray, out: Message) -> Step:
    """Each symbol's likelihood when all other symbols are known."""
    if isinstance(channel, BlockChannel):
        variance = channel.lanes.constant("real", np.full(len(sent), KNOWN))
        return blockwise_equalizer(channel, Gaussian(sent, variance), out)
    return cancel_interference.bind(channel.banded.matched, sent, out)


def shared_variances(channel: EffectiveChannel) -> Mixing:
    """The sets of symbols to which `lmmse_equalizer` gives one prior variance and one gain."""
    if not isinstance(channel, BlockChannel) or channel.waveform.is_on_subcarriers:
        return Mixing()
    return Mixing(channel.waveform.unit) if channel.is_cyclic else channel.waveform.mixing

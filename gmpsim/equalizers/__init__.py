"""Equalizers: from an observation and the priors of all symbols to a message about each."""

from collections.abc import Callable

from gmpsim.equalizers.block import block_equalizer
from gmpsim.equalizers.fast import fast_equalizer
from gmpsim.equalizers.matched import FrontEnd
from gmpsim.equalizers.state_space.paper import paper_equalizer
from gmpsim.equalizers.state_space.springer import springer_equalizer
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import Step

LMMSE_FORMS: dict[str, Callable[[FrontEnd, Gaussian, Message], Step]] = {
    "fast": fast_equalizer,
    "paper": paper_equalizer,
    "springer": springer_equalizer,
    "block": block_equalizer,
}

__all__ = ["LMMSE_FORMS", "FrontEnd"]

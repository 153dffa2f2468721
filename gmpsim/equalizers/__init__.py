"""Equalizers: from an effective channel and the priors of all symbols to a message about each."""

from gmpsim.aliases.names import keep_released_names
from gmpsim.equalizers.effective import BandedChannel, BlockChannel, EffectiveChannel

__all__ = ["BandedChannel", "BlockChannel", "EffectiveChannel"]

keep_released_names(__name__)

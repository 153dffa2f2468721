"""The life cycle that every part of a receiver shares, and what each block declares of itself."""

from gmpsim.aliases.names import keep_released_names
from gmpsim.stages.capabilities import Capabilities
from gmpsim.stages.stage import Stage, in_a_row

__all__ = ["Capabilities", "Stage", "in_a_row"]

keep_released_names(__name__)

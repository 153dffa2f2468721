"""The life cycle that every part of a receiver shares, and what each part declares of itself."""

from gmpsim.stages.stage import Stage, in_a_row
from gmpsim.stages.traits import Trait

__all__ = ["Stage", "Trait", "in_a_row"]

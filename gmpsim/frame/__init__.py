"""The frame format, which a transmitter and its receiver agree on beforehand."""

from gmpsim.frame.format import FrameFormat
from gmpsim.frame.layout import Layout, PilotPattern
from gmpsim.frame.symbol_map import SymbolMap

__all__ = ["FrameFormat", "Layout", "PilotPattern", "SymbolMap"]

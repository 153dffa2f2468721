"""The frame format, which a transmitter and its receiver agree on beforehand."""

from gmpsim.frame.layout import Layout

__all__ = ["Layout"]

"""Importance sampling of channels and noise. docs/statistics.md explains the method.

Every frame's weight is exact, so a poor fit here costs precision, and never bias.
"""

from gmpsim.importance.weighted import WeightedSimulator

__all__ = ["WeightedSimulator"]

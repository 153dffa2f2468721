"""Closed forms and bounds, to draw beside simulated curves."""

from gmpsim.theory.curves import THEORIES, Theory

__all__ = ["THEORIES", "Theory"]

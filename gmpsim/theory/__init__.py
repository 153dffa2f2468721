"""Closed forms and bounds, to draw beside simulated curves."""

from gmpsim.theory.curves import THEORIES, Snr, Theory

__all__ = ["THEORIES", "Snr", "Theory"]

"""Closed forms, bounds and limits, to draw beside simulated curves."""

from gmpsim.theory.curves import THEORIES, Snr, Theory
from gmpsim.theory.stored_link import StoredLink

__all__ = ["THEORIES", "Snr", "StoredLink", "Theory"]

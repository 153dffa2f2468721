"""Figures of results."""

from gmpsim.figures.figure import plot

__all__ = ["plot"]

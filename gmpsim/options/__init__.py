"""How a block declares its options, and how their values are read from text."""

from gmpsim.options.messages import validated
from gmpsim.options.model import Block, Family, Options, Revision, option
from gmpsim.options.names import canonical, unknown
from gmpsim.options.types import (
    ComplexArray,
    Decibels,
    Grid,
    Hertz,
    Integer,
    Listed,
    Octal,
    PowerRatio,
    Ratio,
    Real,
    Seconds,
    Spans,
    Switch,
    Text,
    one_of,
)

__all__ = [
    "Block",
    "ComplexArray",
    "Decibels",
    "Family",
    "Grid",
    "Hertz",
    "Integer",
    "Listed",
    "Octal",
    "Options",
    "PowerRatio",
    "Ratio",
    "Real",
    "Revision",
    "Seconds",
    "Spans",
    "Switch",
    "Text",
    "canonical",
    "one_of",
    "option",
    "unknown",
    "validated",
]

"""How a stage departs from the plain case. `link.meetings` draws the consequences.

The plain stage works on the observation alone, takes any taps, keeps nothing from one iteration
to the next, and gives extrinsic LLRs.
"""

import enum


class Trait(enum.Flag):
    PLAIN = 0
    GENIE = enum.auto()
    """It is told the sent symbols, so it is a bound."""
    ALONE = enum.auto()
    """It hears each symbol with no interference from the others."""
    OWN_NOISE = enum.auto()
    """It hears neither the channel's taps nor its noise."""
    NO_TAPS = enum.auto()
    """It takes no taps, so nothing estimates them for it."""
    TRAINED = enum.auto()
    """It learns from the pilots themselves."""
    STILL_TAPS = enum.auto()
    """It needs taps that hold still within a frame."""
    MEMORY = enum.auto()
    """It carries something besides the priors over to the next iteration."""
    FEEDS_ON_ITSELF = enum.auto()
    """Its output about a bit returns to it as evidence about that same bit."""
    UNCALIBRATED = enum.auto()
    """The size of its output does not say how often the sign is wrong."""
    FOREIGN = enum.auto()
    """It is a user's function, so nothing is known of how it fails."""
    ONE_SHOT = enum.auto()
    """It is a detector that takes no priors, so only a better estimate gives it more to do."""
    NO_FEEDBACK = enum.auto()
    """It is a decoder that tells the detector nothing."""

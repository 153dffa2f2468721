"""Importance sampling of the channel and the noise. docs/importance.md describes it for users.

Frames are drawn from a proposal density q in place of the true density p, and each frame's errors
are multiplied by its weight w:

    E_p[errors] = E_q[w · errors],    with w = p/q in the simplest case.

Every weight is exact. The models that shape q are rough, but a poor fit only raises the variance.

    weighted.py         `WeightedSimulator`, which picks a method and runs the frames
    adapters.py         what the methods need from the transmitter and the receiver
    sampler.py          block fading: the proposal for the channel, trained on a pilot run
    midpoint_shift.py   block fading: a mean shift of the noise
    mean_shift/         no fading: a mean shift of the noise along error events
"""

from gmpsim.importance.weighted import WeightedSimulator

__all__ = ["WeightedSimulator"]

"""Proposals for Markov moves. Each mixes a part of a frame's draws with those of a fresh frame.

Each leaves the true density of the draws as it is. So the Metropolis rule need only compare the
errors before and after.
"""

from typing import Literal, NamedTuple

import numpy as np

from gmpsim.arrays import Array, Floats
from gmpsim.splitting.black_box import BlackBox, Draws, Part
from gmpsim.splitting.streams import fresh_numbers

Move = Literal["noise", "bits", "fading", "channel"]
MOVES: tuple[Move, ...] = ("noise", "bits", "fading", "channel")


def _crank_nicolson(old: Array, fresh: Array, sizes: Floats) -> Array:
    """The preconditioned Crank-Nicolson step, whose acceptance does not fall with the dimension."""
    kept = np.sqrt(1 - sizes * sizes)
    return np.asarray(old * kept.astype(fresh.dtype) + fresh * sizes.astype(fresh.dtype))


class Proposer(NamedTuple):
    """Has a method for each move. A frame's size is from 0 to 1, where the part is wholly new."""

    box: BlackBox
    snr_db: float
    rng: np.random.Generator

    def _fresh(self, part: Part, count: int) -> Array:
        return self.box.fresh(part, fresh_numbers(self.rng, count), self.snr_db)

    def noise(self, draws: Draws, sizes: Floats) -> Draws:
        fresh = self._fresh("noise", len(sizes))
        return draws._replace(noise=_crank_nicolson(draws.noise, fresh, sizes))

    def fading(self, draws: Draws, sizes: Floats) -> Draws:
        fading = _crank_nicolson(draws.fading, self._fresh("fading", len(sizes)), sizes)
        return draws._replace(fading=fading, taps=self.box.taps(fading, draws.numbers))

    def bits(self, draws: Draws, sizes: Floats) -> Draws:
        """Draws a cyclic run of bits anew, which changes few coded bits of a convolutional code."""
        fresh, count = self._fresh("bits", len(sizes)), len(draws.bits)
        starts = (self.rng.random(len(sizes)) * count).astype(np.int32)
        stops = starts + np.ceil(sizes * count).astype(np.int32)
        positions = np.arange(count, dtype=np.int32)[:, None]
        is_new = ((positions >= starts) & (positions < stops)) | (positions < stops - count)
        return draws._replace(bits=draws.bits ^ ((draws.bits ^ fresh) & is_new))

    def channel(self, draws: Draws, sizes: Floats) -> Draws:
        """Another channel of a set, or another moment of a recording."""
        numbers = fresh_numbers(self.rng, len(sizes))
        return draws._replace(numbers=numbers, taps=self.box.taps(draws.fading, numbers))


def sweep(box: BlackBox) -> list[Move]:
    """The moves that take turns on this link."""
    channel = box.link.channel
    of_channel: list[Move] = ["fading"] if box.fading_size else []
    if channel.is_random and not channel.is_decided_by_white:
        of_channel.append("channel")
    if not of_channel:
        return ["noise", "bits", "noise", "noise"]
    return [of_channel[0], "noise", "bits", of_channel[-1], "noise"]


def chosen(is_accepted: Array, proposed: Draws, old: Draws) -> Draws:
    """Each frame's proposed draws if they are accepted, and else its old ones."""
    parts = []
    for name, new, kept in zip(Draws._fields, proposed, old, strict=True):
        mask = is_accepted.reshape(-1, 1, 1, 1, 1) if name == "taps" else is_accepted
        parts.append(kept if new is kept else np.where(mask, new, kept))
    return Draws(*parts)

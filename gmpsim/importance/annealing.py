"""Annealed importance sampling of channels that are strong but ill-conditioned.

They lie on a thin, curved set that no Gaussian mixture fits. So each frame runs its own Markov
chain, from the true law p through the laws p·exp(−λ·max(score − floor, 0)) as λ rises. The weight
is exact however well the chain mixes.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Complexes, Floats
from gmpsim.channels import Fading
from gmpsim.importance.scores import Lmmse, Scores, lmmse_score
from gmpsim.simd import (
    FrameNumbers,
    Lane,
    Lanes,
    Purpose,
    Rows,
    dot,
    inline,
    kernel,
    maximum,
    muladd,
    native_width,
    where,
    zero,
)
from gmpsim.simd.random import gaussian, random_words, stream_key


class Chain(NamedTuple):
    taps: Rows
    """[(current, proposed), tap, rx, tx]."""
    flat: Rows
    """The same, as [2, entry]."""
    white: Rows
    log_weight: Rows


class Law(NamedTuple):
    """Taps as `mean` plus a sparse matrix times the white draws."""

    mean: Rows
    targets: Rows
    sources: Rows
    gains: Rows


@inline
def propose(chain: Chain, law: Law, key: Rows, frame: Rows, step: int, size: float) -> Lane:
    """A Crank-Nicolson move, which leaves the true law unchanged. Returns an Exp(1) number."""
    pairs, kept = len(chain.white) // 2, math.sqrt(1 - size * size)
    for pair in range(pairs):
        a, b, c, d = random_words(key, frame, step * pairs + pair)
        chain.white[2 * pair] = gaussian(a, b, chain.white)
        chain.white[2 * pair + 1] = gaussian(c, d, chain.white)
    for entry in range(len(law.mean)):
        chain.flat[1, entry] = muladd(chain.flat[0, entry] - law.mean[entry], kept, law.mean[entry])
    for k in range(len(law.gains)):
        entry, innovation = law.targets[k], chain.white[law.sources[k]]
        chain.flat[1, entry] = muladd(innovation, size * law.gains[k], chain.flat[1, entry])
    spare = chain.white[len(chain.white) - 1]
    return dot(spare, spare)


@kernel
def _anneal(
    key: Rows,
    frames: Rows,
    law: Law,
    e: Lmmse,
    floor: float,
    rates: Rows,
    sizes: Rows,
    chain: Chain,
) -> None:
    """The first step has size 1 and rate 0: it draws from the true law."""
    energy = log_weight = zero(chain.log_weight)
    for step in range(len(rates)):
        log_weight -= energy * (rates[step] - rates[max(step - 1, 0)])
        slack = propose(chain, law, key, frames[0], step, sizes[step])
        proposed = maximum(lmmse_score(chain.taps[1], e, chain.log_weight) - floor, 0)
        rejected = (proposed - energy) * rates[step] > slack
        energy = where(rejected, energy, proposed)
        for entry in range(len(law.mean)):
            chain.flat[0, entry] = where(rejected, chain.flat[0, entry], chain.flat[1, entry])
    chain.log_weight[0] = log_weight + energy * rates[len(rates) - 1]


@dataclass(frozen=True, eq=False)
class Annealer:
    channel: Fading
    scores: Scores
    seed: int
    bits: int
    floor: float
    rate: float
    """The last λ."""
    spread: float
    """Of the score, under the true law."""
    steps: int

    def _schedule(self) -> tuple[Floats, Floats]:
        squeeze = np.geomspace(1, 1 + self.rate * self.spread, self.steps)
        sizes = np.minimum(2 / np.sqrt(math.prod(self.channel.white_shape) * squeeze), 0.9)
        sizes[0] = 1
        return (squeeze - 1) / self.spread, sizes

    def _law(self) -> Law:
        shape = self.channel.white_shape
        mean = self.channel.colour(np.zeros(shape, complex)).real
        units = np.eye(math.prod(shape), dtype=complex).reshape(-1, *shape)
        matrix = (self.channel.colour(units).real - mean).reshape(len(units), -1)
        sources, targets = map(np.ascontiguousarray, np.nonzero(matrix))
        return Law(mean.flatten(), targets, sources, matrix[sources, targets])

    def draw(self, numbers: NDArray[np.int64]) -> tuple[Complexes, Floats]:
        """The taps [frame, tap, rx, tx] of these frames, and their weights."""
        lanes, shape = Lanes(self.bits, native_width(self.bits)), self.channel.shape
        both, frames = lanes.complex(2, *shape), FrameNumbers(lanes, self.seed)
        white = lanes.complex(math.prod(self.channel.white_shape) // 2 * 2 + 2)
        chain = Chain(both, both.reshape(2, -1), white, lanes.real(1))
        key, lmmse = stream_key(self.seed, Purpose.ANNEALING), self.scores.lmmse(lanes)
        run = _anneal.bind(
            key, frames.words, self._law(), lmmse, self.floor, *self._schedule(), chain
        )
        taps, logs = np.empty((len(numbers), *shape), complex), np.empty(len(numbers))
        for start in range(0, len(numbers), lanes.width):
            own = slice(start, start + lanes.width)
            frames.select(np.resize(numbers[own], lanes.width))
            both.data.fill(0)
            run()
            count = len(logs[own])
            taps[own], logs[own] = both.read()[:count, 0], chain.log_weight.read()[:count, 0]
        return taps, np.exp(logs)

"""Annealed importance sampling of channels that are strong but ill-conditioned.

Such channels lie on a thin, curved set, which no Gaussian mixture fits. So each frame runs a Markov
chain, which starts from the true density p and takes one Metropolis step under each of

    pₙ(h) ∝ p(h) exp(−λₙ E(h)),    E(h) = max(γ(h) − γ₀, 0),    0 = λ₀ < λ₁ < … < λ_N.

γ is the effective LMMSE SNR, γ₀ its target, and λ the inverse temperature. With the state hₙ after
step n, the weight of the last state is

    log w = λ_N E(h_N) − Σₙ (λₙ − λₙ₋₁) E(hₙ₋₁).

It gives unbiased estimates however slowly the chain mixes.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Complexes, Floats, Integers
from gmpsim.channels import GaussianFading
from gmpsim.importance.effective_snr import EffectiveSnrs, LmmseWork, lmmse_snr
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

_CURRENT = 0
_PROPOSED = 1
_MAX_STEP_SIZE = 0.9


class Chain(NamedTuple):
    """The state of one Markov chain in each lane."""

    taps: Rows
    """[(current, proposed), tap, rx, tx]."""
    flat_taps: Rows
    """The same array, as [(current, proposed), entry]."""
    white: Rows
    """The Gaussian draws of one step. They come in pairs, and the last is for the acceptance."""
    log_weight: Rows


class TapDistribution(NamedTuple):
    """The true distribution h = mean + S z of the flattened taps, for white draws z."""

    mean: Rows
    rows: Rows
    columns: Rows
    values: Rows
    """The sparse matrix S has S[rows[k], columns[k]] = values[k]."""


class Schedule(NamedTuple):
    """Both arrays are [step]. The first step has λ = 0 and size 1, so it draws from p."""

    inverse_temperatures: Rows
    step_sizes: Rows


@inline
def draw_white(white: Rows, key: Rows, frame: Rows, step: int) -> None:
    pairs = len(white) // 2
    for pair in range(pairs):
        a, b, c, d = random_words(key, frame, step * pairs + pair)
        white[2 * pair] = gaussian(a, b, white)
        white[2 * pair + 1] = gaussian(c, d, white)


@inline
def propose(chain: Chain, distribution: TapDistribution, size: float) -> None:
    """Propose h′ = mean + √(1 − size²) (h − mean) + size · S z.

    This preconditioned Crank-Nicolson move leaves p invariant, so its acceptance depends only on E.
    """
    taps = chain.flat_taps
    correlation = math.sqrt(1 - size * size)
    for entry in range(len(distribution.mean)):
        mean = distribution.mean[entry]
        taps[_PROPOSED, entry] = muladd(taps[_CURRENT, entry] - mean, correlation, mean)
    for k in range(len(distribution.values)):
        entry = distribution.rows[k]
        innovation = chain.white[distribution.columns[k]]
        gain = size * distribution.values[k]
        taps[_PROPOSED, entry] = muladd(innovation, gain, taps[_PROPOSED, entry])


@inline
def exponential_draw(white: Rows) -> Lane:
    """Return an Exp(1) number, which stands for −log of the Metropolis rule's uniform one."""
    last = white[len(white) - 1]
    return dot(last, last)


@kernel
def _anneal(
    key: Rows,
    frames: Rows,
    distribution: TapDistribution,
    work: LmmseWork,
    target_snr: float,
    schedule: Schedule,
    chain: Chain,
) -> None:
    """Run the chains through the schedule, and write the logs of their weights."""
    lambdas = schedule.inverse_temperatures
    taps = chain.flat_taps
    energy = log_weight = zero(chain.log_weight)
    for step in range(len(lambdas)):
        log_weight -= energy * (lambdas[step] - lambdas[max(step - 1, 0)])

        draw_white(chain.white, key, frames[0], step)
        propose(chain, distribution, schedule.step_sizes[step])
        proposed_snr = lmmse_snr(chain.taps[_PROPOSED], work, chain.log_weight)
        proposed_energy = maximum(proposed_snr - target_snr, 0)

        rejected = (proposed_energy - energy) * lambdas[step] > exponential_draw(chain.white)
        energy = where(rejected, energy, proposed_energy)
        for entry in range(len(distribution.mean)):
            taps[_CURRENT, entry] = where(rejected, taps[_CURRENT, entry], taps[_PROPOSED, entry])
    chain.log_weight[0] = log_weight + energy * lambdas[len(lambdas) - 1]


def _tap_distribution(channel: GaussianFading) -> TapDistribution:
    """Read the mean and S off the taps that zero and the unit vectors give."""
    shape = channel.white_shape
    mean = channel.colour(np.zeros(shape, complex)).real
    unit_vectors = np.eye(math.prod(shape), dtype=complex).reshape(-1, *shape)
    transposed = (channel.colour(unit_vectors).real - mean).reshape(len(unit_vectors), -1)
    columns, rows = map(np.ascontiguousarray, np.nonzero(transposed))
    return TapDistribution(mean.flatten(), rows, columns, transposed[columns, rows])


@dataclass(frozen=True, eq=False)
class Annealer:
    """Draws channels whose effective LMMSE SNR is near a target."""

    channel: GaussianFading
    snrs: EffectiveSnrs
    seed: int
    float_bits: int
    target_snr: float
    """γ₀."""
    final_inverse_temperature: float
    """λ_N."""
    snr_deviation: float
    """The standard deviation of γ under the true density."""
    steps: int

    def draw(self, numbers: Integers) -> tuple[Complexes, Floats]:
        """Return the taps [frame, tap, rx, tx] of these frames, and their weights."""
        lanes = Lanes(self.float_bits, native_width(self.float_bits))
        frames = FrameNumbers(lanes, self.seed)
        chain = self._new_chain(lanes)
        run_chains = _anneal.bind(
            stream_key(self.seed, Purpose.ANNEALING),
            frames.words,
            _tap_distribution(self.channel),
            self.snrs.lmmse_work(lanes),
            self.target_snr,
            self._schedule(),
            chain,
        )
        taps = np.empty((len(numbers), *self.channel.shape), complex)
        log_weights = np.empty(len(numbers))
        for start in range(0, len(numbers), lanes.width):
            batch = slice(start, start + lanes.width)
            count = len(numbers[batch])
            frames.select(np.resize(numbers[batch], lanes.width))
            chain.taps.data.fill(0)
            run_chains()
            taps[batch] = chain.taps.read()[:count, _CURRENT]
            log_weights[batch] = chain.log_weight.read()[:count, 0]
        return taps, np.exp(log_weights)

    def _new_chain(self, lanes: Lanes) -> Chain:
        taps = lanes.complex(2, *self.channel.shape)
        pairs = math.prod(self.channel.white_shape) // 2 + 1
        return Chain(taps, taps.reshape(2, -1), lanes.complex(2 * pairs), lanes.real(1))

    def _schedule(self) -> Schedule:
        """Let 1 + λ · deviation grow geometrically, and shorten the steps as pₙ narrows."""
        final_narrowing = 1 + self.final_inverse_temperature * self.snr_deviation
        narrowing = np.geomspace(1, final_narrowing, self.steps)
        dimensions = math.prod(self.channel.white_shape)
        step_sizes = np.minimum(2 / np.sqrt(dimensions * narrowing), _MAX_STEP_SIZE)
        step_sizes[0] = 1
        return Schedule((narrowing - 1) / self.snr_deviation, step_sizes)

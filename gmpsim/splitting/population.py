"""A population of failing frames, and how it climbs from one SNR to the next."""

import math
from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Floats, Integers
from gmpsim.splitting.black_box import BlackBox, Draws
from gmpsim.splitting.moves import MOVES, Move, Proposer, chosen, sweep
from gmpsim.splitting.streams import fresh_numbers

FEWEST_SWEEPS = 3
_SIZE_FACTORS = np.array([0.25, 0.5, 1.0, 1.0, 2.0])
"""Each frame's move has one of these times the tuned size, so that a kind of failure which the
pilot run did not meet still finds a size that suits it."""
_ACCEPTANCE = 0.35
_SMALLEST_SIZE, _LARGEST_SIZE = 1e-7, 4.0
_LAG_SWEEPS = 0.9
"""After n sweeps, about this over n of the newcomers are still missing. It was measured with
`lmmse-wp` on 128-bit frames of the main link, which had the most newcomers of the links tried."""
_CHUNK = 256


class Moves(NamedTuple):
    """How the frames are moved at one rung."""

    sizes: dict[Move, float]
    sweeps: int = FEWEST_SWEEPS

    @classmethod
    def untuned(cls) -> "Moves":
        return cls(dict.fromkeys(MOVES, 0.5))


def importance(errors: Integers) -> Floats:
    """g. It favours the rare frames with many errors, which can set the BER, yet keeps the FER."""
    return np.sqrt(errors)


class Population(NamedTuple):
    snr_db: float
    draws: Draws
    errors: Integers
    mass: float
    """Z: the mean of g over all frames at this SNR."""
    ideal_variance: float
    """The variance of ln Z if the moves made the frames independent."""
    newcomers: float = 0.0
    """The share of its frames that did not fail at the rung before. Only moves reach those."""
    lag: float = 0.0
    """How far ln Z may be too low, since the moves had not yet reached all newcomers."""

    @property
    def frame_errors(self) -> float:
        """The FER."""
        return self.mass * float(np.mean(1 / importance(self.errors)))

    @property
    def bit_errors(self) -> float:
        """The mean errors of a frame."""
        return self.mass * float(np.mean(self.errors / importance(self.errors)))


def _resampled(weights: Floats, size: int, rng: np.random.Generator) -> Integers:
    """Systematic resampling: so many indices, each in proportion to its weight."""
    totals = np.cumsum(weights)
    thresholds = (np.arange(size) + rng.random()) / size * totals[-1]
    return np.asarray(np.searchsorted(totals, thresholds, "right"))


def _relative_variance(weights: Floats) -> float:
    """Of their mean."""
    return float(np.sum(weights * weights) / np.sum(weights) ** 2 - 1 / len(weights))


def standard_frames(
    box: BlackBox, snr_db: float, count: int, rng: np.random.Generator
) -> tuple[Integers, Integers]:
    """The numbers and the errors of so many independent frames."""
    numbers = fresh_numbers(rng, count)
    chunks = np.split(numbers, range(_CHUNK, count, _CHUNK))
    errors = [box.errors(box.frames(chunk, snr_db), snr_db) for chunk in chunks]
    return numbers, np.concatenate(errors)


def first_population(
    box: BlackBox, snr_db: float, frames: int, size: int, rng: np.random.Generator
) -> Population | None:
    """From so many frames of standard Monte Carlo; None if they have no error."""
    numbers, errors = standard_frames(box, snr_db, frames, rng)
    if not errors.any():
        return None
    weights = importance(errors)
    kept = _resampled(weights, size, rng)
    draws, mass = box.frames(numbers[kept], snr_db), float(weights.mean())
    return Population(snr_db, draws, errors[kept], mass, _relative_variance(weights))


def survival(population: Population, errors: Integers) -> float:
    """The effective share of its frames that reach the SNR at which they have these errors."""
    if not errors.any():
        return 0.0
    weights = importance(errors) / importance(population.errors)
    return 1 / (1 + len(weights) * _relative_variance(weights))


def _moved(
    proposer: Proposer, draws: Draws, errors: Integers, moves: Moves, tunes: bool
) -> tuple[Draws, Integers]:
    box, snr_db, rng = proposer
    for move in sweep(box) * moves.sweeps:
        factors = _SIZE_FACTORS[(rng.random(len(errors)) * len(_SIZE_FACTORS)).astype(int)]
        proposed = getattr(proposer, move)(draws, np.minimum(moves.sizes[move] * factors, 1))
        new_errors = box.errors(proposed, snr_db)
        is_accepted = rng.random(len(errors)) * importance(errors) < importance(new_errors)
        draws = chosen(is_accepted, proposed, draws)
        errors = np.where(is_accepted, new_errors, errors)
        if tunes:
            size = moves.sizes[move] * (1 + is_accepted.mean() - _ACCEPTANCE) ** 2
            moves.sizes[move] = float(np.clip(size, _SMALLEST_SIZE, _LARGEST_SIZE))
    return draws, errors


def climb(
    box: BlackBox,
    population: Population,
    snr_db: float,
    moves: Moves,
    rng: np.random.Generator,
    *,
    tunes: bool = False,
) -> Population | None:
    """The population at another SNR; None if none of its frames fails there.

    With `tunes`, it changes the moves' sizes towards those of which a good share is accepted.
    """
    errors, size = box.errors(population.draws, snr_db), len(population.errors)
    if not errors.any():
        return None
    weights = importance(errors) / importance(population.errors)
    kept = _resampled(weights, size, rng)
    proposer = Proposer(box, snr_db, rng)
    draws, errors = _moved(proposer, population.draws.take(kept), errors[kept], moves, tunes)

    # For a binomial count, (size + 1) / (count + 1) estimates 1 / probability without bias.
    failed_before = np.count_nonzero(box.errors(draws, population.snr_db))
    widening = (size + 1) / (failed_before + 1)
    return Population(
        snr_db,
        draws,
        errors,
        mass=population.mass * float(weights.mean()) * widening,
        ideal_variance=population.ideal_variance
        + _relative_variance(weights)
        + (widening - 1) / size,
        newcomers=1 - failed_before / size,
        lag=population.lag + math.log(widening) * _LAG_SWEEPS / moves.sweeps,
    )

"""The pilot run that chooses a receiver's rungs. None of its frames enters an estimate."""

import math
from typing import NamedTuple

import numpy as np

from gmpsim.link.sizing import MIN_SNR_DB, max_snr_db
from gmpsim.splitting.black_box import BlackBox
from gmpsim.splitting.population import (
    FEWEST_SWEEPS,
    Moves,
    Population,
    climb,
    first_population,
    standard_frames,
    survival,
)
from gmpsim.splitting.streams import Stream, generator

_PILOT_SIZE = 128
_PILOT_START_FER = 0.25
_START_FER = 1 / 128
"""Populations start from standard Monte Carlo at the last rung whose FER is above this. The further
it reaches, the likelier it meets a kind of failure that is rare there but takes over later."""
_LEAST_SURVIVAL = 0.3
_LONGEST_STEP_DB, _SHORTEST_STEP_DB = 4.0, 2.0**-8
_LOWEST_FER = 1e-32
_MANY_NEWCOMERS = (0.03, 0.08)
"""Above each of these shares, a rung gets FEWEST_SWEEPS more."""


class Rung(NamedTuple):
    snr_db: float
    """A multiple of its step, which is a power of two. So whole numbers of dB are mostly rungs."""
    moves: Moves
    """For the climb to it."""
    fer: float
    bit_errors: float
    """The pilot run's rough estimates of the FER, and of a frame's mean errors."""


class Ladder(NamedTuple):
    """A pure function of the link and the receiver. One that reaches further has the same start."""

    rungs: tuple[Rung, ...]
    reach_db: float
    """It serves all points up to this one. Any beyond its last rung are out of reach."""

    @property
    def lowest_db(self) -> float:
        return self.rungs[0].snr_db

    def bit_errors(self, snr_db: float) -> float:
        """The pilot run's rough estimate."""
        snrs, errors = zip(*((rung.snr_db, rung.bit_errors) for rung in self.rungs), strict=True)
        return float(np.exp(np.interp(snr_db, snrs, np.log(errors))))


def _first_snr(box: BlackBox, highest: float, rng: np.random.Generator) -> float:
    """An SNR at which many frames fail, but not far below the waterfall."""

    def fails_often(snr_db: float) -> bool:
        _, errors = standard_frames(box, snr_db, _PILOT_SIZE, rng)
        return bool(np.mean(errors > 0) >= _PILOT_START_FER)

    unity = -box.link.received_snr_db(box.offset_db)
    snr_db = math.floor(unity / _LONGEST_STEP_DB) * _LONGEST_STEP_DB
    while snr_db - _LONGEST_STEP_DB > unity + MIN_SNR_DB and not fails_often(snr_db):
        snr_db -= _LONGEST_STEP_DB
    while snr_db + 1 <= highest and fails_often(snr_db + 1):
        snr_db += 1
    return snr_db


def _next_step(box: BlackBox, population: Population, last_step: float, highest: float) -> float:
    """The longest, up to twice the last, that enough of the frames survive; 0 if there is none."""
    step = min(2 * last_step, _LONGEST_STEP_DB)
    while step >= _SHORTEST_STEP_DB:
        snr_db = population.snr_db + step
        if snr_db % step == 0 and snr_db <= highest:
            share = survival(population, box.errors(population.draws, snr_db))
            if share >= _LEAST_SURVIVAL or (share and step == _SHORTEST_STEP_DB):
                return step
        step /= 2
    return 0.0


def train_ladder(box: BlackBox, reach_db: float) -> Ladder:
    link = box.link
    rng = generator(link.seed, Stream.PILOT_RUN)
    highest = max_snr_db(link, box.receiver) - link.received_snr_db(box.offset_db)
    snr_db = _first_snr(box, highest, rng)
    population = first_population(box, snr_db, 4 * _PILOT_SIZE, _PILOT_SIZE, rng)
    moves, step, newcomers, rungs = Moves.untuned(), 1.0, 0.0, []
    while population:
        estimates = population.frame_errors, population.bit_errors
        newcomers = (newcomers + population.newcomers) / 2
        sweeps = FEWEST_SWEEPS * (1 + sum(newcomers > share for share in _MANY_NEWCOMERS))
        rungs.append(Rung(population.snr_db, Moves(dict(moves.sizes), sweeps), *estimates))
        if population.snr_db >= reach_db or population.frame_errors < _LOWEST_FER:
            break
        if not (step := _next_step(box, population, step, highest)):
            break
        population = climb(box, population, population.snr_db + step, moves, rng, tunes=True)
    rare = (index for index, rung in enumerate(rungs) if rung.fer < _START_FER)
    start = max(next(rare, len(rungs)) - 1, 0)
    return Ladder(tuple(rungs[start:]), reach_db)

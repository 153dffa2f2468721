"""What one population says of the points of a scenario."""

import math
from collections.abc import Sequence

import numpy as np

from gmpsim.arrays import Floats
from gmpsim.link.error_patterns import can_fail_to_converge
from gmpsim.splitting.black_box import BlackBox
from gmpsim.splitting.ladder import Ladder
from gmpsim.splitting.population import Population, climb, first_population, standard_frames
from gmpsim.splitting.streams import Stream, generator
from gmpsim.stats.populations import POPULATION, Caveat

TRUSTED_LENGTH = 512
"""In information bits: see `may_miss_a_floor`."""
_CHECK_DEPTH = 8
"""The check is at the first rung whose FER is so many times below that of the lowest."""


def may_miss_a_floor(box: BlackBox) -> bool:
    """Whether failures in the waterfall are too unlike those of a floor for moves to join them.

    That takes an iterative receiver on a long frame, where all of the noise decides whether it
    converges. With fading, a few taps decide that, and the moves change those freely.
    """
    link = box.link
    iterates = link.code.burst_bits is None or can_fail_to_converge(link, box.receiver)
    is_fading = link.channel.is_random and link.set_size == 1
    has_fades = is_fading and link.plan(box.receiver).detector.uses_samples
    return iterates and not has_fades and link.info_bits > TRUSTED_LENGTH


def _separate_realisations(box: BlackBox) -> float:
    link = box.link
    if not link.channel.is_random or not link.plan(box.receiver).detector.uses_samples:
        return 0
    return link.channel.separate_realisations(link.layout.sample_count)


def climb_ladder(box: BlackBox, ladder: Ladder, index: int, points: Sequence[float]) -> Floats:
    """[point, column of `Populations`], for points above the ladder's lowest rung.

    A point's row depends on no other point, since one between two rungs is reached by a branch.
    """
    seed, (first, *rungs) = box.link.seed, ladder.rungs
    frames = POPULATION * math.ceil(1 / first.fer)
    rng = generator(seed, Stream.POPULATION, index, first.snr_db)
    population = first_population(box, first.snr_db, frames, POPULATION, rng)
    check_db = next((r.snr_db for r in rungs if r.fer * _CHECK_DEPTH <= first.fer), math.inf)
    check = (0.0, 0.0)
    caveat = Caveat.LONG_FRAME if may_miss_a_floor(box) else Caveat.NONE
    caveats = caveat, _separate_realisations(box)

    def climb_to(snr_db: float, rung_index: int) -> Population | None:
        rng = generator(seed, Stream.POPULATION, index, snr_db)
        return population and climb(box, population, snr_db, rungs[rung_index].moves, rng)

    def row(found: Population | None) -> tuple[float, ...]:
        if found is None:
            return 0, 0, 0, 0, 0, *check, *caveats
        estimates = found.bit_errors, found.frame_errors
        return *estimates, found.errors.sum(), found.ideal_variance, found.lag, *check, *caveats

    out_of_reach: tuple[float, ...] = (0, 0, 0, 0, 0, 0, 0, Caveat.OUT_OF_REACH, 0)
    rows = dict.fromkeys(points, out_of_reach)
    waiting = sorted(point for point in points if rungs and point <= rungs[-1].snr_db)
    for rung_index, rung in enumerate(rungs):
        while waiting and waiting[0] < rung.snr_db:
            point = waiting.pop(0)
            rows[point] = row(climb_to(point, rung_index))
        if not waiting:
            break
        population = climb_to(rung.snr_db, rung_index)
        if rung.snr_db == check_db:
            rng = generator(seed, Stream.CHECK, index)
            _, errors = standard_frames(box, check_db, frames // 2, rng)
            fer = population.frame_errors if population else 0.0
            check = (fer * len(errors), float(np.count_nonzero(errors)))
        if waiting[0] == rung.snr_db:
            rows[waiting.pop(0)] = row(population)
    return np.array([rows[point] for point in points], float)

"""The random numbers that steer splitting. The frames themselves come from the link's own draws."""

import enum

import numpy as np

from gmpsim.arrays import Integers
from gmpsim.simd import Purpose


class Stream(enum.IntEnum):
    PILOT_RUN = 0
    POPULATION = 1
    CHECK = 2


def generator(seed: int, stream: Stream, index: int = 0, snr_db: float = 0) -> np.random.Generator:
    """Only its raw bits and uniform numbers are used, which no version of numpy has changed."""
    snr_bits = int(np.float64(snr_db + 0.0).view(np.uint64))
    words = np.array([seed, Purpose.IMPORTANCE, stream, index, snr_bits], "<u8").view("<u4")
    return np.random.Generator(np.random.PCG64(words))


def fresh_numbers(rng: np.random.Generator, count: int) -> Integers:
    """Frame numbers so large that they hardly ever repeat, and that no run reaches."""
    return (rng.bit_generator.random_raw(count) >> 2 | 2**62).astype(np.int64)

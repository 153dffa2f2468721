"""The pilots: a Zadoff-Chu sequence, which each stream sends with a cyclic shift of its own.

All shifts of such a sequence are orthogonal over its whole length, for any root. That is all that
an estimator of quasi-static taps needs. An adaptive filter remembers only its latest inputs, and an
estimator of time-varying taps relies on the nearest pilots. Both need more:

- Over a short stretch, a chirp that is delayed by l is the same chirp times a tone of frequency
  root · l / length. The tones of all delays must be far apart. Otherwise an
  estimator cannot tell the taps apart, and a filter predicts its target from the other pilots.
- One stream's pilot must not be among the inputs while it is another stream's target.
"""

import functools
import math

import numpy as np

from gmpsim.arrays import Complexes

_SHORT_SEQUENCE = 32
"""On one tap, only an adaptive filter cares for the root, and it remembers so many pilots whole."""
_LONGEST_DELAY = 64
_MOST_CANDIDATES = 512


@functools.lru_cache(maxsize=64)
def _best_root(length: int, streams: int, shift: int) -> int:
    """The root that keeps the tones of all delays and streams apart, the nearest delays most."""
    roots = [root for root in range(1, length // 2 + 1) if math.gcd(root, length) == 1]
    candidates = np.array(roots[:: -(-len(roots) // _MOST_CANDIDATES)])
    reach = min(shift // 2, _LONGEST_DELAY)
    delays, stream_numbers = np.meshgrid(np.arange(-reach, reach + 1), np.arange(streams))
    is_other = (delays != 0) | (stream_numbers != 0)
    tones = np.outer(candidates, (delays + shift * stream_numbers)[is_other]) % length
    separations = np.minimum(tones, length - tones) * np.maximum(np.abs(delays[is_other]), 1)
    return int(candidates[separations.min(axis=1).argmax()])


def is_long(length: int, streams: int, taps: int) -> bool:
    """Whether so many pilots get a root and shifts of their own. Fewer use half of all tones."""
    return length > 2 * taps * streams and (taps * streams > 1 or length > _SHORT_SEQUENCE)


def pilot_sequence(length: int, streams: int, taps: int) -> Complexes:
    """[pilot, stream]."""
    root, shift = 1, min(taps, length // streams)
    if is_long(length, streams, taps):
        shift = length // streams
        root = _best_root(length, streams, shift)
    index = (np.arange(length)[:, None] - shift * np.arange(streams)) % length
    half_turns = root * index * (index + length % 2) % (2 * length)
    return np.asarray(np.exp(-1j * np.pi * half_turns / length))

"""The order in which a run goes through a finite set of channels.

Frame number n uses channel n modulo the set's size. Taken in that order, a run that ends within a
pass would favour the start of the set. So each pass takes its frames by the channels' energy, in
strides of about the golden section from a random start. Then every frame is equally likely to use
any channel, and any stretch of frames spreads evenly from the weakest to the strongest.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from gmpsim.simd import Purpose, permutation

_GOLDEN_SECTION = (math.sqrt(5) - 1) / 2
_TRIED_STRIDES = 20


def _largest_quotient(stride: int, size: int) -> int:
    """Return the largest term of the continued fraction of stride/size. Small ones spread best."""
    largest = 0
    while stride:
        largest = max(largest, size // stride)
        size, stride = stride, size % stride
    return largest


def balanced_order(energies: NDArray[np.float64], seed: int) -> NDArray[np.int64]:
    """A permutation of the channels that have these energies, whose mean is 1."""
    size = len(energies)
    shuffled = permutation(seed, Purpose.SET_ORDER, size)
    ranked = shuffled[np.argsort(energies[shuffled].astype(np.float32), kind="stable")]
    coprime = (n for n in itertools.count(round(size * _GOLDEN_SECTION)) if math.gcd(n, size) == 1)
    stride = min(
        itertools.islice(coprime, _TRIED_STRIDES), key=lambda n: _largest_quotient(n % size, size)
    )
    start = permutation(seed, Purpose.SET_ORDER, size, attempt=1)[0]
    return np.asarray(ranked[(start + stride * np.arange(size)) % size])

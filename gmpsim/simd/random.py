"""Random bits and Gaussians, as a pure function of seed, purpose, frame and position.

The generator is Threefry-4x32 with 20 rounds, as in the Random123 library. Its key holds the seed
and the purpose; its counter holds the position and the frame.
"""

import enum
import math

import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from gmpsim.simd.arithmetic import muladd, rotate, sqrt
from gmpsim.simd.arrays import LaneArray, Lanes
from gmpsim.simd.cpu import double_lanes
from gmpsim.simd.kernel import Step, inline, kernel
from gmpsim.simd.maths import log, phasor
from gmpsim.simd.rows import Rows, zero
from gmpsim.simd.unroll import unrolled
from gmpsim.simd.values import Code, Lane

_ROTATIONS = ((10, 26), (11, 21), (13, 27), (23, 5), (6, 20), (17, 11), (25, 10), (18, 20))
_KEY_PARITY = 0x1BD11BDA


class Purpose(enum.IntEnum):
    """Independent streams. Changing a number changes every result."""

    INFO_BITS = 0
    PADDING = 1
    NOISE = 2
    CHANNEL = 3
    INTERLEAVER = 4
    ESTIMATION = 5
    EXIT_PRIORS = 6
    IMPORTANCE = 7
    CODE = 8
    ANNEALING = 9
    PLANTING = 10
    STRATUM = 11
    SET_ORDER = 12
    PREFIX_NOISE = 13


def make_key(*words: int) -> NDArray[np.uint32]:
    """Threefry's key schedule for four 32-bit words."""
    return np.array([*words, _KEY_PARITY ^ words[0] ^ words[1] ^ words[2] ^ words[3]], np.uint32)


def stream_key(seed: int, purpose: Purpose) -> NDArray[np.uint32]:
    return make_key(seed & 0xFFFFFFFF, seed >> 32, purpose, 0)


@inline
def threefry(key: Rows, a: Lane, b: Lane, c: Lane, d: Lane) -> tuple[Lane, Lane, Lane, Lane]:
    a, b, c, d = a + key[0], b + key[1], c + key[2], d + key[3]
    for turn in unrolled(20):
        first, second = _ROTATIONS[turn % 8]
        a, c = a + b, c + d
        b, d = rotate(d, second) ^ c, rotate(b, first) ^ a
        if turn % 4 == 3:
            n = turn // 4 + 1
            a, b = a + key[n % 5], b + key[(n + 1) % 5]
            c, d = c + key[(n + 2) % 5], d + key[(n + 3) % 5] + n
    return a, b, c, d


@inline
def random_words(key: Rows, frame: Rows, position: int) -> tuple[Lane, Lane, Lane, Lane]:
    return threefry(key, zero(frame) + position, zero(frame) + (position >> 32), frame[0], frame[1])


@intrinsic
def to_real(typingctx: Code, word: Code, like: Code) -> Code:
    """A word as an unsigned number, in the precision of the rows `like`."""
    real = like.element.of("real")
    return real(word, like), lambda _, builder, __, values: builder.uitofp(values[0], real.vector)


@inline
def gaussian(radial: Lane, angular: Lane, like: Rows) -> Lane:
    """CN(0, 1) by Box and Muller. The radius takes 40 bits, so each part reaches 7.5 sigma."""
    fraction = muladd(to_real(angular & 0xFF, like), 2.0**-40, 2.0**-41)
    uniform = muladd(to_real(radial, like), 2.0**-32, fraction)
    angle = (to_real(angular >> 9, like) - (2**22 - 0.5)) * (math.pi / 2**23)
    return sqrt(-log(uniform)) * phasor(angle, (angular & 0x100) > 0)


@kernel
def _draw_bits(key: Rows, frames: Rows, bits: Rows) -> None:
    for start in range(0, len(bits), 128):
        words = random_words(key, frames[0], start >> 7)
        for index in range(4):
            word, first = words[index], start + 32 * index
            for position in range(first, min(first + 32, len(bits))):
                bits[position] = (word & 1) > 0
                word >>= 1


@kernel
def _draw_gaussians(key: Rows, frames: Rows, out: Rows) -> None:
    count = len(out) // len(frames)
    for batch in range(len(frames)):
        for position in range(0, count, 2):
            a, b, c, d = random_words(key, frames[batch], position >> 1)
            out[batch * count + position] = gaussian(a, b, out)
            if position + 1 < count:
                out[batch * count + position + 1] = gaussian(c, d, out)


class FrameNumbers:
    """Which frame each lane holds, for one or more batches, and the draws that follow from it."""

    def __init__(self, lanes: Lanes, seed: int, batches: int = 1) -> None:
        self.words = lanes.zeros("word", batches, 2)
        self.seed = seed

    def select(self, frames: NDArray[np.int64]) -> None:
        """Take one frame number for each lane of each batch."""
        halves = frames.astype("<u8").view("<u4").reshape(len(self.words), -1, 2)
        self.words.data[...] = halves.transpose(0, 2, 1)

    def bits(self, purpose: Purpose, out: LaneArray) -> Step:
        return _draw_bits.bind(stream_key(self.seed, purpose), self.words, out)

    def gaussians(self, purpose: Purpose, out: LaneArray) -> Step:
        return _draw_gaussians.bind(stream_key(self.seed, purpose), self.words, out.reshape(-1))


def gaussians(
    seed: int, purpose: Purpose, frames: NDArray[np.int64], *shape: int
) -> NDArray[np.complex128]:
    """CN(0, 1) draws `[frame, *shape]`, in double precision."""
    lanes = double_lanes()
    batches = -(-len(frames) // lanes.width)
    numbers, out = FrameNumbers(lanes, seed, batches), lanes.complex(batches, math.prod(shape))
    numbers.select(np.resize(frames, batches * lanes.width))
    numbers.gaussians(purpose, out)()
    return out.read().swapaxes(0, 1).reshape(-1, *shape)[: len(frames)]


def permutation(seed: int, purpose: Purpose, length: int, attempt: int = 0) -> NDArray[np.int64]:
    """A uniform permutation that, unlike numpy's, is the same in every version of numpy."""
    columns = 64
    frames = np.arange(columns) + attempt * columns
    draws = gaussians(seed, purpose, frames, -(-length // columns))
    return np.argsort(draws.real.ravel()[:length], kind="stable")

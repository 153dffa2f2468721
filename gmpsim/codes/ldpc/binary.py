"""Dense matrices over GF(2). Column c of a row is bit c % 64 of its word c // 64."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gmpsim.simd import Rows, kernel

Packed: TypeAlias = NDArray[np.uint64]


def identity(size: int) -> Packed:
    matrix, places = np.zeros((size, -(-size // 64)), np.uint64), np.arange(size)
    matrix[places, places // 64] = np.uint64(1) << (places % 64).astype(np.uint64)
    return matrix


def transposed(matrix: Packed, columns: int, words: int | None = None) -> Packed:
    """Of a matrix with so many columns. The result's rows may be padded to more words."""
    entries = np.unpackbits(matrix.view(np.uint8), axis=1, count=columns, bitorder="little")
    packed = np.zeros((columns, 8 * (words or -(-len(matrix) // 64))), np.uint8)
    packed[:, : -(-len(matrix) // 8)] = np.packbits(entries.T, axis=1, bitorder="little")
    return packed.view(np.uint64)


@kernel
def _reduce(words: Rows, width: int, columns: int, pivots: Rows) -> int:
    rank = 0
    for column in range(columns):
        word, bit, row = column >> 6, np.uint64(1) << np.uint64(column & 63), rank
        while row < len(pivots) and not words[row * width + word] & bit:
            row += 1
        if row == len(pivots):
            continue
        own = rank * width
        for i in range(word, width):
            words[own + i], words[row * width + i] = words[row * width + i], words[own + i]
        for other in range(0, len(words), width):
            if other != own and words[other + word] & bit:
                for i in range(word, width):
                    words[other + i] ^= words[own + i]
        pivots[rank] = column
        rank += 1
    return rank


def reduce(matrix: Packed, columns: int) -> NDArray[np.int64]:
    """Gauss-Jordan in place, over the first columns. Returns the pivot column of each top row."""
    pivots = np.empty(len(matrix), np.int64)
    rank = _reduce(matrix.reshape(-1), np.int64(matrix.shape[1]), np.int64(columns), pivots)
    return pivots[:rank]

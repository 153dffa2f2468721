"""Dense matrices over GF(2). Column c of a row is bit c % 64 of its word c // 64."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gmpsim.simd import Rows, kernel

Packed: TypeAlias = NDArray[np.uint64]


def identity(size: int) -> Packed:
    matrix = np.zeros((size, -(-size // 64)), np.uint64)
    diagonal = np.arange(size)
    matrix[diagonal, diagonal // 64] = np.uint64(1) << (diagonal % 64).astype(np.uint64)
    return matrix


def transposed(matrix: Packed, columns: int, words: int | None = None) -> Packed:
    """Transpose a matrix with this many columns. `words` pads the result's rows."""
    entries = np.unpackbits(matrix.view(np.uint8), axis=1, count=columns, bitorder="little")
    packed = np.zeros((columns, 8 * (words or -(-len(matrix) // 64))), np.uint8)
    packed[:, : -(-len(matrix) // 8)] = np.packbits(entries.T, axis=1, bitorder="little")
    return packed.view(np.uint64)


@kernel
def _reduce(words: Rows, width: int, columns: int, pivots: Rows) -> int:
    rank = 0
    for column in range(columns):
        word = column >> 6
        mask = np.uint64(1) << np.uint64(column & 63)
        row = rank
        while row < len(pivots) and not words[row * width + word] & mask:
            row += 1
        if row == len(pivots):
            continue
        pivot_row = rank * width
        found_row = row * width
        for i in range(word, width):
            words[pivot_row + i], words[found_row + i] = words[found_row + i], words[pivot_row + i]
        for other_row in range(0, len(words), width):
            if other_row != pivot_row and words[other_row + word] & mask:
                for i in range(word, width):
                    words[other_row + i] ^= words[pivot_row + i]
        pivots[rank] = column
        rank += 1
    return rank


def reduce(matrix: Packed, columns: int) -> NDArray[np.int64]:
    """Gauss-Jordan in place, over the first columns. Returns the pivot column of each top row."""
    pivots = np.empty(len(matrix), np.int64)
    rank = _reduce(matrix.reshape(-1), np.int64(matrix.shape[1]), np.int64(columns), pivots)
    return pivots[:rank]

"""Small dense matrices of lane values. A vector is a matrix of one column.

A function for Hermitian matrices reads and writes their upper triangles alone. That halves the
work, and leaves rounding errors no asymmetry to build up.
"""

from gmpsim.simd.arithmetic import conj, muladd
from gmpsim.simd.kernel import inline
from gmpsim.simd.rows import Rows, local, zero
from gmpsim.simd.unroll import unrolled
from gmpsim.simd.values import Lane
from gmpsim.simd.vectors import copy


@inline
def _add_row(row: Rows, factor: float, a: Rows, b: Rows) -> None:
    for k in range(len(a)):
        scaled = a[k] * factor
        for j in unrolled(row.shape[0]):
            row[j] = muladd(scaled, b[k, j], row[j])


@inline
def multiply(out: Rows, a: Rows, b: Rows) -> None:
    """out = a b."""
    row = local(out, out.shape[1])
    for i in range(len(out)):
        for j in unrolled(row.shape[0]):
            row[j] = zero(out)
        _add_row(row, 1.0, a[i], b)
        copy(out[i], row)


@inline
def add_product(out: Rows, factor: float, a: Rows, b: Rows) -> None:
    """out += factor · a b."""
    row = local(out, out.shape[1])
    for i in range(len(out)):
        copy(row, out[i])
        _add_row(row, factor, a[i], b)
        copy(out[i], row)


@inline
def add_hermitian_product(out: Rows, factor: float, a: Rows, b: Rows) -> None:
    """The same for a Hermitian `out`. Its diagonal's imaginary part is never read."""
    scaled = local(out, a.shape[1])
    for i in unrolled(out.shape[1]):
        for k in unrolled(scaled.shape[0]):
            scaled[k] = a[i, k] * factor
        for j in range(i, out.shape[1]):
            total = out[i, j]
            for k in unrolled(scaled.shape[0]):
                total = muladd(scaled[k], b[k, j], total)
            out[i, j] = total


@inline
def entry(hermitian: Rows, i: int, j: int) -> Lane:
    if i == j:
        return hermitian[i, i].real
    return hermitian[i, j] if i < j else conj(hermitian[j, i])


@inline
def hermitian_times(out: Rows, hermitian: Rows, b: Rows) -> None:
    row = local(out, out.shape[1])
    for i in unrolled(hermitian.shape[1]):
        for j in unrolled(row.shape[0]):
            row[j] = zero(out)
        for k in range(hermitian.shape[1]):
            for j in unrolled(row.shape[0]):
                row[j] = muladd(entry(hermitian, i, k), b[k, j], row[j])
        copy(out[i], row)


@inline
def times_hermitian(out: Rows, a: Rows, hermitian: Rows) -> None:
    row = local(out, out.shape[1])
    for i in range(len(out)):
        for j in unrolled(row.shape[0]):
            row[j] = zero(out)
        for k in unrolled(row.shape[0]):
            for j in range(row.shape[0]):
                row[j] = muladd(a[i, k], entry(hermitian, k, j), row[j])
        copy(out[i], row)


@inline
def adjoint(out: Rows, a: Rows) -> None:
    """out = aᴴ."""
    for i in range(len(out)):
        for j in range(out.shape[1]):
            out[i, j] = conj(a[j, i])


@inline
def assign(out: Rows, a: Rows) -> None:
    for i in range(len(out)):
        for j in range(out.shape[1]):
            out[i, j] = a[i, j]


@inline
def invert(a: Rows) -> None:
    """Invert a positive definite matrix in place, by Gauss and Jordan. It needs no pivoting."""
    size = a.shape[1]
    for k in range(size):
        scale = 1 / a[k, k].real
        a[k, k] = 1
        for j in range(size):
            a[k, j] *= scale
        for i in range(size):
            if i != k:
                factor = -a[i, k]
                a[i, k] = 0
                for j in range(size):
                    a[i, j] = muladd(factor, a[k, j], a[i, j])


@inline
def invert_hermitian(a: Rows) -> None:
    """The same by sweeps, which leave minus the inverse."""
    size, pivots = a.shape[1], local(a, a.shape[1])
    for k in range(size):
        scale = 1 / a[k, k].real
        for j in unrolled(a.shape[1]):
            pivots[j] = entry(a, k, j)
        for i in unrolled(a.shape[1]):
            factor = conj(pivots[i]) * -scale
            for j in range(i, size if i != k else 0):
                a[i, j] = muladd(factor, pivots[j], a[i, j])
        for j in unrolled(a.shape[1]):
            a[min(j, k), max(j, k)] = (pivots[j] if j > k else conj(pivots[j])) * scale
        a[k, k] = -scale
    for i in range(size):
        for j in range(i, size):
            a[i, j] = -a[i, j]

"""Small dense matrices of lane values. A vector is a matrix of one column."""

from gmpsim.simd.arithmetic import conj, muladd
from gmpsim.simd.kernel import inline
from gmpsim.simd.rows import Rows, zero


@inline
def multiply(out: Rows, a: Rows, b: Rows) -> None:
    """out = a b."""
    for i in range(len(out)):
        for j in range(out.shape[1]):
            out[i, j] = zero(out)
    add_product(out, 1.0, a, b)


@inline
def add_product(out: Rows, factor: float, a: Rows, b: Rows) -> None:
    """out += factor · a b."""
    for i in range(len(out)):
        for k in range(a.shape[1]):
            scaled = a[i, k] * factor
            for j in range(out.shape[1]):
                out[i, j] = muladd(scaled, b[k, j], out[i, j])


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
def make_hermitian(a: Rows) -> None:
    """Mirror the upper triangle, so that rounding errors cannot build up an asymmetry."""
    for i in range(len(a)):
        a[i, i] = a[i, i].real
        for j in range(i):
            a[i, j] = conj(a[j, i])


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

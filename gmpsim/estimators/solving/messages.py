"""What the observations outside a window say of its weights w.

A message is the likelihood exp(−wᴴ L w + 2 Re(wᴴ l)). It is stored as [L | l], in the layout of
`Work.augmented`, so that it adds to the normal equations. A window whose posterior is (ŵ, C) gives
its neighbour, whose weights are F w + e, the message

    P = F C Fᴴ + I − F Fᴴ        L = P⁻¹ − I        l = P⁻¹ F ŵ
"""

from gmpsim.estimators.model import Model
from gmpsim.estimators.solving.cholesky import factorize
from gmpsim.estimators.solving.posterior import write_posterior_mean
from gmpsim.estimators.solving.work import Work, add_scaled, clear, set_right_hand_side
from gmpsim.simd import Lane, Rows, conj, copy, dot, inline, local, muladd, unrolled, zero

_LEAST_VARIANCE = 1e-20


@inline
def add_message(message: Rows, work: Work) -> None:
    matrix = work.augmented
    size = matrix.shape[2]
    for row in range(len(matrix)):
        for block in range(row // size, matrix.shape[1]):
            for p in unrolled(size):
                matrix[row, block, p] += message[row, block, p]


@inline
def log_likelihood(message: Rows, work: Work) -> Lane:
    """Return 2 Re(ŵᴴ l) − ŵᴴ L ŵ, summed over the receive antennas."""
    mean = work.posterior_mean
    blocks, rx, size = mean.shape
    total = zero(work.excess_residual)
    for r in range(rx):
        for row in range(len(message)):
            diagonal_block, q = divmod(row, size)
            rest = message[row, blocks + r // size, r % size] * 2
            for block in range(diagonal_block, blocks):
                product = zero(mean)
                for p in range(size):
                    product = muladd(message[row, block, p], mean[block, r, p], product)
                # A block above the diagonal stands for its mirror image too.
                rest -= product * (1.0 if block == diagonal_block else 2.0)
            total += dot(mean[diagonal_block, r, q], rest)
    return total


@inline
def write_gram(factor: Rows, out: Rows) -> None:
    """Write the upper blocks of XᴴX, for an X that is lower triangular in blocks."""
    _, blocks, size = factor.shape
    total = local(factor, size)
    for column in range(len(factor)):
        diagonal_block, q = divmod(column, size)
        for block in range(diagonal_block, blocks):
            clear(total)
            for row in range(block * size, len(factor)):
                add_scaled(total, conj(factor[row, diagonal_block, q]), factor[row, block])
            copy(out[column, block], total)


@inline
def predict(model: Model, transition: int, ridge: float, work: Work) -> None:
    """Fill `work.augmented` with [P | F ŵ]. With C = XᴴX, F C Fᴴ is the Gram matrix of X Fᴴ."""
    factor = work.inverse_factor
    blocks, rx, size = work.posterior_mean.shape
    tx = blocks // len(model.mixing)
    total = local(factor, size)
    for block in range(blocks):
        adjoint = model.links.adjoints[transition, model.group[block // tx]]
        for row in range(block * size, len(factor)):
            clear(total)
            for q in range(size):
                add_scaled(total, factor[row, block, q], adjoint[q])
            copy(factor[row, block], total)
        for r in range(rx):
            clear(total)
            for q in range(size):
                add_scaled(total, conj(work.posterior_mean[block, r, q]), adjoint[q])
            for p in range(size):
                set_right_hand_side(work, block * size + p, r, conj(total[p]))

    write_gram(factor, work.augmented)
    for row in range(len(factor)):
        block, q = divmod(row, size)
        innovation = model.links.innovations[transition, model.group[block // tx]]
        entries = work.augmented[row, block]
        for p in range(size):
            entries[p] += innovation[q, p]
        entries[q] = muladd(entries[q], ridge, entries[q])


@inline
def write_message(model: Model, transition: int, ridge: float, work: Work, message: Rows) -> None:
    """Turn the window's posterior, which `work` holds and loses, into a message for its neighbour.

    The diagonal of P grows by the share `ridge`, which keeps it positive definite despite rounding.
    """
    blocks, rx, size = work.posterior_mean.shape
    predict(model, transition, ridge, work)
    factorize(work, _LEAST_VARIANCE)
    write_posterior_mean(work)
    write_gram(work.inverse_factor, message)
    for row in range(len(message)):
        block, q = divmod(row, size)
        message[row, block, q] -= 1
        for r in range(rx):
            message[row, blocks + r // size, r % size] = work.posterior_mean[block, r, q]

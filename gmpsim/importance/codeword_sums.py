"""Union bounds over a list of codewords, and drawing a codeword in proportion to its term.

The term of codeword k is the product Πⱼ factors[codewords[k, j]]. Rows that are shorter than the
table are padded with the index of a factor that equals 1.
"""

from gmpsim.simd import Lane, Rows, inline, kernel, where, zero


@inline
def _term(codeword: Rows, factors: Rows) -> Lane:
    product = zero(factors) + 1
    for j in range(len(codeword)):
        product *= factors[codeword[j]]
    return product


@kernel
def sum_over_codewords(codewords: Rows, factors: Rows, total: Rows) -> None:
    """Write the sum of all the codewords' terms."""
    partial_sum = zero(factors)
    for index in range(len(codewords)):
        partial_sum += _term(codewords[index], factors)
    total[0] = partial_sum


@kernel
def choose_codeword(codewords: Rows, factors: Rows, threshold: Rows, chosen: Rows) -> None:
    """Write the index of the first codeword at which the partial sum reaches the threshold."""
    partial_sum = count_below = zero(factors)
    for index in range(len(codewords) - 1):
        partial_sum += _term(codewords[index], factors)
        count_below += where(partial_sum < threshold[0], 1, zero(factors))
    chosen[0] = count_below

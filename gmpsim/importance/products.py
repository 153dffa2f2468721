"""Sums over words, of the products of their bits' factors."""

from gmpsim.simd import Lane, Rows, inline, kernel, where, zero


@inline
def _product(word: Rows, factors: Rows) -> Lane:
    product = zero(factors) + 1
    for j in range(len(word)):
        product *= factors[word[j]]
    return product


@kernel
def sum_words(words: Rows, factors: Rows, total: Rows) -> None:
    running = zero(factors)
    for index in range(len(words)):
        running += _product(words[index], factors)
    total[0] = running


@kernel
def choose_word(words: Rows, factors: Rows, threshold: Rows, chosen: Rows) -> None:
    running = count = zero(factors)
    for index in range(len(words) - 1):
        running += _product(words[index], factors)
        count += where(running < threshold[0], 1, zero(factors))
    chosen[0] = count

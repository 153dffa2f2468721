"""Rate matching: sending a chosen list of each codeword's bits."""

from gmpsim.simd import Rows, kernel


@kernel
def select_bits(sent: Rows, words: Rows, coded: Rows) -> None:
    blocks = len(coded) // len(sent)
    for block in range(blocks):
        for j in range(len(sent)):
            coded[block * len(sent) + j] = words[block * (len(words) // blocks) + sent[j]]

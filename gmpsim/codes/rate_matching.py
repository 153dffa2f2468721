"""Rate matching: sending a chosen list of each codeword's bits."""

from gmpsim.simd import Rows, kernel


@kernel
def select_bits(sent: Rows, codewords: Rows, coded: Rows) -> None:
    """Copy the bits with the indices `sent` from each of a frame's codewords to `coded`."""
    count = len(coded) // len(sent)
    for codeword in range(count):
        first = codeword * (len(codewords) // count)
        for j in range(len(sent)):
            coded[codeword * len(sent) + j] = codewords[first + sent[j]]

"""The turbo code of LTE: 3GPP TS 36.212, 5.1.3.2 and 5.1.4.1."""

import numpy as np

from dense.blockwise import Blockwise
from dense.convolutional import Convolutional
from dense.llrs import log_sum

CONSTITUENT = {"generators": [15], "feedback": 13, "puncture": None, "termination": "zero-tail"}
EVEN_COLUMNS = [0, 16, 8, 24, 4, 20, 12, 28, 2, 18, 10, 26, 6, 22, 14, 30]
COLUMNS = EVEN_COLUMNS + [column + 1 for column in EVEN_COLUMNS]
SURE = 12
"""A codeword is done when every LLR is beyond this, and both decoders give it the same sign."""


def rate_matched(k, n):
    """The codeword is the three streams, interlaced."""
    rows = -(-(k + 4) // 32)
    size, streams = 32 * rows, []
    for stream in range(3):
        padded = [None] * (size - k - 4) + list(range(stream, 3 * k + 12, 3))
        places = (COLUMNS[i // rows] + 32 * (i % rows) + (stream == 2) for i in range(size))
        streams.append([padded[place % size] for place in places])
    buffer = streams[0] + [bit for pair in zip(*streams[1:], strict=True) for bit in pair]
    read = [bit for bit in buffer[2 * rows :] + buffer[: 2 * rows] if bit is not None]
    return [read[j % len(read)] for j in range(n)]


class LteTurbo(Blockwise):
    budget = (8, 2)

    def __init__(self, options, draws):
        k, n, _ = draws.code_size()
        length = 3 * k + 12
        super().__init__(options, draws, k, length, range(n) if n == length else rate_matched(k, n))
        sizes, *coefficients = draws.code_table("lte")["interleavers"]
        f1, f2 = (column[sizes.index(k)] for column in coefficients)
        self.orders = [list(range(k)), [(f1 * i + f2 * i**2) % k for i in range(k)]]
        total = {"log-map": log_sum, "max-log": np.max}[options["rule"]]
        self.constituent = Convolutional(CONSTITUENT, k, total)
        self.outputs = [
            [place for i, bit in enumerate(order) for place in (3 * bit, 3 * i + 1 + encoder)]
            + [3 * k + 6 * encoder + j for j in range(6)]
            for encoder, order in enumerate(self.orders)
        ]

    def codewords(self, info):
        words = np.zeros((len(info), self.length), int)
        for order, outputs in zip(self.orders, self.outputs, strict=True):
            words[:, outputs] = self.constituent.encode(info[:, order])
        return words

    def no_messages(self, words):
        """What the decoder that ran last passed on, of each information bit."""
        return np.zeros((words, self.k))

    def iterate(self, channel, passed, limit):
        channel, systematic = channel.clip(-limit, limit), slice(0, 3 * self.k, 3)
        going, said = np.arange(len(channel)), np.zeros_like(channel)
        for _ in range(self.iterations):
            for outputs in self.outputs:
                priors, known = passed[going], channel[going]
                known[:, systematic] += priors
                extrinsic, _ = self.constituent.decode(known[:, outputs])
                said[np.ix_(going, outputs)] = extrinsic.clip(-limit, limit)
                own = said[going, systematic]
                passed[going] = (self.options["scale"] * own).clip(-limit, limit)
                said[going, systematic] += priors
            if self.stops:
                first = known[:, systematic]
                second = first + own
                is_sure = (abs(second) > SURE) & (first * second > 0)
                going = going[~is_sure.all(axis=1)]
            if not len(going):
                break
        return said, (channel + said)[:, systematic]

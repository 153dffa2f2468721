"""What the block codes with an iterative decoder share."""

import math

import numpy as np


class Blockwise:
    """A frame holds whole codewords, each of `k` information bits and `length` bits in all.

    `sent` is the bit of the codeword behind each sent bit: one may be sent twice, or never.
    `iterate` takes [word, bit] of channel LLRs, and renews the messages in place. It returns what
    the code says of each bit, and the information bits' posteriors.
    """

    def __init__(self, options, draws, k, length, sent):
        self.options, self.k, self.length, self.sent = options, k, length, np.array(sent)
        self.rate, self.stops = k / len(sent), options["stop_early"] is not False
        total, least = self.budget
        share = max(least, math.ceil(total / draws.settings["iterations"]))
        self.iterations = options["iterations"] or share

    def encode(self, info):
        return self.codewords(info.reshape(-1, self.k))[:, self.sent].reshape(len(info), -1)

    def decoder(self, limit):
        messages = None

        def decode(llrs):
            nonlocal messages
            heard = llrs.reshape(-1, len(self.sent))
            channel = np.zeros((len(heard), self.length))
            np.add.at(channel, (slice(None), self.sent), heard)
            if messages is None or self.options["restart"]:
                messages = self.no_messages(len(heard))
            said, posterior = self.iterate(channel, messages, limit)
            extrinsic = said[:, self.sent] + (channel[:, self.sent] - heard)
            return extrinsic.reshape(llrs.shape), posterior.reshape(len(llrs), -1)

        return decode

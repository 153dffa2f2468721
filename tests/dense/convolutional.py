"""Convolutional codes, and BCJR on their trellis."""

import numpy as np

from dense.llrs import bit_llrs, log_sum, log_weights

IMPOSSIBLE = -1e4
"""A log weight that counts for nothing, and that unlike −∞ can be subtracted from itself."""


class Convolutional:
    """A branch is the content of the shift register, with the newest bit on top.

    `total` joins the log weights of paths: `np.max` makes the decoder max-log.
    """

    def __init__(self, options, info_bits, total=log_sum):
        self.total = total
        outputs = [int(str(digits), 8) for digits in options["generators"]]
        feedback = int(str(options["feedback"] or 0), 8)
        if feedback and feedback not in outputs:
            outputs.insert(0, feedback)
        memory = max(outputs).bit_length() - 1
        self.states, self.info_bits = 2**memory, info_bits
        branches = np.arange(2 * self.states)
        self.outputs = np.bitwise_count(branches[:, None] & outputs).astype(int) % 2
        self.inputs = np.bitwise_count(branches & (feedback or self.states)).astype(int) % 2
        self.origin, self.target = branches % self.states, branches // 2
        pattern = np.array(options["puncture"] or [[1]] * len(outputs), bool).T
        self.rate = len(pattern) / pattern.sum()
        is_circle = options["termination"] == "tail-biting"
        self.starts = range(self.states if is_circle else 1)
        self.is_sent = pattern[np.arange(self.info_bits + memory * (not is_circle)) % len(pattern)]

    def encode(self, info):
        coded, ends = map(np.array, zip(*(self.walk(info, s) for s in self.starts), strict=True))
        closed = (ends == np.array(self.starts)[:, None]).argmax(axis=0)
        return coded[closed, np.arange(len(info))]

    def walk(self, info, start):
        state, coded = np.full(len(info), start), []
        for step in range(len(self.is_sent)):
            newest = self.inputs[state] ^ info[:, step] if step < self.info_bits else 0
            branch = newest * self.states + state
            coded.append(self.outputs[branch])
            state = self.target[branch]
        return np.stack(coded, axis=1)[:, self.is_sent], state

    def weigh_paths(self, gamma, start):
        frames, steps = gamma.shape[:2]
        alpha, beta = np.full((2, frames, steps + 1, self.states), IMPOSSIBLE)
        alpha[:, 0, start] = beta[:, -1, start] = 0
        for step, back in zip(range(steps), reversed(range(steps)), strict=True):
            arriving = alpha[:, step, self.origin] + gamma[:, step]
            alpha[:, step + 1] = self.total(arriving.reshape(frames, -1, 2), 2)
            leaving = beta[:, back + 1, self.target] + gamma[:, back]
            beta[:, back] = self.total(leaving.reshape(frames, 2, -1), 1)
        return alpha[:, :-1, self.origin] + gamma + beta[:, 1:, self.target]

    def decoder(self, limit):
        return self.decode

    def decode(self, llrs):
        heard = np.zeros((len(llrs), *self.is_sent.shape))
        heard[:, self.is_sent] = llrs
        gamma = log_weights(heard, self.outputs)
        joint = self.total(np.array([self.weigh_paths(gamma, start) for start in self.starts]), 0)
        extrinsic = bit_llrs(joint, self.outputs, self.total) - heard
        posterior = bit_llrs(joint, self.inputs[:, None], self.total)[:, : self.info_bits, 0]
        return extrinsic[:, self.is_sent], posterior

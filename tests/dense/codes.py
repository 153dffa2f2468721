"""Codes. Each has a nominal `rate`, and works on the bits that are sent: [frame, bit].

`decode` returns the sent bits' extrinsic LLRs, and the information bits' posterior ones.
"""

import numpy as np

from dense.llrs import bit_llrs, log_sum, log_weights
from dense.table import Table

IMPOSSIBLE = -1e4
"""A log weight that counts for nothing, and that unlike −∞ can be subtracted from itself."""


class Uncoded:
    rate = 1

    def __init__(self, options, draws):
        pass

    def encode(self, info):
        return info

    def decode(self, llrs):
        return np.zeros_like(llrs), llrs


class Convolutional:
    """A branch is the content of the shift register, with the newest bit on top."""

    def __init__(self, options, draws):
        outputs = [int(str(digits), 8) for digits in options["generators"]]
        feedback = int(str(options["feedback"] or 0), 8)
        if feedback and feedback not in outputs:
            outputs.insert(0, feedback)
        memory = max(outputs).bit_length() - 1
        self.states, self.info_bits = 2**memory, draws.settings["info_bits"]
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
            alpha[:, step + 1] = log_sum(arriving.reshape(frames, -1, 2), 2)
            leaving = beta[:, back + 1, self.target] + gamma[:, back]
            beta[:, back] = log_sum(leaving.reshape(frames, 2, -1), 1)
        return alpha[:, :-1, self.origin] + gamma + beta[:, 1:, self.target]

    def decode(self, llrs):
        heard = np.zeros((len(llrs), *self.is_sent.shape))
        heard[:, self.is_sent] = llrs
        gamma = log_weights(heard, self.outputs)
        joint = log_sum(np.array([self.weigh_paths(gamma, start) for start in self.starts]), 0)
        extrinsic = bit_llrs(joint, self.outputs) - heard
        posterior = bit_llrs(joint, self.inputs[:, None])[:, : self.info_bits, 0]
        return extrinsic[:, self.is_sent], posterior


def systematic_generator(checks):
    """The generator matrix and its information places, which lie as far left as they can."""
    reduced, pivots = checks.copy(), {}
    for column in reversed(range(checks.shape[1])):
        rows = np.flatnonzero(reduced[:, column])
        if unused := [row for row in rows if row not in pivots.values()]:
            pivots[column] = unused[0]
            reduced[rows[rows != unused[0]]] ^= reduced[unused[0]]
    places = [column for column in range(checks.shape[1]) if column not in pivots]
    generator = np.eye(checks.shape[1], dtype=int)[places]
    for column, row in pivots.items():
        generator[:, column] = reduced[row, places]
    return generator, places


class Ldpc:
    """Flooding sum-product, with a message for each 1 of the matrix."""

    def __init__(self, options, draws):
        checks, self.iterations = draws.parity_checks(), options["iterations"]
        self.generator, self.places = systematic_generator(checks)
        self.rate = len(self.places) / checks.shape[1]
        check, self.bit = np.nonzero(checks)
        self.to_bits = np.eye(checks.shape[1])[self.bit]
        siblings = (check[:, None] == check) & ~np.eye(len(check), dtype=bool)
        self.siblings = [np.flatnonzero(row) for row in siblings]

    def encode(self, info):
        return (info.reshape(-1, len(self.places)) @ self.generator % 2).reshape(len(info), -1)

    def decode(self, llrs):
        words = llrs.reshape(-1, self.generator.shape[1])
        messages, almost_one = np.zeros((len(words), len(self.bit))), 1 - np.finfo(float).eps
        for _ in range(self.iterations):
            tanhs = np.tanh(((words + messages @ self.to_bits)[:, self.bit] - messages) / 2)
            products = np.transpose([tanhs[:, others].prod(axis=1) for others in self.siblings])
            messages = 2 * np.arctanh(products.clip(-almost_one, almost_one))
        extrinsic = messages @ self.to_bits
        posterior = (words + extrinsic)[:, self.places]
        return extrinsic.reshape(llrs.shape), posterior.reshape(len(llrs), -1)


CODES = Table(__file__, {"none": Uncoded, "convolutional": Convolutional, "ldpc": Ldpc})

"""Where the sent bits and the padding lie among a frame's symbols."""

import numpy as np

from dense.draws import spread_evenly


class Grid:
    """`is_sent` is for each bit of each symbol. The others are padding."""

    def __init__(self, sent_bits, waveform, tx, symbol_bits, draws):
        row = tx * symbol_bits
        count = -sent_bits % (len(waveform.unit) * row)
        self.is_sent = np.arange(sent_bits + count) < sent_bits
        self.random = draws.padding_bits(count)
        self.repeats = count >= 2 * symbol_bits and (waveform.block or 100 * count > sent_bits)
        self.order = np.arange(sent_bits + count)
        if not self.repeats:
            return
        self.sources = np.resize(np.roll(np.arange(sent_bits), -(sent_bits // 2)), count)
        self.inverted = draws.padding_inversions(count)
        if waveform.is_on_subcarriers:
            is_used = spread_evenly(waveform.block - count // row, waveform.block)
            last = self.order.reshape(-1, row)[-waveform.block :]
            last[np.argsort(~is_used, kind="stable")] = last.copy()
            self.is_sent = self.is_sent[self.order]

    def bits(self, sent):
        padding = sent[:, self.sources] ^ self.inverted if self.repeats else self.random
        return np.hstack([sent, padding])[:, self.order]

    def llrs(self, sent):
        padding = np.zeros(self.random.shape)
        if self.repeats:
            padding = sent[:, self.sources] * (1 - 2 * self.inverted)
        return np.hstack([sent, padding])[:, self.order]

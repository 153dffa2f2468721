"""Where a frame's pilots and data lie in time."""

import numpy as np

from dense.draws import pilot_sequence


class Burst:
    """Times count from the frame's first sample. The burst proper starts after a preamble's `lead`.

    `pilots` is [time, tx], with zeros elsewhere, and `is_data` is for each step of the burst.
    `placing` is [time, sample of data], with the prefixes; `data_times` are those without them.
    A slot is what an equalizer has an unknown for: on a serial link, the pilots too.
    """

    def __init__(self, csi, shape, data_steps, waveform):
        delays, _, self.tx = shape
        length, every = csi.get("length", 0), csi.get("every")
        contents, sent = waveform.in_order(range(data_steps)), np.zeros((0, self.tx))
        self.waveform, self.transform = waveform, waveform.transform(data_steps)
        data_and_prefixes, pilot = len(contents), (-1, False)
        if length:
            self.block = pilot_sequence(length, self.tx, delays)
            sent = self.block[np.arange(1 - delays, length) % length]
        self.lead = len(sent) + delays - 1 if length and not every else 0
        if every:
            pieces = np.split(np.arange(data_steps), range(every, data_steps, every))
            contents = [pilot] * length
            for piece in pieces:
                contents += waveform.in_order(piece) + [pilot] * length
            turn = np.exp(2j * np.pi * np.arange(self.tx) / self.tx)
            sent = np.vstack([self.block * turn**block for block in range(len(pieces) + 1)])
        carried, is_kept = np.transpose(contents)
        self.is_data = carried >= 0
        self.steps, self.charged_steps = len(contents), data_and_prefixes + len(sent)
        self.span = self.lead + self.steps + delays - 1
        self.data_times = self.lead + np.flatnonzero(is_kept)
        self.placing = np.pad(
            carried[:, None] == range(data_steps), [(self.lead, delays - 1), (0, 0)]
        )
        self.pilots = np.zeros((self.span, self.tx), sent.dtype)
        self.pilots[np.flatnonzero(~self.is_data) if every else slice(len(sent))] = sent
        self.is_data_slot = np.repeat(
            [True] * data_steps if waveform.block else self.is_data, self.tx
        )

    def in_slots(self, values):
        """[frame, data symbol, ...] as [frame, slot of the burst, ...], with zeros for pilots."""
        slots = np.zeros((len(values), len(self.is_data_slot), *values.shape[2:]), values.dtype)
        slots[:, self.is_data_slot] = values
        return slots

    def in_time(self, symbols):
        """[frame, data symbol] as the samples [frame, time, tx], with zeros elsewhere."""
        return self._spread(self.transform, symbols)

    def variance_in_time(self, variances):
        return self._spread(np.abs(self.transform) ** 2, variances)

    def _spread(self, matrix, values):
        return self.placing @ matrix @ values.reshape(len(values), -1, self.tx)

    def heard(self, received, matrix):
        """What equalizers work on, of the burst's [frame, time, rx] and of its channel matrix."""
        frames, times, _ = received.shape
        if not self.waveform.block:
            return received.reshape(frames, -1), matrix * self.is_data_slot
        kept, placing = self.data_times - self.lead, self.placing[self.lead :][: self.steps]
        rows = matrix.reshape(frames, times, -1, matrix.shape[2])[:, kept]
        rows = rows.reshape(frames, -1, matrix.shape[2]) @ np.kron(placing, np.eye(self.tx))
        return received[:, kept].reshape(frames, -1), rows

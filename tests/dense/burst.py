"""Where a frame's pilots and data lie in time."""

import numpy as np


class Burst:
    """Times count from the frame's first sample. The burst proper starts after a preamble's `lead`.

    `pilots` is [time, tx], with zeros elsewhere, and `is_data` is for each step of the burst.
    """

    def __init__(self, csi, shape, data_steps):
        delays, _, self.tx = shape
        length, every = csi.get("length", 0), csi.get("every")
        contents, sent = "d" * data_steps, np.zeros((0, self.tx))
        if length:
            k = np.arange(length)
            zadoff_chu = np.exp(-1j * np.pi * k * (k + length % 2) / length)
            shifts = np.arange(self.tx) * min(delays, length // self.tx)
            self.block = np.transpose([np.roll(zadoff_chu, shift) for shift in shifts])
            sent = self.block[np.arange(1 - delays, length) % length]
        self.lead = len(sent) + delays - 1 if length and not every else 0
        if every:
            pieces = [contents[start : start + every] for start in range(0, data_steps, every)]
            contents = ("p" * length).join(["", *pieces, ""])
            turn = np.exp(2j * np.pi * np.arange(self.tx) / self.tx)
            sent = np.vstack([self.block * turn**block for block in range(len(pieces) + 1)])
        self.is_data = np.array([content == "d" for content in contents])
        self.steps, self.charged_steps = len(contents), data_steps + len(sent)
        self.span = self.lead + self.steps + delays - 1
        self.data_times = self.lead + np.flatnonzero(self.is_data)
        self.pilots = np.zeros((self.span, self.tx), sent.dtype)
        self.pilots[np.flatnonzero(~self.is_data) if every else slice(len(sent))] = sent
        self.is_data_slot = np.repeat(self.is_data, self.tx)

    def in_slots(self, values):
        """[frame, data symbol, ...] as [frame, slot of the burst, ...], with zeros for pilots."""
        slots = np.zeros((len(values), len(self.is_data_slot), *values.shape[2:]), values.dtype)
        slots[:, self.is_data_slot] = values
        return slots

    def in_time(self, values):
        """[frame, data symbol] as [frame, time, tx], with zeros elsewhere."""
        times = np.zeros((len(values), self.span, self.tx), values.dtype)
        times[:, self.data_times] = values.reshape(len(values), -1, self.tx)
        return times

"""The transforms of docs/waveforms.md. Each is the matrix [sample, symbol] of one whole unit."""

import numpy as np
from scipy import linalg

from dense.table import Table


def inverse_dft(size):
    return linalg.dft(size, scale="sqrtn").conj()


WAVEFORMS = Table(
    __file__,
    {
        "serial": lambda options: np.eye(1),
        "sc-fde": lambda options: np.eye(options["block"]),
        "ofdm": lambda options: inverse_dft(options["block"]),
        "otfs": lambda options: np.kron(
            inverse_dft(options["doppler_bins"]), np.eye(options["block"])
        ),
    },
)
ON_CARRIERS = {"ofdm"}


class Waveform:
    """`block` is 0 if it has none."""

    def __init__(self, options, delays):
        self.unit = WAVEFORMS[options["type"]](options)
        self.block, self.is_on_subcarriers = options.get("block", 0), options["type"] in ON_CARRIERS
        self.prefix = options.get("prefix", 0)
        if self.prefix is None:
            self.prefix = delays - 1

    def repeated(self, matrix, steps):
        return np.kron(np.eye(steps // len(matrix)), matrix)

    def transform(self, steps):
        return self.repeated(self.unit, steps)

    def in_order(self, samples):
        """These samples as they are sent, with the prefixes; and whether a receiver keeps each."""
        if not self.block:
            return [(sample, True) for sample in samples]
        order = []
        for block in np.reshape(samples, (-1, self.block)):
            order += [(sample, False) for sample in block[self.block - self.prefix :]]
            order += [(sample, True) for sample in block]
        return order

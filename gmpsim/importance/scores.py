"""Two cheap measures of how good a channel is: its SNR with and without interference."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmpsim.link import Link
from gmpsim.simd import Lanes, Rows, conj, kernel, muladd, native_width, zero
from gmpsim.simd.matrices import invert

RESIDUAL_VARIANCE = 0.5
"""The interference left at the narrowest part of a turbo loop's tunnel, roughly."""
_MOST_BINS = 32


@kernel
def _lmmse_errors(taps: Rows, tones: Rows, snr: float, response: Rows, a: Rows, out: Rows) -> None:
    """The mean over the frequency bins of diag (I + snr HᴴH)⁻¹."""
    _, delays, rx, tx = taps.shape
    for batch in range(len(taps)):
        for f in range(len(tones)):
            for r in range(rx):
                for t in range(tx):
                    total = zero(taps)
                    for delay in range(delays):
                        total = muladd(taps[batch, delay, r, t], tones[f, delay], total)
                    response[r, t] = total
            for i in range(tx):
                for j in range(tx):
                    total = zero(taps)
                    for r in range(rx):
                        total = muladd(conj(response[r, i]), response[r, j], total)
                    a[i, j] = total * snr + (i == j)
            invert(a)
            for t in range(tx):
                out[batch, t] += a[t, t].real / len(tones)


def _lmmse_snr(taps: NDArray[Any], snr: float) -> NDArray[np.float64]:
    count, delays, rx, tx = taps.shape
    lanes = Lanes(64, native_width(64))
    batches, bins = -(-count // lanes.width), min(2 * delays - 1, _MOST_BINS)
    tones = np.exp(-2j * np.pi * np.outer(np.arange(bins) / bins, np.arange(delays)))
    packed, errors = lanes.complex(batches, delays, rx, tx), lanes.real(batches, tx)
    packed.write(np.resize(taps, (lanes.width, *packed.shape)))
    scratch = (lanes.complex(rx, tx), lanes.complex(tx, tx))
    _lmmse_errors(packed, tones, snr * RESIDUAL_VARIANCE, *scratch, errors)
    return np.asarray((1 / errors.read().reshape(-1, tx)[:count] - 1) / RESIDUAL_VARIANCE)


class Scores:
    """Each is one SNR for all antennas, at which bits would be as reliable on average."""

    def __init__(self, link: Link, noise: float, with_interference: bool) -> None:
        levels = link.constellation.levels
        distances = np.abs(np.subtract.outer(levels, levels))
        self.exponent = float(distances[distances > 0].min() ** 2 / 4)
        """Errors between nearest points fall as exp(−exponent · SNR)."""
        self.count, self._snr = 1 + with_interference, 1 / noise

    def __call__(self, taps: NDArray[Any]) -> NDArray[np.float64]:
        """[score, channel], from taps [channel, tap, rx, tx]."""
        snrs = [np.einsum("nlrt->nt", taps.real**2 + taps.imag**2) * self._snr]
        snrs += [_lmmse_snr(taps, self._snr)] if self.count > 1 else []
        by_antenna = np.array(snrs)
        worst = by_antenna.min(axis=-1)
        excess = np.exp(self.exponent * (worst[..., None] - by_antenna)).mean(axis=-1)
        return np.asarray(worst - np.log(excess) / self.exponent)

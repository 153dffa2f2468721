"""Two cheap measures of how good a channel is: its SNR without interference, and with it.

Each is one SNR for all antennas, at which bits would be as reliable on average.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.link import Link
from gmpsim.simd import (
    Lane,
    Lanes,
    Rows,
    conj,
    double_lanes,
    exp,
    inline,
    kernel,
    local,
    log,
    minimum,
    muladd,
    unrolled,
    zero,
)
from gmpsim.simd.matrices import invert

RESIDUAL_VARIANCE = 0.5
"""The interference left at the narrowest part of a turbo loop's tunnel, roughly."""
_MOST_BINS = 32


class Lmmse(NamedTuple):
    """What `lmmse_score` needs."""

    tones: Rows
    """[bin, tap]."""
    snr: float
    exponent: float
    """Errors between nearest points fall as exp(−exponent · SNR)."""
    response: Rows
    matrix: Rows


@inline
def add_errors_of_bin(taps: Rows, tones: Rows, e: Lmmse, errors: Rows) -> None:
    """Add diag (I + snr·v·HᴴH)⁻¹ at one frequency."""
    _, rx, tx = taps.shape
    for r in range(rx):
        for t in range(tx):
            total = zero(taps)
            for delay in range(len(tones)):
                total = muladd(taps[delay, r, t], tones[delay], total)
            e.response[r, t] = total
    for i in range(tx):
        for j in range(tx):
            total = zero(taps)
            for r in range(rx):
                total = muladd(conj(e.response[r, i]), e.response[r, j], total)
            e.matrix[i, j] = muladd(total, e.snr * RESIDUAL_VARIANCE, i == j)
    invert(e.matrix)
    for t in unrolled(tx):
        errors[t] += e.matrix[t, t].real


@inline
def lmmse_score(taps: Rows, e: Lmmse, real: Rows) -> Lane:
    """The score with interference, of taps [tap, rx, tx]. `real` only lends its type."""
    snrs = local(real, taps.shape[2])
    for t in range(len(snrs)):
        snrs[t] = 0
    for f in range(len(e.tones)):
        add_errors_of_bin(taps, e.tones[f], e, snrs)
    worst, excess = zero(real) + np.inf, zero(real)
    for t in range(len(snrs)):
        snrs[t] = (len(e.tones) / snrs[t] - 1) / RESIDUAL_VARIANCE
        worst = minimum(snrs[t], worst)
    for t in range(len(snrs)):
        excess += exp((worst - snrs[t]) * e.exponent)
    return worst - log(excess / len(snrs)) / e.exponent


@kernel
def _score_batches(taps: Rows, e: Lmmse, out: Rows) -> None:
    for batch in range(len(taps)):
        out[batch] = lmmse_score(taps[batch], e, out)


class Scores:
    def __init__(self, link: Link, noise: float, with_interference: bool) -> None:
        levels = link.constellation.levels
        distances = np.abs(np.subtract.outer(levels, levels))
        self.exponent = float(distances[distances > 0].min() ** 2 / 4)
        self.count, self._snr, self._shape = 1 + with_interference, 1 / noise, link.channel.shape

    def lmmse(self, lanes: Lanes) -> Lmmse:
        delays, rx, tx = self._shape
        bins = min(2 * delays - 1, _MOST_BINS)
        tones = np.exp(-2j * np.pi * np.outer(np.arange(bins) / bins, np.arange(delays)))
        scratch = (lanes.complex(rx, tx), lanes.complex(tx, tx))
        return Lmmse(tones.astype(f"c{lanes.float_bits // 4}"), self._snr, self.exponent, *scratch)

    def _with_interference(self, taps: NDArray[Any]) -> NDArray[np.float64]:
        lanes = double_lanes()
        batches = -(-len(taps) // lanes.width)
        packed, out = lanes.complex(batches, *self._shape), lanes.real(batches)
        packed.write(np.resize(taps, (lanes.width, *packed.shape)))
        _score_batches(packed, self.lmmse(lanes), out)
        return out.read().ravel()[: len(taps)]

    def __call__(self, taps: NDArray[Any]) -> NDArray[np.float64]:
        """[score, channel], from taps [channel, tap, rx, tx]."""
        snrs = np.einsum("nlrt->tn", taps.real**2 + taps.imag**2) * self._snr
        worst = snrs.min(axis=0)
        alone = worst - np.log(np.exp(self.exponent * (worst - snrs)).mean(axis=0)) / self.exponent
        return np.array([alone, self._with_interference(taps)] if self.count > 1 else [alone])

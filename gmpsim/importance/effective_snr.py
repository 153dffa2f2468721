"""Two cheap measures of a channel's quality: its effective SNR without interference, and with it.

For transmit antenna t, the matched filter bound and an LMMSE equalizer have the SNRs

    γₜ = Σ |h[:, :, t]|² / N0
    γₜ = (1/mₜ − 1) / v,    with mₜ the mean over frequency of [(I + v HᴴH/N0)⁻¹]ₜₜ,

where v is the prior variance of the interfering symbols. The exponential effective SNR mapping
combines the antennas into one SNR, at which bits would be as reliable on average:

    γ = −log(mean of exp(−β γₜ)) / β,    with β = d_min²/4.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Array, Floats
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

MATCHED_FILTER = 0
LMMSE = 1
"""These two are the rows of the array that `EffectiveSnrs` returns."""
RESIDUAL_VARIANCE = 0.5
"""v: roughly the interference that is left at the narrowest part of a turbo loop's EXIT tunnel."""
_MAX_FREQUENCIES = 32


class LmmseWork(NamedTuple):
    """The constants and the scratch arrays of `lmmse_snr`."""

    dft: Rows
    """[frequency, tap]."""
    inverse_noise: float
    """1/N0."""
    beta: float
    response: Rows
    """[rx, tx]: H at one frequency."""
    matrix: Rows
    """[tx, tx]: I + v HᴴH/N0, and then its inverse."""


@inline
def add_mse_at_frequency(taps: Rows, dft_row: Rows, work: LmmseWork, mse: Rows) -> None:
    """Add the diagonal of (I + v HᴴH/N0)⁻¹ at one frequency to `mse`."""
    _, rx, tx = taps.shape
    for r in range(rx):
        for t in range(tx):
            response = zero(taps)
            for delay in range(len(dft_row)):
                response = muladd(taps[delay, r, t], dft_row[delay], response)
            work.response[r, t] = response
    for i in range(tx):
        for j in range(tx):
            gram = zero(taps)
            for r in range(rx):
                gram = muladd(conj(work.response[r, i]), work.response[r, j], gram)
            identity = 1.0 if i == j else 0.0
            work.matrix[i, j] = muladd(gram, work.inverse_noise * RESIDUAL_VARIANCE, identity)
    invert(work.matrix)
    for t in unrolled(tx):
        mse[t] += work.matrix[t, t].real


@inline
def lmmse_snr(taps: Rows, work: LmmseWork, real: Rows) -> Lane:
    """Return the effective LMMSE SNR of taps [tap, rx, tx]. `real` only supplies the lane type."""
    frequencies = len(work.dft)
    mse_sums = local(real, taps.shape[2])
    for t in range(len(mse_sums)):
        mse_sums[t] = 0
    for frequency in range(frequencies):
        add_mse_at_frequency(taps, work.dft[frequency], work, mse_sums)

    snrs = local(real, taps.shape[2])
    lowest = zero(real) + np.inf
    for t in range(len(snrs)):
        snrs[t] = (frequencies / mse_sums[t] - 1) / RESIDUAL_VARIANCE
        lowest = minimum(snrs[t], lowest)

    # The lowest SNR is taken out of the exponentials, so that their sum cannot underflow.
    total = zero(real)
    for t in range(len(snrs)):
        total += exp((lowest - snrs[t]) * work.beta)
    return lowest - log(total / len(snrs)) / work.beta


@kernel
def _write_lmmse_snrs(taps: Rows, work: LmmseWork, out: Rows) -> None:
    for batch in range(len(taps)):
        out[batch] = lmmse_snr(taps[batch], work, out)


class EffectiveSnrs:
    """The effective SNRs of a link's channels at one noise level.

    The LMMSE SNR is left out for a receiver that sees no interference.
    """

    def __init__(self, link: Link, noise_variance: float, with_interference: bool) -> None:
        levels = link.constellation.levels
        distances = np.abs(np.subtract.outer(levels, levels))
        min_distance = distances[distances > 0].min()
        self.beta = float(min_distance**2 / 4)
        """Errors between nearest constellation points fall as exp(−β · SNR)."""
        self.with_interference = with_interference
        self._inverse_noise = 1 / noise_variance
        self._shape = link.channel.shape

    def __call__(self, taps: Array) -> Floats:
        """Return the SNRs [kind, channel] of taps [channel, tap, rx, tx]."""
        rows = [self._matched_filter_snrs(taps)]
        if self.with_interference:
            rows.append(self._lmmse_snrs(taps))
        return np.array(rows)

    def lmmse_work(self, lanes: Lanes) -> LmmseWork:
        delays, rx, tx = self._shape
        count = min(2 * delays - 1, _MAX_FREQUENCIES)
        frequencies = np.arange(count) / count
        dft = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(delays)))
        return LmmseWork(
            dft=dft.astype(f"complex{2 * lanes.float_bits}"),
            inverse_noise=self._inverse_noise,
            beta=self.beta,
            response=lanes.complex(rx, tx),
            matrix=lanes.complex(tx, tx),
        )

    def _matched_filter_snrs(self, taps: Array) -> Floats:
        energies = np.einsum("nlrt->tn", taps.real**2 + taps.imag**2)
        snrs = energies * self._inverse_noise
        lowest = snrs.min(axis=0)
        mean = np.exp(self.beta * (lowest - snrs)).mean(axis=0)
        return np.asarray(lowest - np.log(mean) / self.beta)

    def _lmmse_snrs(self, taps: Array) -> Floats:
        lanes = double_lanes()
        batches = (len(taps) + lanes.width - 1) // lanes.width
        packed = lanes.complex(batches, *self._shape)
        packed.write(np.resize(taps, (lanes.width, *packed.shape)))
        out = lanes.real(batches)
        _write_lmmse_snrs(packed, self.lmmse_work(lanes), out)
        return out.read().ravel()[: len(taps)]

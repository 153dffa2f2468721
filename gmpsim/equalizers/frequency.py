"""The frequency-domain LMMSE equalizer, with each antenna's prior variance averaged over time.

The silence after a frame makes the channel circular. With A = HᴴH/N0 and R = HᴴY/N0 in each bin,
the averaged variances V, the spectrum M of the prior means, and P = (V⁻¹ + A)⁻¹:

    d = mean diag P     w = mean diag(P A) / d     ξ = m w + IFFT(P (R − A M)) / d
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmpsim.equalizers.matched import FrontEnd
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import LaneArray, Rows, Step, dot, kernel, local, zero
from gmpsim.simd.matrices import add_product, assign, invert, multiply


@kernel
def _filter_bins(
    gram: Rows, output: Rows, variance: Rows, spectrum: Rows, p: Rows, residual: Rows, sums: Rows
) -> None:
    """Turn `spectrum` from M into P (R − A M); `sums` gets those of diag P and diag(P A)."""
    tx = gram.shape[1]
    inverse = local(sums, tx)
    for t in range(tx):
        total = zero(sums)
        for time in range(len(variance)):
            total += variance[time, t]
        inverse[t], sums[0, t], sums[1, t] = len(variance) / total, 0, 0
    for f in range(len(gram)):
        assign(p, gram[f])
        for t in range(tx):
            p[t, t] += inverse[t]
        invert(p)
        assign(residual, output[f])
        add_product(residual, -1.0, gram[f], spectrum[f])
        multiply(spectrum[f], p, residual)
        for t in range(tx):
            sums[0, t] += p[t, t].real
            for other in range(tx):
                sums[1, t] += dot(p[t, other], gram[f, t, other])


def frequency_equalizer(front: FrontEnd, prior: Gaussian, out: Message) -> Step:
    from scipy import fft  # slow to import, and nothing else needs it

    lanes, tx = front.lanes, front.layout.shape.tx
    bins, steps = fft.next_fast_len(front.layout.times), front.layout.steps
    gram, output, spectrum = (lanes.complex(bins, tx, columns) for columns in (tx, 1, 1))
    sums, variance = lanes.real(2, tx), prior.variance.reshape(steps, tx)
    lanes.reserve(bins * tx * (2 * front.layout.shape.rx + 2 * tx))
    scratch = (lanes.complex(tx, tx), lanes.complex(tx, 1))
    filter_bins = _filter_bins.bind(gram, output, variance, spectrum, *scratch, sums)

    def store(target: LaneArray, values: NDArray[Any]) -> None:
        """For real symbols, keep the spectrum of the real part."""
        mirrored = values[:, -np.arange(bins)].conj()
        target.write((values + mirrored) / 2 if front.kind == "real" else values)

    def transform_observation() -> None:
        received, taps, noise = (array.read() for array in front.observation)
        response = fft.fft(taps[:, 0], bins, axis=1)
        matched = response.conj() / noise[..., None, None]
        store(gram, np.einsum("nfri,nfrj->nfij", matched, response))
        store(
            output, np.einsum("nfri,nfr->nfi", matched, fft.fft(received, bins, axis=1))[..., None]
        )

    def equalize() -> None:
        mean = prior.mean.reshape(steps, tx).read()
        spectrum.write(fft.fft(mean, bins, axis=1)[..., None])
        filter_bins()
        diagonal, gain = np.split(sums.read() / bins, 2, axis=1)
        change = fft.ifft(spectrum.read()[..., 0], axis=1)[:, :steps]
        out.precision.reshape(steps, tx).write(gain / diagonal)
        out.weighted.reshape(steps, tx).write((mean * gain + change) / diagonal)

    front.steps.append(transform_observation)
    return equalize

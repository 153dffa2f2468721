"""The LMMSE equalizer as one dense filter over the whole frame, at O(N³).

With G = HᴴH/N0, r = Hᴴy/N0, the priors (m, V) and A = (I + G V)⁻¹:

    w[i] = (A G)[i,i] / A[i,i]        ξ[i] = m[i] w[i] + (A (r − G m))[i] / A[i,i]
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmpsim.equalizers.matched import FrontEnd
from gmpsim.frame import Layout
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import Step

MAX_SYMBOLS = 1024


def _channel_matrix(taps: NDArray[Any], layout: Layout) -> NDArray[Any]:
    """H for each frame, from taps [frame, time, tap, rx, tx]."""
    frames, _, delays, rx, tx = taps.shape
    taps = np.broadcast_to(taps, (frames, layout.burst_samples, delays, rx, tx))
    arrivals = layout.arrivals()
    step, delay = np.indices(arrivals.shape)
    matrix = np.zeros((frames, layout.burst_samples, layout.burst_length, rx, tx), taps.dtype)
    matrix[:, arrivals, step] = taps[:, arrivals, delay]
    return matrix.swapaxes(2, 3).reshape(frames, layout.burst_samples * rx, -1)


def block_equalizer(front: FrontEnd, prior: Gaussian, out: Message) -> Step:
    symbols, samples = front.layout.slots, front.layout.burst_samples * front.layout.shape.rx
    front.lanes.reserve(symbols * (3 * samples + 3 * symbols))

    def equalize() -> None:
        received, taps, noise = (array.read() for array in front.observation)
        matrix = _channel_matrix(taps, front.layout)
        matched = matrix.conj().mT / noise[..., None]
        gram, output = matched @ matrix, matched @ received.reshape(len(noise), -1, 1)
        if front.kind == "real":
            gram, output = gram.real, output.real
        mean, variance = prior.mean.read(), prior.variance.read()
        inverse = np.linalg.inv(np.eye(gram.shape[1]) + gram * variance[:, None])
        diagonal = np.einsum("fii->fi", inverse).real
        precision = np.einsum("fij,fji->fi", inverse, gram).real / diagonal
        residual = (inverse @ (output - gram @ mean[..., None]))[..., 0]
        out.precision.write(precision)
        out.weighted.write(mean * precision + residual / diagonal)

    return equalize

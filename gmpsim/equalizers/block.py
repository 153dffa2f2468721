"""The LMMSE equalizer as one dense filter over the whole frame, at O(N³).

With G = HᴴH/N0, r = Hᴴy/N0, the priors (m, V) and A = (I + G V)⁻¹:

    w[i] = (A G)[i,i] / A[i,i]        ξ[i] = m[i] w[i] + (A (r − G m))[i] / A[i,i]
"""

import numpy as np

from gmpsim.arrays import Array
from gmpsim.equalizers.effective import BandedChannel
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import Step

MAX_SYMBOLS = 1024


def _channel_matrix(taps: Array, length: int) -> Array:
    """H for each frame, from taps [frame, time, tap, rx, tx], for so many symbol times."""
    frames, _, delays, rx, tx = taps.shape
    sample_count = length + delays - 1
    taps = np.broadcast_to(taps, (frames, sample_count, delays, rx, tx))
    sent, delay = np.indices((length, delays))
    arrival = sent + delay
    matrix = np.zeros((frames, sample_count, length, rx, tx), taps.dtype)
    matrix[:, arrival, sent] = taps[:, arrival, delay]
    return matrix.swapaxes(2, 3).reshape(frames, sample_count * rx, -1)


def block_equalizer(channel: BandedChannel, prior: Gaussian, out: Message) -> Step:
    symbols, samples = channel.symbol_count, channel.sample_count * channel.shape.rx
    channel.lanes.reserve(symbols * (3 * samples + 3 * symbols))

    def equalize() -> None:
        received, taps, noise = (array.read() for array in channel.observation)
        matrix = _channel_matrix(taps, channel.length)
        matched = matrix.conj().mT / noise[..., None]
        gram, output = matched @ matrix, matched @ received.reshape(len(noise), -1, 1)
        if channel.symbol_kind == "real":
            gram, output = gram.real, output.real
        mean, variance = prior.mean.read(), prior.variance.read()
        inverse = np.linalg.inv(np.eye(gram.shape[1]) + gram * variance[:, None])
        diagonal = np.einsum("fii->fi", inverse).real
        precision = np.einsum("fij,fji->fi", inverse, gram).real / diagonal
        residual = (inverse @ (output - gram @ mean[..., None]))[..., 0]
        out.precision.write(precision)
        out.weighted.write(mean * precision + residual / diagonal)

    return equalize

"""Sending symbols through long taps that hold still, by the FFT and overlap-save."""

import math

import numpy as np

from gmpsim.baseband import Observation
from gmpsim.baseband.copying import copy_rows
from gmpsim.baseband.response import frequency_response
from gmpsim.channels.propagation import propagate
from gmpsim.fourier import Fourier, fast_size
from gmpsim.simd import LaneArray, Lanes, Rows, Step, in_turn, kernel, muladd, sqrt, zero

_FFT_OPERATIONS = 110
"""For each sample of an antenna, with its copying. Direct convolution takes 4 for each tap."""


@kernel
def _multiply(responses: Rows, spectra: Rows, scale: float, out: Rows) -> None:
    for first in range(0, len(out), len(responses)):
        for f in range(len(responses)):
            for r in range(out.shape[1]):
                total = zero(out)
                for t in range(spectra.shape[1]):
                    total = muladd(responses[f, r, t], spectra[first + f, t], total)
                out[first + f, r] = total * scale


@kernel
def _add_to_noise(sources: Rows, signal: Rows, channel: Observation) -> None:
    received, deviation = channel.received, sqrt(channel.noise[0])
    for time in range(len(received)):
        for r in range(received.shape[1]):
            received[time, r] = muladd(received[time, r], deviation, signal[sources[time], r])


def convolve(lanes: Lanes, symbols: LaneArray, channel: Observation) -> Step:
    """`propagate`, by whichever way is faster."""
    (sets, delays, rx, tx), times = channel.taps.shape, len(channel.received)
    pays = 4 * delays * rx * tx > _FFT_OPERATIONS * (rx + tx)
    if sets > 1 or channel.taps.kind == "real" or not pays:
        return propagate.bind(symbols, channel)
    size = fast_size(min(4 * delays, times + delays - 1))
    hop = size - delays + 1
    steps = (hop * np.arange(-(-times // hop))[:, None] + np.arange(size) - delays + 1).ravel()
    inside, time = np.flatnonzero((steps >= 0) & (steps < len(symbols))), np.arange(times)
    pieces, fourier = lanes.complex(len(steps) * tx), Fourier(lanes, len(steps) * rx)
    response, respond = frequency_response(lanes, channel.taps, size)
    spectra, there = Fourier(lanes, len(pieces)).transform(pieces, size, tx)
    signal, back = fourier.transform(fourier.buffers[0], size, rx, inverse=True)
    products = fourier.buffers[0].reshape(-1, rx)
    kept = time // hop * size + delays - 1 + time % hop
    return in_turn(
        respond,
        copy_rows.bind(inside, steps[inside], symbols, pieces.reshape(-1, tx)),
        there,
        _multiply.bind(response, spectra.reshape(-1, tx), math.sqrt(size), products),
        back,
        _add_to_noise.bind(kept, signal.reshape(-1, rx), channel),
    )

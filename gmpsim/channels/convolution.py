"""Sending symbols through a long quasi-static response, by the FFT and overlap-save."""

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
    received = channel.received
    deviation = sqrt(channel.noise[0])
    for time in range(len(received)):
        for r in range(received.shape[1]):
            received[time, r] = muladd(received[time, r], deviation, signal[sources[time], r])


def convolve(lanes: Lanes, symbols: LaneArray, channel: Observation) -> Step:
    """Return a step with the effect of `propagate`: direct or by the FFT, whichever is faster."""
    tap_sets, tap_count, rx, tx = channel.taps.shape
    fft_is_faster = 4 * tap_count * rx * tx > _FFT_OPERATIONS * (rx + tx)
    if tap_sets > 1 or channel.taps.kind == "real" or not fft_is_faster:
        return propagate.bind(symbols, channel)
    return _overlap_save(lanes, symbols, channel)


def _overlap_save(lanes: Lanes, symbols: LaneArray, channel: Observation) -> Step:
    _, tap_count, rx, tx = channel.taps.shape
    sample_count = len(channel.received)
    size = fast_size(min(4 * tap_count, sample_count + tap_count - 1))
    overlap = tap_count - 1
    hop = size - overlap
    segment_count = math.ceil(sample_count / hop)

    # The symbol time at each position of the segments. Those outside the frame stay zero.
    symbol_times = (hop * np.arange(segment_count)[:, None] + np.arange(size) - overlap).ravel()
    inside = np.flatnonzero((symbol_times >= 0) & (symbol_times < len(symbols)))
    # The position of each received sample, past the aliased start of its segment.
    time = np.arange(sample_count)
    sample_positions = time // hop * size + overlap + time % hop

    segments = lanes.complex(len(symbol_times) * tx)
    output_fft = Fourier(lanes, len(symbol_times) * rx)
    response, transform_taps = frequency_response(lanes, channel.taps, size)
    spectra, transform_segments = Fourier(lanes, len(segments)).transform(segments, size, tx)
    signal, transform_back = output_fft.transform(output_fft.buffers[0], size, rx, inverse=True)
    products = output_fft.buffers[0].reshape(-1, rx)
    return in_turn(
        transform_taps,
        copy_rows.bind(inside, symbol_times[inside], symbols, segments.reshape(-1, tx)),
        transform_segments,
        _multiply.bind(response, spectra.reshape(-1, tx), math.sqrt(size), products),
        transform_back,
        _add_to_noise.bind(sample_positions, signal.reshape(-1, rx), channel),
    )

"""A flat MIMO channel Y = H X + N on each subcarrier of each block.

That is exact if a block's channel is a cyclic convolution. Otherwise H comes from the block's mean
taps, and the interference from other subcarriers and from the block before counts as white noise.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Integers
from gmpsim.baseband import Observation, at_time
from gmpsim.baseband.copying import copy_rows
from gmpsim.baseband.response import frequency_response
from gmpsim.equalizers.cyclic.even_scaling import evenly_scaled
from gmpsim.equalizers.effective import BlockChannel, EffectiveChannel
from gmpsim.fourier import Fourier
from gmpsim.simd import LaneArray, Rows, conj, dot, kernel, muladd, zero


class Spectra(NamedTuple):
    response: Rows
    """[(block, subcarrier), rx, tx]: H over √size. One block stands for all if they are alike."""
    received: Rows
    """[(block, subcarrier), rx]: Y."""
    noise: Rows
    """[block, 1], or [1, 1] likewise: the variance of N."""


class MatchedSpectra(NamedTuple):
    gram: Rows
    """[(block, subcarrier), tx, tx]: G = HᴴH/N0. One block stands for all if they are alike."""
    output: Rows
    """[(block, subcarrier), tx]: R = HᴴY/N0."""


@kernel
def _average_taps(
    observation: Observation,
    starts: Rows,
    size: int,
    prefix: int,
    is_data: Rows,
    mean: Rows,
    noise: Rows,
) -> None:
    """The cyclic part of each block's taps. The power of the rest is added to the noise."""
    _, delays, rx, tx = observation.taps.shape
    for block in range(len(starts)):
        interference = zero(noise)
        for delay in range(delays):
            for r in range(rx):
                for t in range(tx):
                    total = zero(mean)
                    for k in range(max(0, delay - prefix), size):
                        total += at_time(observation.taps, starts[block] + k)[delay, r, t]
                    cyclic = total / size
                    mean[block, delay, r, t] = cyclic
                    for k in range(size):
                        time = starts[block] + k
                        tap = at_time(observation.taps, time)[delay, r, t] + zero(mean)
                        if k + prefix >= delay:
                            interference += dot(tap - cyclic, tap - cyclic)
                        else:  # this block's sample is missing, and an earlier block's arrives
                            interference += dot(cyclic, cyclic)
                            if time >= delay and is_data[time - delay]:
                                interference += dot(tap, tap)
        noise[block] = observation.noise[0] + interference / (size * rx)


@kernel
def _match(spectra: Spectra, size: int, out: MatchedSpectra) -> None:
    response, received, noise = spectra
    _, rx, tx = response.shape
    for block in range(len(received) // size):
        response_block = min(block, len(response) // size - 1)
        gram_scale = size / at_time(noise, block)[0]
        output_scale = gram_scale * size**-0.5
        for f in range(size):
            h = response[response_block * size + f]
            row = block * size + f
            for t in range(tx):
                total = zero(received)
                for r in range(rx):
                    total = muladd(conj(h[r, t]), received[row, r], total)
                out.output[row, t] = total * output_scale
                if response_block == block:
                    for other in range(tx):
                        total = zero(received)
                        for r in range(rx):
                            total = muladd(conj(h[r, t]), h[r, other], total)
                        out.gram[row, t, other] = total * gram_scale


@kernel
def _keep_real(partners: Rows, values: Rows) -> None:
    """Real symbols depend only on the mean of each subcarrier and of its partner's conjugate."""
    for first in range(0, len(values), len(partners)):
        for f in range(len(partners)):
            if f <= partners[f]:
                lower, upper = values[first + f], values[first + partners[f]]
                for i in range(len(lower)):
                    mean = (lower[i] + conj(upper[i])) * 0.5
                    lower[i] = mean
                    upper[i] = conj(mean)


def to_spectra(
    channel: EffectiveChannel, taps: LaneArray, noise: LaneArray, times: Integers, size: int
) -> Spectra:
    """The DFT of the taps, and of the samples at these times, in blocks of this size.

    A last block that is not full is filled with zeros. The result is updated with the channel.
    """
    lanes, rx = channel.lanes, channel.shape.rx
    rows = -(-len(times) // size) * size
    response, transform_taps = frequency_response(lanes, taps, size)
    windows = lanes.complex(rows * rx)
    received, transform_samples = Fourier(lanes, len(windows)).transform(windows, size, rx)
    cut_out = copy_rows.bind(
        np.arange(len(times)), times, channel.observation.received, windows.reshape(-1, rx)
    )
    channel.updates.extend([transform_taps, cut_out, transform_samples])
    return Spectra(response, received.reshape(-1, rx), noise.reshape(-1, 1))


def block_spectra(channel: BlockChannel) -> Spectra:
    channel = evenly_scaled(channel, channel.block)
    _, taps, noise = channel.observation
    if not channel.is_cyclic:
        starts = channel.block_starts
        taps = channel.lanes.complex(len(starts), *channel.shape)
        noise = channel.lanes.real(len(starts))
        size, prefix = np.int64(channel.block), np.int64(channel.prefix)
        is_data = channel.burst.is_data.view(np.uint8)
        channel.updates.append(
            _average_taps.bind(channel.observation, starts, size, prefix, is_data, taps, noise)
        )
    return to_spectra(channel, taps, noise, channel.burst.originals, channel.block)


def match_spectra(
    channel: EffectiveChannel, spectra: Spectra, size: int, partners: Integers | None
) -> MatchedSpectra:
    """For real symbols, `partners` has the subcarrier that carries the conjugate of each one."""
    lanes, tx = channel.lanes, channel.shape.tx
    gram = lanes.complex(len(spectra.response), tx, tx)
    matched = MatchedSpectra(gram, lanes.complex(len(spectra.received), tx))
    channel.updates.append(_match.bind(spectra, np.int64(size), matched))
    if partners is not None:
        for values in matched:
            channel.updates.append(_keep_real.bind(partners, values.reshape(len(values), -1)))
    return matched

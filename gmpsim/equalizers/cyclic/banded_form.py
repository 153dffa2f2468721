"""A waveform's blocks as a banded channel, so that any detector for serial symbols works on them.

**OFDM** has a flat MIMO channel on each subcarrier. In the order of the symbols, that is a banded
channel with one tap, which changes from each symbol time to the next.

**SC-FDE and OTFS** have a cyclic convolution within each block, once the transform across the
blocks is undone. A cycle has no first symbol, so each block is folded: in the order 0, N − 1, 1,
N − 2, ..., the L symbols that reach a sample lie within 2 L − 1 symbol times. The same equations
are then a banded channel of so many taps, which change from each symbol time to the next.

What neither form can hold is counted as noise: the interference between subcarriers or Doppler
bins, and that from the block before if the prefix is short. Each sample and its taps are then
scaled so that the noise is N0 again.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gmpsim.arrays import Integers
from gmpsim.baseband import ChannelStructure, Observation, at_time
from gmpsim.baseband.copying import copy_rows
from gmpsim.equalizers.cyclic.even_scaling import evenly_scaled
from gmpsim.equalizers.cyclic.folded import folded_order
from gmpsim.equalizers.cyclic.subcarriers import Spectra, block_spectra
from gmpsim.equalizers.effective import BandedChannel, BlockChannel
from gmpsim.fourier import Fourier
from gmpsim.frame import SymbolMap
from gmpsim.simd import Lane, LaneArray, Rows, dot, inline, kernel, sqrt, zero
from gmpsim.waveforms import Blocked


class _Blocks(NamedTuple):
    times: Rows
    """[symbol time]: when the sample of that index was received."""
    is_data: Rows
    """[time]: whether any block's sample was sent then."""
    block: int
    prefix: int
    size: int
    stride: int
    """Of the waveform's mixing."""


@kernel
def _flat_channels(spectra: Spectra, size: int, out: Observation) -> None:
    response, received, noise = spectra
    _, rx, tx = response.shape
    for block in range(len(received) // size):
        whitening = sqrt(out.noise[0] / at_time(noise, block)[0])
        gain = whitening * size**0.5
        first_response = min(block * size, len(response) - size)
        for f in range(size):
            row = block * size + f
            for r in range(rx):
                out.received[row, r] = received[row, r] * whitening
                for t in range(tx):
                    out.taps[row, 0, r, t] = response[first_response + f, r, t] * gain


@inline
def _average_set(observation: Observation, blocks: _Blocks, start: int, mean: Rows) -> None:
    """The taps that the samples of one set have in common, from within their own blocks."""
    delays, rx, tx = mean.shape
    stop = start + blocks.size * blocks.stride
    for delay in range(delays):
        is_within = delay <= start % blocks.block + blocks.prefix
        for r in range(rx):
            for t in range(tx):
                total = zero(mean)
                if is_within:
                    for i in range(start, stop, blocks.stride):
                        total += at_time(observation.taps, blocks.times[i])[delay, r, t]
                mean[delay, r, t] = total / blocks.size


@inline
def _interference(observation: Observation, blocks: _Blocks, start: int, mean: Rows) -> Lane:
    """The mean power that reaches a sample of the set by any other way than the `mean` taps."""
    delays, rx, tx = mean.shape
    power = zero(observation.noise)
    for i in range(start, start + blocks.size * blocks.stride, blocks.stride):
        time = blocks.times[i]
        taps = at_time(observation.taps, time)
        for delay in range(min(delays, time + 1)):
            if blocks.is_data[time - delay]:
                for r in range(rx):
                    for t in range(tx):
                        rest = taps[delay, r, t] - mean[delay, r, t]
                        power += dot(rest, rest)
    return power / (blocks.size * rx)


@kernel
def _cyclic_channels(observation: Observation, blocks: _Blocks, taps: Rows, received: Rows) -> None:
    """Set the taps [symbol time, tap, rx, tx], and whiten them and the demodulated samples."""
    _, delays, rx, tx = taps.shape
    noise, stride = observation.noise[0], blocks.stride
    for first in range(0, len(taps), blocks.size * stride):
        for start in range(first, first + stride):
            mean = taps[start]
            _average_set(observation, blocks, start, mean)
            whitening = sqrt(noise / (noise + _interference(observation, blocks, start, mean)))
            # Backwards, as `mean` is the first row itself.
            for i in range(start + (blocks.size - 1) * stride, start - 1, -stride):
                for r in range(rx):
                    received[i, r] *= whitening
                    for delay in range(delays):
                        for t in range(tx):
                            taps[i, delay, r, t] = mean[delay, r, t] * whitening


@kernel
def _fold(cyclic: Observation, symbol_order: Rows, sample_order: Rows, out: Observation) -> None:
    """The orders give each symbol and each sample of a block its time in the folded block."""
    _, delays, rx, tx = cyclic.taps.shape
    block = len(symbol_order)
    for first in range(0, len(cyclic.received), block):
        for k in range(block):
            time = sample_order[k]
            for r in range(rx):
                out.received[first + time, r] = cyclic.received[first + k, r]
            for delay in range(delays):
                folded_delay = time - symbol_order[(k - delay + block) % block]
                source = cyclic.taps[first + k, delay]
                target = out.taps[first + time, folded_delay]
                for r in range(rx):
                    for t in range(tx):
                        target[r, t] = source[r, t]


def folded_sample_order(block: int, taps: int) -> Integers:
    """The time of each sample of a folded block: from taps − 1, in the order of the symbols.

    A sample is ranked by the middle of the symbols that reach it, which puts it after the latest
    of them and within 2 (taps − 1) of the earliest.
    """
    doubled_middles = (2 * np.arange(block) - (taps - 1) + 1) % (2 * block)
    distance = np.minimum(2 * doubled_middles, 4 * block - 2 * doubled_middles + 1)
    return np.asarray(taps - 1 + np.argsort(np.argsort(distance)))


def has_banded_form(waveform: Blocked) -> bool:
    return waveform.is_on_subcarriers or waveform.mixes_across_blocks_only


def neglected_interference(blocks: ChannelStructure, waveform: Blocked) -> str:
    """What the banded form counts as noise, in words; empty if it is exact."""
    kinds = []
    if blocks.varies and waveform.mixing.size > 1:
        kinds.append("subcarriers" if waveform.is_on_subcarriers else "Doppler bins")
    if blocks.has_short_prefix:
        kinds.append("blocks")
    return f"the interference between {' and between '.join(kinds)}" if kinds else ""


def banded_structure(blocks: ChannelStructure, waveform: Blocked) -> ChannelStructure:
    banded = replace(blocks, varies=True, is_fixed=False, block=0, prefix=0)
    if waveform.is_on_subcarriers:
        banded, taps = replace(banded, kind="complex"), 1
    else:
        taps = 2 * blocks.shape.taps - 1
    return replace(banded, shape=blocks.shape._replace(taps=taps), support=np.arange(taps))


def banded_symbols(channel: BlockChannel) -> SymbolMap | None:
    """Which data symbols the banded form's symbols are; None if they are in their own order."""
    if channel.waveform.is_on_subcarriers:
        return None
    data = np.arange(channel.length)
    originals = data - data % channel.block + folded_order(channel.block)[data % channel.block]
    return SymbolMap(np.argsort(originals), originals)


def _by_subcarrier(channel: BlockChannel, out: Observation) -> None:
    spectra = block_spectra(channel)
    channel.updates.append(_flat_channels.bind(spectra, np.int64(channel.block), out))


def _demodulated(channel: BlockChannel) -> LaneArray:
    """[symbol time, rx]: the samples without their prefixes, after the inverse transform."""
    lanes, rx, times = channel.lanes, channel.shape.rx, channel.burst.originals
    kept = lanes.complex(channel.length * rx)
    drop_prefixes = copy_rows.bind(
        np.arange(len(times)), times, channel.observation.received, kept.reshape(-1, rx)
    )
    fourier = Fourier(lanes, len(kept))
    demodulated, demodulate = channel.waveform.transform(fourier, kept, rx, to_samples=False)
    channel.updates.extend([drop_prefixes, demodulate])
    return demodulated.reshape(-1, rx)


def _folded(channel: BlockChannel, out: Observation) -> None:
    channel = evenly_scaled(channel, *channel.waveform.mixing)
    received = _demodulated(channel)
    taps = channel.lanes.zeros(channel.kind, channel.length, *channel.shape)
    sizes: Any = map(np.int64, (channel.block, channel.prefix, *channel.waveform.mixing))
    blocks = _Blocks(channel.burst.originals, channel.burst.is_data.view(np.uint8), *sizes)
    channel.updates.append(_cyclic_channels.bind(channel.observation, blocks, taps, received))
    cyclic = Observation(received, taps, channel.observation.noise)
    sample_order = folded_sample_order(channel.block, channel.shape.taps)
    channel.updates.append(_fold.bind(cyclic, folded_order(channel.block), sample_order, out))


def banded_form(channel: BlockChannel) -> BandedChannel:
    """It is updated along with the blocks."""
    lanes, waveform = channel.lanes, channel.waveform
    structure = banded_structure(ChannelStructure(**channel.structure()), waveform)
    sample_count = channel.length + structure.shape.taps - 1
    observation = Observation(
        lanes.complex(sample_count, structure.shape.rx),
        lanes.zeros(structure.kind, sample_count, *structure.shape),
        channel.observation.noise,
    )
    if waveform.is_on_subcarriers:
        _by_subcarrier(channel, observation)
    else:
        _folded(channel, observation)
    return BandedChannel(
        **structure.structure(),
        lanes=lanes,
        observation=observation,
        symbol_kind=channel.symbol_kind,
        is_refined=channel.is_refined,
        updates=channel.updates,
    )

"""A flat MIMO channel for each frequency bin of each block: G = HᴴH/N0 and R = HᴴY/N0."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.baseband import Observation, at_time
from gmpsim.baseband.copying import copy_rows
from gmpsim.baseband.response import frequency_response
from gmpsim.equalizers.matched import FrontEnd
from gmpsim.fourier import Fourier
from gmpsim.simd import LaneArray, Rows, conj, dot, kernel, muladd, zero


class Bins(NamedTuple):
    gram: Rows
    """[(block, bin), tx, tx]; or [bin, tx, tx] if all blocks have the same."""
    output: Rows
    """[(block, bin), tx]."""


@kernel
def _average_taps(
    channel: Observation,
    starts: Rows,
    size: int,
    prefix: int,
    is_data: Rows,
    mean: Rows,
    noise: Rows,
) -> None:
    """The cyclic part of each block's taps. The power of the rest is counted as noise."""
    _, delays, rx, tx = channel.taps.shape
    for block in range(len(starts)):
        stray = zero(noise)
        for delay in range(delays):
            for r in range(rx):
                for t in range(tx):
                    total = zero(mean)
                    for k in range(max(0, delay - prefix), size):
                        total += at_time(channel.taps, starts[block] + k)[delay, r, t]
                    own = mean[block, delay, r, t] = total / size
                    for k in range(size):
                        time = starts[block] + k
                        tap = at_time(channel.taps, time)[delay, r, t] + zero(mean)
                        if k + prefix >= delay:
                            stray += dot(tap - own, tap - own)
                        else:
                            stray += dot(own, own)
                            if time >= delay and is_data[time - delay]:
                                stray += dot(tap, tap)
        noise[block] = channel.noise[0] + stray / (size * rx)


@kernel
def _match(response: Rows, spectra: Rows, noise: Rows, size: int, bins: Bins) -> None:
    _, rx, tx = response.shape
    for block in range(len(spectra) // size):
        scale, own = size / at_time(noise, block)[0], min(block, len(response) // size - 1)
        weight = scale * size**-0.5
        for f in range(size):
            h, row = response[own * size + f], block * size + f
            for t in range(tx):
                total = zero(spectra)
                for r in range(rx):
                    total = muladd(conj(h[r, t]), spectra[row, r], total)
                bins.output[row, t] = total * weight
                for other in range(tx if own == block else 0):
                    total = zero(spectra)
                    for r in range(rx):
                        total = muladd(conj(h[r, t]), h[r, other], total)
                    bins.gram[row, t, other] = total * scale


@kernel
def _keep_real(partners: Rows, values: Rows) -> None:
    """Real symbols hear only the mean of each bin and of its partner's conjugate."""
    for first in range(0, len(values), len(partners)):
        for f in range(len(partners)):
            own, other = values[first + f], values[first + partners[f]]
            for i in range(len(own) if f <= partners[f] else 0):
                mean = (own[i] + conj(other[i])) * 0.5
                own[i], other[i] = mean, conj(mean)


def _cyclic_taps(front: FrontEnd, starts: NDArray[np.int32]) -> tuple[LaneArray, LaneArray]:
    """Taps [block, tap, rx, tx], and a noise for each block; or one of each, if that is exact."""
    channel, layout, lanes = front.observation, front.layout, front.lanes
    if not layout.block or is_cyclic(front):
        return channel.taps, channel.noise
    taps, noise = lanes.complex(len(starts), *layout.shape), lanes.real(len(starts))
    sizes, is_data = map(np.int64, (layout.block, layout.prefix)), layout.is_data().view(np.uint8)
    front.steps.append(_average_taps.bind(channel, starts, *sizes, is_data, taps, noise))
    return taps, noise


def is_cyclic(front: FrontEnd) -> bool:
    """Whether each block meets a cyclic convolution, so that its bins do not interfere."""
    return len(front.observation.taps) == 1 and front.layout.prefix >= front.layout.shape.taps - 1


def flat_bins(front: FrontEnd, size: int, partners: NDArray[np.int64] | None) -> Bins:
    """They are renewed with the front end. A serial frame is one block, filled up with zeros."""
    lanes, layout, (_, rx, tx) = front.lanes, front.layout, front.layout.shape
    times = (
        layout.data_indices() if layout.block else np.arange(layout.burst_samples, dtype=np.int32)
    )
    rows = -(-len(times) // size) * size
    taps, noise = _cyclic_taps(front, times[::size].copy())
    response, respond = frequency_response(lanes, taps, size)
    windows = lanes.complex(rows * rx)
    spectra, transform = Fourier(lanes, rows * rx).transform(windows, size, rx)
    bins = Bins(lanes.complex(len(response), tx, tx), lanes.complex(rows, tx))
    places = (np.arange(len(times), dtype=np.int32), times)
    front.steps += [
        respond,
        copy_rows.bind(*places, front.observation.received, windows.reshape(-1, rx)),
        transform,
        _match.bind(response, spectra.reshape(-1, rx), noise.reshape(-1, 1), np.int64(size), bins),
    ]
    if partners is not None:
        front.steps += [_keep_real.bind(partners, own.reshape(len(own), -1)) for own in bins]
    return bins

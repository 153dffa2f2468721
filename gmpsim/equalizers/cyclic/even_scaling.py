"""One whitening factor for all samples that a transform combines.

An estimate's error differs from sample to sample, so whitening gives each its own factor. That is a
window in time. An equalizer that works on the samples uses it as weights. To one that takes the
mean taps of a set of samples, the window would be interference between subcarriers or Doppler bins.
It gets the samples with one factor for each set, which is that of the set's mean noise.
"""

from dataclasses import replace

import numpy as np

from gmpsim.baseband import Observation
from gmpsim.equalizers.effective import BlockChannel
from gmpsim.simd import Rows, kernel, sqrt, zero


@kernel
def _rescale(
    observation: Observation, scales: Rows, times: Rows, size: int, out: Observation
) -> None:
    """`times` lists the samples of one set after another."""
    _, delays, rx, tx = out.taps.shape
    for first in range(0, len(times), size):
        relative_noise = zero(scales)
        for i in range(first, first + size):
            relative_noise += 1 / (scales[times[i]] * scales[times[i]])
        common_scale = sqrt(size / relative_noise)
        for i in range(first, first + size):
            time = times[i]
            factor = common_scale / scales[time]
            for r in range(rx):
                out.received[time, r] = observation.received[time, r] * factor
                for delay in range(delays):
                    for t in range(tx):
                        out.taps[time, delay, r, t] = observation.taps[time, delay, r, t] * factor


def evenly_scaled(channel: BlockChannel, size: int, stride: int = 1) -> BlockChannel:
    """For sets of `size` samples that are `stride` apart. It is updated along with the channel."""
    if channel.scales is None or size == 1:
        return channel
    lanes, (received, taps, noise) = channel.lanes, channel.observation
    out = Observation(lanes.complex(*received.shape), lanes.complex(*taps.shape), noise)
    times = channel.burst.originals.reshape(-1, size, stride).swapaxes(1, 2).ravel()
    rescale = _rescale.bind(channel.observation, channel.scales, times, np.int64(size), out)
    channel.updates.append(rescale)
    return replace(channel, observation=out, scales=None)

"""The matched filter of each block's own samples, when its channel is not cyclic.

The prefix couples a block's last samples to its first. In the order 0, N − 1, 1, N − 2, ... its
Gram matrix is still banded, at twice the width. What a short prefix lets in from earlier blocks is
cancelled by its prior mean, and its variance is counted as noise.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Integers
from gmpsim.baseband import Observation, at_time
from gmpsim.equalizers.effective import BlockChannel
from gmpsim.equalizers.matched import Matched
from gmpsim.modem import Gaussian
from gmpsim.simd import Lane, Rows, conj, dot, fill, inline, kernel, muladd


def folded_order(block: int) -> Integers:
    """For each index of a block, its index in the order 0, N − 1, 1, N − 2, ..."""
    index = np.arange(block)
    return np.minimum(2 * index, 2 * (block - index) - 1)


class Folding(NamedTuple):
    starts: Rows
    """[block]: the time of its first sample."""
    order: Rows
    """[sample of a block]: its index in the folded order."""
    sources: Rows
    """[time]: the sample that it carries, or −1."""
    prefix: int

    @classmethod
    def of(cls, channel: BlockChannel) -> "Folding":
        order = folded_order(channel.block)
        return cls(channel.block_starts, order, channel.burst.sources, channel.prefix)


@inline
def cancel_earlier_blocks(
    observation: Observation, folding: Folding, others: Gaussian, time: int, within: int, r: int
) -> tuple[Lane, Lane]:
    """A sample less the earlier blocks, which the taps from `within` on bring; and 1/its noise."""
    taps, rest, noise = (
        at_time(observation.taps, time),
        observation.received[time, r],
        observation.noise[0],
    )
    for delay in range(within, min(len(taps), time + 1)):
        source = folding.sources[time - delay]
        for t in range(taps.shape[2] if source >= 0 else 0):
            tap = taps[delay, r, t]
            rest = muladd(-tap, others.mean[source, t], rest)
            noise = muladd(dot(tap, tap), others.variance[source, t], noise)
    return rest, 1 / noise


@kernel
def match_blocks(
    observation: Observation, folding: Folding, others: Gaussian, out: Matched
) -> None:
    """`others` is [sample, tx], with true variances."""
    (_, delays, rx, tx), order, size = observation.taps.shape, folding.order, len(folding.order)
    for i in range(len(out.output)):
        fill(out.gram[i], 0.0)
        out.output[i] = 0
    for block in range(len(folding.starts)):
        for k in range(size):
            time = folding.starts[block] + k
            within = min(delays, k + folding.prefix + 1)  # the taps that reach this block alone
            taps = at_time(observation.taps, time)
            for r in range(rx):
                sample, weight = cancel_earlier_blocks(
                    observation, folding, others, time, within, r
                )
                for delay in range(within):
                    position = order[k - delay if k >= delay else k - delay + size]
                    for t in range(tx):
                        i = (block * size + position) * tx + t
                        scaled = conj(taps[delay, r, t]) * weight
                        out.output[i] = muladd(scaled, sample, out.output[i])
                        for lag in range(within):
                            other = order[k - lag if k >= lag else k - lag + size]
                            for u in range(tx):
                                a = (other - position) * tx + u - t
                                if a >= 0:
                                    out.gram[i, a] = muladd(scaled, taps[lag, r, u], out.gram[i, a])

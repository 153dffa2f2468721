"""The matched filter of each block's own samples, when its channel is not cyclic.

A block's samples meet round its ends, through the prefix. In the order 0, N − 1, 1, N − 2, ... its
Gram matrix is still banded, at twice the width. What a short prefix lets in from earlier blocks is
cancelled by its prior mean, and its variance is counted as noise.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.baseband import Observation, at_time
from gmpsim.equalizers.matched import Matched
from gmpsim.frame import Layout
from gmpsim.modem import Gaussian
from gmpsim.simd import Lane, Rows, conj, dot, fill, inline, kernel, muladd


class Folding(NamedTuple):
    starts: Rows
    """[block]: the time of its first sample."""
    order: Rows
    """[sample of a block]: its place in the folded order."""
    sources: Rows
    """[step of the burst]: the sample that it carries, or −1."""
    prefix: int

    @classmethod
    def of(cls, layout: Layout) -> "Folding":
        sample, (places, carried) = np.arange(layout.block), layout.copies()
        sources = np.full(layout.burst_length, -1)
        sources[places] = carried
        order = np.minimum(2 * sample, 2 * (layout.block - sample) - 1)
        return cls(layout.data_indices()[:: layout.block].copy(), order, sources, layout.prefix)


@inline
def hear_alone(
    channel: Observation, folding: Folding, others: Gaussian, time: int, own: int, r: int
) -> tuple[Lane, Lane]:
    """A sample without what its taps from `own` on bring of other blocks; and its weight."""
    taps, rest, noise = at_time(channel.taps, time), channel.received[time, r], channel.noise[0]
    for delay in range(own, min(len(taps), time + 1)):
        source = folding.sources[time - delay]
        for t in range(taps.shape[2] if source >= 0 else 0):
            tap = taps[delay, r, t]
            rest = muladd(-tap, others.mean[source, t], rest)
            noise = muladd(dot(tap, tap), others.variance[source, t], noise)
    return rest, 1 / noise


@kernel
def match_blocks(channel: Observation, folding: Folding, others: Gaussian, out: Matched) -> None:
    """`others` is [sample, tx], with true variances."""
    (_, delays, rx, tx), order, size = channel.taps.shape, folding.order, len(folding.order)
    for i in range(len(out.output)):
        fill(out.gram[i], 0.0)
        out.output[i] = 0
    for block in range(len(folding.starts)):
        for k in range(size):
            time, own = folding.starts[block] + k, min(delays, k + folding.prefix + 1)
            taps = at_time(channel.taps, time)
            for r in range(rx):
                sample, weight = hear_alone(channel, folding, others, time, own, r)
                for delay in range(own):
                    place = order[k - delay if k >= delay else k - delay + size]
                    for t in range(tx):
                        i, scaled = (
                            (block * size + place) * tx + t,
                            conj(taps[delay, r, t]) * weight,
                        )
                        out.output[i] = muladd(scaled, sample, out.output[i])
                        for lag in range(own):
                            other = order[k - lag if k >= lag else k - lag + size]
                            for u in range(tx):
                                a = (other - place) * tx + u - t
                                if a >= 0:
                                    out.gram[i, a] = muladd(scaled, taps[lag, r, u], out.gram[i, a])

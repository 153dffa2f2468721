"""Estimating quasi-static taps from a preamble alone, in closed form.

The preamble's prefix makes the channel cyclic over its P pilots, whose shifts are orthogonal. So
the least-squares estimate is a correlation, and each tap has an independent error of variance N0/P.
With E[h hᴴ] = U Λ Uᴴ, the LMMSE estimate scales each eigencomponent of that by λ / (λ + N0/P).
"""

from typing import NamedTuple

import numpy as np

from gmpsim.baseband import ChannelStatistics, Observation
from gmpsim.csi import Pilots
from gmpsim.frame import Layout
from gmpsim.simd import LaneArray, Lanes, Rows, Step, in_turn, kernel, muladd, zero


class _Prior(NamedTuple):
    powers: Rows
    """[component]: Λ."""
    directions: Rows
    """Uᵀ, flat [component, tap]."""


@kernel
def _correlate(samples: Rows, weights: Rows, noise: Rows, out: Observation) -> None:
    """`weights` is [pilot, tx]: the conjugates of the preamble, over P."""
    taps = out.taps[0]
    delays, rx, tx = taps.shape
    for delay in range(delays):
        for r in range(rx):
            for t in range(tx):
                total = zero(taps)
                for time in range(delays - 1, len(weights)):
                    total = muladd(samples[time, r], weights[time - delay, t], total)
                taps[delay, r, t] = total
    length = len(weights) - delays + 1
    out.noise[0] = noise[0] * (1 + tx * delays / length)


@kernel
def _shrink(prior: _Prior, length: float, noise: Rows, components: Rows, out: Observation) -> None:
    """From the least-squares estimate to the LMMSE one. Its error is added to the noise."""
    taps = out.taps[0]
    delays, rx, tx = taps.shape
    variance = noise[0] / length
    error = zero(noise)
    for c in range(len(components)):
        gain = prior.powers[c] / (variance + prior.powers[c])
        error = muladd(gain, variance, error)
        for r in range(rx):
            for t in range(tx):
                total = zero(taps)
                for delay in range(delays):
                    weight = prior.directions[c * delays + delay].conjugate()
                    total = muladd(taps[delay, r, t], weight, total)
                components[c, r, t] = total * gain
    for delay in range(delays):
        for r in range(rx):
            for t in range(tx):
                total = zero(taps)
                for c in range(len(components)):
                    total = muladd(components[c, r, t], prior.directions[c * delays + delay], total)
                taps[delay, r, t] = total
    out.noise[0] = muladd(error, tx, noise[0])


def preamble_estimator(
    lanes: Lanes,
    csi: Pilots,
    channel: ChannelStatistics,
    layout: Layout,
    samples: LaneArray,
    noise: LaneArray,
) -> tuple[Observation, Step]:
    """The burst with its estimated taps, and the step that estimates them from a frame's samples.

    The observation's noise is N0 plus the error of all taps that reach one antenna.
    """
    out = Observation(
        samples[layout.preamble_samples :], lanes.complex(1, *channel.shape), lanes.real(1)
    )
    preamble = layout._replace(data_length=0).pilot_symbols()[: layout.preamble_length]
    correlate = _correlate.bind(samples, lanes.plain(preamble.conj() / csi.length), noise, out)
    if csi.estimator == "ls":
        return out, correlate
    powers, directions = np.linalg.eigh(channel.tap_moments)
    prior = _Prior(lanes.plain(powers.clip(0)), lanes.plain(directions.T.ravel()))
    components = lanes.complex(*channel.shape)
    return out, in_turn(correlate, _shrink.bind(prior, float(csi.length), noise, components, out))

"""The fixed-lag Kalman equalizer: the forward half of the graph, on a longer state.

A sample depends only on the state's newest tx·taps symbols. So of the covariance, only their
columns and the diagonal are kept. Antennas are taken one at a time, which needs no inverse.
"""

from typing import NamedTuple

from gmpsim.baseband import Observation
from gmpsim.equalizers.effective import BandedChannel
from gmpsim.equalizers.state_space.forward import load_model, prior_of, write_extrinsic
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import Lane, Rows, Step, conj, dot, fill, inline, kernel, muladd, unrolled, zero


class Smoother(NamedTuple):
    """The state has its oldest symbol first."""

    mean: Rows
    variance: Rows
    covariance: Rows
    """[symbol, symbol that reaches the sample]."""
    gain: Rows
    h: Rows
    y: Rows


@inline
def shift_in(s: Smoother, prior: Gaussian, time: int, tx: int) -> None:
    """It also mirrors the square part, so that rounding errors cannot build up an asymmetry."""
    size, band = s.covariance.shape
    for i in range(size - tx):
        s.mean[i], s.variance[i] = s.mean[i + tx], s.variance[i + tx]
        for j in unrolled(s.covariance.shape[1]):
            s.covariance[i, j] = s.covariance[i + tx, j + tx] if j < band - tx else zero(s.mean)
    for t in range(tx):
        fill(s.covariance[size - tx + t], 0.0)
        s.mean[size - tx + t], s.variance[size - tx + t] = prior_of(prior, time * tx + t)
    for j in range(band):
        s.covariance[size - band + j, j] = s.variance[size - band + j]
        for i in range(j):
            s.covariance[size - band + j, i] = conj(s.covariance[size - band + i, j])


@inline
def observe(s: Smoother, h: Rows, y: Lane, noise: Lane) -> None:
    first = len(s.mean) - len(h)
    for i in range(len(s.mean)):
        total = zero(h)
        for j in unrolled(h.shape[0]):
            total = muladd(s.covariance[i, j], conj(h[j]), total)
        s.gain[i] = total
    for j in unrolled(h.shape[0]):
        noise += dot(conj(h[j]), s.gain[first + j])
        y = muladd(-h[j], s.mean[first + j], y)
    precision = 1 / noise
    for i in range(len(s.mean)):
        kalman_gain = s.gain[i] * precision
        s.mean[i] = muladd(kalman_gain, y, s.mean[i])
        s.variance[i] -= dot(kalman_gain, s.gain[i])
        for j in unrolled(h.shape[0]):
            s.covariance[i, j] = muladd(-kalman_gain, conj(s.gain[first + j]), s.covariance[i, j])


@kernel
def smooth(observation: Observation, prior: Gaussian, out: Message, s: Smoother, lag: int) -> None:
    """Estimate each symbol from the observations up to `lag` symbol times after it."""
    tx = observation.taps.shape[3]
    for i in range(len(s.mean)):
        s.mean[i], s.variance[i] = 0, 0
        fill(s.covariance[i], 0.0)
    for time in range(len(prior.mean) // tx + lag):
        shift_in(s, prior, time, tx)
        if time < len(observation.received):
            load_model(s.h, s.y, observation, time, time == 0)
            for row in range(len(s.h)):
                observe(s, s.h[row], s.y[row, 0], observation.noise[0])
        for t in range(tx):
            i = len(s.mean) - (lag + 1) * tx + t
            write_extrinsic(prior, (time - lag) * tx + t, s.mean[i], s.variance[i], out)


def kalman_equalizer(channel: BandedChannel, prior: Gaussian, out: Message, lag: int) -> Step:
    (_, delays, rx, tx), lanes = channel.observation.taps.shape, channel.lanes
    size, band, rows = (
        tx * max(delays, lag + 1),
        tx * delays,
        rx * (2 if channel.symbol_kind == "real" else 1),
    )
    shapes = [(size, band), (size,), (rows, band), (rows, 1)]
    rest = (lanes.zeros(channel.symbol_kind, *shape) for shape in shapes)
    state = Smoother(lanes.zeros(channel.symbol_kind, size), lanes.real(size), *rest)
    return smooth.bind(channel.observation, prior, out, state, lag)

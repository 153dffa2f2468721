"""The sliding-window equalizer with one filter for each antenna and iteration.

The filter f = C⁻¹h is that of a window inside a frame whose symbols all have their antenna's mean
prior variance. Its output's variance uses the true priors: with p[j] = fᴴh[j] for each symbol j,

    z = fᴴy − Σ p[j] m[j]      σ² = N0 |f|² + Σ |p[j]|² v[j]      w = p²/σ²      ξ = p z/σ²

where the sums leave out the symbol itself, whose own p is real. Rows beyond the frame are dropped.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.baseband import Observation
from gmpsim.equalizers.effective import BandedChannel
from gmpsim.equalizers.window import Factors, Window, factor_window, find_covariance, load_columns
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import (
    Rows,
    Step,
    conj,
    dot,
    in_turn,
    kernel,
    local,
    muladd,
    tiny,
    unrolled,
    zero,
)


class Filters(NamedTuple):
    """The last axis is the antenna whose symbol is estimated."""

    forward: Rows
    """[time in the window, rx, tx]: conj(f)."""
    noise: Rows
    """[time in the window, tx]: its share of N0 |f|²."""
    cancelling: Rows
    """[step that reaches the window, tx, tx]: −p[j], and 0 for the symbol itself."""
    leaking: Rows
    """|p[j]|², likewise."""
    gain: Rows
    """[tx]: the symbol's own p."""


@kernel
def _average(variance: Rows, averaged: Rows) -> None:
    for t in range(variance.shape[1]):
        total = zero(variance)
        for step in range(len(variance)):
            total += variance[step, t]
        for step in range(len(averaged)):
            averaged[step, t] = total / len(variance)


@kernel
def _solve(
    observation: Observation, covariance: Rows, behind: int, f: Factors, out: Filters
) -> None:
    """The window starts at time taps − 1 of a frame with just the symbols that reach it."""
    _, delays, rx, tx = observation.taps.shape
    band = f.upper.shape[1]
    length = len(out.forward)
    load_columns(observation, delays - 1 + behind, delays - 1, length, f)
    factor_window(covariance, (delays - 1) * rx, length * rx, f)
    for t in range(tx):
        for row in range(band + length * rx - 1, band - 1, -1):
            rest = f.columns[row, t]
            for a in range(1, min(band, band + length * rx - row)):
                rest = muladd(-f.upper[row, a], f.columns[row + a, t], rest)
            f.columns[row, t] = rest * f.inverse[row]
        for time in range(length):
            energy = zero(out.noise)
            for r in range(rx):
                weight = out.forward[time, r, t] = conj(f.columns[band + time * rx + r, t])
                energy += dot(weight, weight)
            out.noise[time, t] = energy * observation.noise[0]


@kernel
def _respond(taps: Rows, behind: int, filters: Filters) -> None:
    _, delays, rx, tx = taps.shape
    for step in range(len(filters.cancelling)):
        for other in range(tx):
            for t in range(tx):
                p = zero(filters.cancelling)
                for time in range(max(0, step + 1 - delays), min(step + 1, len(filters.forward))):
                    for r in range(rx):
                        tap = taps[0, time + delays - 1 - step, r, other]
                        p = muladd(filters.forward[time, r, t], tap, p)
                if step == delays - 1 + behind and other == t:
                    filters.gain[t], p = p, zero(filters.cancelling)
                filters.cancelling[step, other, t], filters.leaking[step, other, t] = -p, dot(p, p)


@kernel
def slide_filters(
    received: Rows, mean: Rows, variance: Rows, behind: int, filters: Filters, out: Message
) -> None:
    forward, noise, cancelling, leaking, gain = filters
    tx, memory = mean.shape[1], len(cancelling) - len(forward)
    z, cancelled, spread = local(mean, tx), local(mean, tx), local(variance, tx)
    for step in range(len(mean)):
        for t in unrolled(tx):
            z[t], cancelled[t], spread[t] = zero(z), zero(z), tiny(zero(spread))
        first = step - behind
        for k in range(max(0, -first), min(len(forward), len(received) - first)):
            for t in unrolled(tx):
                spread[t] += noise[k, t]
                for r in range(received.shape[1]):
                    z[t] = muladd(forward[k, r, t], received[first + k, r], z[t])
        first -= memory
        for k in range(max(0, -first), min(len(cancelling), len(mean) - first)):
            for other in range(tx):
                m, v = mean[first + k, other], variance[first + k, other]
                for t in unrolled(tx):
                    cancelled[t] = muladd(cancelling[k, other, t], m, cancelled[t])
                    spread[t] = muladd(leaking[k, other, t], v, spread[t])
        for t in unrolled(tx):
            scale = gain[t] / spread[t]
            out.weighted[step * tx + t] = (z[t] + cancelled[t]) * scale
            out.precision[step * tx + t] = gain[t] * scale


def average_window_equalizer(
    channel: BandedChannel, prior: Gaussian, out: Message, window: Window
) -> Step:
    lanes, observation, behind = channel.lanes, channel.like_symbols, np.int64(window.behind)
    (_, delays, rx, tx), kind = observation.taps.shape, observation.taps.kind
    symbol_times = window.length + delays - 1
    mean, variance = (array.reshape(-1, tx) for array in prior)
    averaged = lanes.real(symbol_times, tx)
    covariance = lanes.zeros(kind, symbol_times * rx, delays * rx)
    factors = Factors.empty(channel, window.length)
    filters = Filters(
        lanes.zeros(kind, window.length, rx, tx),
        lanes.real(window.length, tx),
        lanes.zeros(kind, symbol_times, tx, tx),
        lanes.real(symbol_times, tx, tx),
        lanes.real(tx),
    )
    return in_turn(
        _average.bind(variance, averaged),
        find_covariance.bind(observation, averaged, covariance),
        _solve.bind(observation, covariance, behind, factors, filters),
        _respond.bind(observation.taps, behind, filters),
        slide_filters.bind(observation.received, mean, variance, behind, filters, out),
    )

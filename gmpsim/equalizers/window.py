"""The sliding-window LMMSE equalizer of Tüchler, Singer and Koetter (2002): a filter a symbol.

The symbols of time k are estimated from the observations k − behind to k + ahead, as far as the
frame has them. With their covariance C = N0 I + H V Hᴴ, their residual e = y − H m, a symbol's
column h and g = hᴴ C⁻¹ h:

    w = g / (1 − v g)        ξ = (hᴴ C⁻¹ e + g m) / (1 − v g)

C is banded, so factoring it afresh costs about as much as their recursive update of C⁻¹, and
gathers no rounding errors. Its rows are numbered time · rx + antenna.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.baseband import Observation, at_time
from gmpsim.equalizers.effective import BandedChannel
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import (
    Rows,
    Step,
    by_precision,
    conj,
    copy,
    dot,
    in_turn,
    inline,
    kernel,
    local,
    maximum,
    muladd,
    unrolled,
    zero,
)

_rounding = by_precision(1e-7, 1e-16)


class Window(NamedTuple):
    behind: int
    ahead: int

    @property
    def length(self) -> int:
        """The number of sample times that the window covers."""
        return self.behind + self.ahead + 1


class Factors(NamedTuple):
    """C = Uᴴ D⁻¹ U for one window, with D = diag U. One band of zero rows comes first."""

    upper: Rows
    """[row, a]: U[row, row + a]."""
    inverse: Rows
    """1/D."""
    columns: Rows
    """[row, column]: each antenna's h, then e. They turn into D U⁻ᴴ times themselves."""

    @classmethod
    def empty(cls, channel: BandedChannel, length: int) -> "Factors":
        lanes, taps = channel.lanes, channel.like_symbols.taps
        _, delays, rx, tx = taps.shape
        rows = (delays + length) * rx
        upper = lanes.zeros(taps.kind, rows, delays * rx)
        return cls(upper, lanes.real(rows), lanes.zeros(channel.symbol_kind, rows, tx + 1))


@kernel
def find_covariance(observation: Observation, variance: Rows, covariance: Rows) -> None:
    """[row, a] = C[row, row + a], for the variances [time, tx]."""
    _, delays, rx, tx = observation.taps.shape
    for time in range(len(covariance) // rx):
        taps = at_time(observation.taps, time)
        for r in range(rx):
            for a in range(covariance.shape[1]):
                lag, other = divmod(r + a, rx)
                later, total = at_time(observation.taps, time + lag), zero(covariance)
                for delay in range(max(0, time + 1 - len(variance)), min(time + 1, delays - lag)):
                    for t in range(tx):
                        scaled = taps[delay, r, t] * variance[time - delay, t]
                        total = muladd(scaled, conj(later[delay + lag, other, t]), total)
                covariance[time * rx + r, a] = total
            covariance[time * rx + r, 0] += observation.noise[0]


@kernel
def _find_residual(observation: Observation, mean: Rows, residual: Rows) -> None:
    _, delays, rx, tx = observation.taps.shape
    for time in range(len(residual)):
        taps = at_time(observation.taps, time)
        for r in range(rx):
            rest = observation.received[time, r] + zero(residual)
            for delay in range(max(0, time + 1 - len(mean)), min(time + 1, delays)):
                for t in range(tx):
                    rest = muladd(-taps[delay, r, t], mean[time - delay, t], rest)
            residual[time, r] = rest


@inline
def load_columns(observation: Observation, step: int, first: int, length: int, f: Factors) -> None:
    """The columns of this step's symbols, over `length` sample times from `first`."""
    _, delays, rx, tx = observation.taps.shape
    for offset in range(length):
        taps, delay = at_time(observation.taps, first + offset), first + offset - step
        for r in range(rx):
            row = f.columns[(delays + offset) * rx + r]
            for t in range(tx):
                row[t] = taps[delay, r, t] if 0 <= delay < delays else zero(taps)


@inline
def factor_window(covariance: Rows, first: int, rows: int, f: Factors) -> None:
    band = f.upper.shape[1]
    u, sides = local(f.upper, band), local(f.columns, f.columns.shape[1])
    for row in range(band, band + rows):
        copy(u, covariance[first + row - band])
        copy(sides, f.columns[row])
        for step in unrolled(band):
            back = band - step
            if back < band:
                earlier = f.upper[row - back]
                coupling = conj(earlier[back]) * -f.inverse[row - back]
                for a in range(step):
                    u[a] = muladd(coupling, earlier[back + a], u[a])
                for column in range(len(sides)):
                    sides[column] = muladd(coupling, f.columns[row - back, column], sides[column])
        copy(f.upper[row], u)
        copy(f.columns[row], sides)
        f.inverse[row] = 1 / u[0].real


@kernel
def slide_exactly(
    observation: Observation,
    prior: Gaussian,
    covariance: Rows,
    residual: Rows,
    behind: int,
    ahead: int,
    f: Factors,
    out: Message,
) -> None:
    (_, _, rx, tx), band = observation.taps.shape, f.upper.shape[1]
    for step in range(len(prior.mean) // tx):
        first = max(0, step - behind)
        length = min(step + ahead + 1, len(observation.received)) - first
        load_columns(observation, step, first, length, f)
        for row in range(length * rx):
            f.columns[band + row, tx] = residual[first * rx + row]
        factor_window(covariance, first * rx, length * rx, f)
        for t in range(tx):
            g, z, i = zero(f.inverse), zero(f.columns), step * tx + t
            for row in range(band, band + length * rx):
                scaled = f.columns[row, t] * f.inverse[row]
                g += dot(scaled, f.columns[row, t])
                z = muladd(conj(scaled), f.columns[row, tx], z)
            widening = 1 / maximum(muladd(-g, prior.variance[i], 1), _rounding(g))
            out.weighted[i], out.precision[i] = muladd(g, prior.mean[i], z) * widening, g * widening


def exact_window_equalizer(
    channel: BandedChannel, prior: Gaussian, out: Message, window: Window
) -> Step:
    lanes = channel.lanes
    observation = channel.like_symbols
    sample_count = channel.sample_count
    _, delays, rx, tx = observation.taps.shape
    covariance = lanes.zeros(observation.taps.kind, sample_count * rx, delays * rx)
    residual = lanes.zeros(channel.symbol_kind, sample_count * rx)
    factors = Factors.empty(channel, window.length)
    sizes = map(np.int64, window)
    return in_turn(
        find_covariance.bind(observation, prior.variance.reshape(-1, tx), covariance),
        _find_residual.bind(
            observation, prior.mean.reshape(-1, tx), residual.reshape(sample_count, rx)
        ),
        slide_exactly.bind(observation, prior, covariance, residual, *sizes, factors, out),
    )

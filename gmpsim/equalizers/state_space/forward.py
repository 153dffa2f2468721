"""The channel as a state-space model, and the forward rules of Sen and Yılmaz's Table I.

The state is x̄_k = [x_{k−J}, ..., x_k], and y_k = H̄ x̄_k + n_k with H̄ = [H_J, ..., H_0]. Real
symbols make the model real, with Re y above Im y.
"""

from typing import NamedTuple

from gmpsim.baseband import Observation, at_time
from gmpsim.equalizers.effective import BandedChannel
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import Lane, Rows, inline, maximum, unrolled, zero
from gmpsim.simd.matrices import (
    add_hermitian_product,
    add_product,
    adjoint,
    invert,
    multiply,
    times_hermitian,
)

SILENCE = 1e-30
"""The variance of the zeros either side of a frame: as good as 0, but with an inverse."""
LEAST_VARIANCE = 1e-8
"""Proposition 2 subtracts 1/v_prior from 1/v_post, so a smaller prior variance leaves no digits."""
MAX_STATE = 256
MAX_SNR_DB = 60.0
"""Above it, the subtraction in the covariance's update loses too many digits."""


class Filter(NamedTuple):
    """The forward message N(m, V), the current H̄ and y, and room for the rule's terms.

    Of V, only the upper triangle is kept.
    """

    m: Rows
    v: Rows
    h: Rows
    h_adjoint: Rows
    y: Rows
    hv: Rows
    vh: Rows
    b: Rows
    gain: Rows

    @classmethod
    def empty(cls, channel: BandedChannel, size: int) -> "Filter":
        rows = channel.observation.received.shape[1] * (2 if channel.symbol_kind == "real" else 1)
        wide, tall = (rows, size), (size, rows)
        shapes = [(size, 1), (size, size), wide, tall, (rows, 1), wide, tall, (rows, rows), tall]
        return cls(*(channel.lanes.zeros(channel.symbol_kind, *shape) for shape in shapes))


@inline
def prior_of(prior: Gaussian, i: int) -> tuple[Lane, Lane]:
    if 0 <= i < len(prior.mean):
        return prior.mean[i], maximum(prior.variance[i], LEAST_VARIANCE)
    return zero(prior.mean), zero(prior.variance) + SILENCE


@inline
def start_in_silence(f: Filter) -> None:
    for i in range(len(f.v)):
        f.m[i, 0] = 0
        for j in range(len(f.v)):
            f.v[i, j] = SILENCE if i == j else 0.0


@inline
def load_model(h: Rows, y: Rows, observation: Observation, time: int, is_first: bool) -> bool:
    """Set y, and H̄ unless it still holds. Says whether H̄ is new."""
    taps = at_time(observation.taps, time)
    snapshot_count, delays, rx, tx = observation.taps.shape
    is_new = is_first or snapshot_count > 1
    for row in range(len(h)):
        r, turn = (row, 1 + 0j) if row < rx else (row - rx, -1j)
        y[row, 0] = observation.received[time, r] * turn
        for delay in range(delays if is_new else 0):
            for t in range(tx):
                h[row, (delays - delay - 1) * tx + t] = taps[delay, r, t] * turn
    return is_new


@inline
def load_observation(f: Filter, observation: Observation, time: int) -> None:
    """A frame's first call must be for the time 0."""
    if load_model(f.h, f.y, observation, time, time == 0):
        adjoint(f.h_adjoint, f.h)


@inline
def shift_in_prior(f: Filter, prior: Gaussian, time: int, tx: int) -> None:
    """m ← G m + F m_prior and V ← G V Gᴴ + F V_prior Fᴴ, where G shifts and F appends."""
    kept = f.v.shape[1] - tx
    for i in unrolled(f.v.shape[1]):
        for j in range(i, f.v.shape[1]):
            f.v[i, j] = f.v[i + tx, j + tx] if j < kept else zero(f.v)
        if i < kept:
            f.m[i, 0] = f.m[i + tx, 0]
        else:
            f.m[i, 0], f.v[i, i] = prior_of(prior, time * tx + i - kept)


@inline
def observe(f: Filter, noise: Lane) -> None:
    """m ← m + V H̄ᴴ B (y − H̄ m) and V ← V − V H̄ᴴ B H̄ V, with B = (N0 I + H̄ V H̄ᴴ)⁻¹."""
    times_hermitian(f.hv, f.h, f.v)
    adjoint(f.vh, f.hv)
    multiply(f.b, f.h, f.vh)
    for row in range(len(f.b)):
        f.b[row, row] += noise
    invert(f.b)
    multiply(f.gain, f.vh, f.b)
    add_product(f.y, -1.0, f.h, f.m)
    add_product(f.m, 1.0, f.gain, f.y)
    add_hermitian_product(f.v, -1.0, f.gain, f.hv)


@inline
def write_extrinsic(prior: Gaussian, i: int, mean: Lane, variance: Lane, out: Message) -> None:
    """Proposition 2: divide symbol i's posterior by its prior."""
    if 0 <= i < len(prior.mean):
        prior_mean, prior_variance = prior_of(prior, i)
        out.precision[i] = 1 / variance - 1 / prior_variance
        out.weighted[i] = mean / variance - prior_mean / prior_variance

"""The LMMSE equalizer on the cycle-free graph of Springer and others, at O((tx · taps)³) a step.

It is reconstructed from the appendix of Sen and Yılmaz (2017), whose names these are:

    forward    Σ6⁻¹ = H̄ᴴH̄/N0 + blkdiag(the previous Σ6's last J symbol times, inverted; V_prior⁻¹)
    backward   Σ5⁻¹ = blkdiag(0; the next Σ7's first J symbol times, inverted)
    posterior  (Σ6⁻¹ + Σ5⁻¹)⁻¹, at every step

Σ7 does not exist if the last tap lacks full column rank. So its block's inverse is taken as the
Schur complement that the appendix equates it to, which always exists.
"""

from gmpsim.baseband import Observation
from gmpsim.equalizers.effective import BandedChannel
from gmpsim.equalizers.state_space.backward import (
    Backward,
    absorb_prior,
    add_observation,
    shift_back,
)
from gmpsim.equalizers.state_space.forward import (
    Filter,
    load_observation,
    shift_in_prior,
    start_in_silence,
    write_extrinsic,
)
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import Rows, Step, inline, kernel
from gmpsim.simd.matrices import (
    add_hermitian_product,
    add_product,
    assign,
    hermitian_times,
    invert_hermitian,
)


@inline
def to_moments(f: Filter, wm: Rows, w: Rows) -> None:
    assign(f.v, w)
    invert_hermitian(f.v)
    hermitian_times(f.m, f.v, wm)


@kernel
def equalize_by_factors(
    observation: Observation,
    prior: Gaussian,
    out: Message,
    f: Filter,
    b: Backward,
    weighted: Rows,
    precisions: Rows,
) -> None:
    tx, scale = observation.taps.shape[3], 1 / observation.noise[0]
    start_in_silence(f)
    for time in range(len(precisions)):
        wm, w = weighted[time], precisions[time]
        shift_in_prior(f, prior, time, tx)
        assign(w, f.v)
        invert_hermitian(w)
        hermitian_times(wm, w, f.m)
        load_observation(f, observation, time)
        add_hermitian_product(w, scale, f.h_adjoint, f.h)
        add_product(wm, scale, f.h_adjoint, f.y)
        to_moments(f, wm, w)
    shift_back(b, len(b.w))  # clears it: nothing lies beyond the last observation
    for time in range(len(observation.received) - 1, -1, -1):
        if time < len(precisions):
            wm, w = weighted[time], precisions[time]
            for i in range(len(w)):
                wm[i, 0] += b.wm[i, 0]
                for j in range(i, len(w)):
                    w[i, j] += b.w[i, j]
            to_moments(f, wm, w)
            for t in range(tx):
                i = len(w) - tx + t
                write_extrinsic(prior, time * tx + t, f.m[i, 0], f.v[i, i].real, out)
        load_observation(f, observation, time)
        add_observation(b, f, observation.noise[0])
        absorb_prior(b, prior, time)
        shift_back(b, tx)


def springer_equalizer(channel: BandedChannel, prior: Gaussian, out: Message) -> Step:
    size = channel.shape.band
    kept = (
        channel.lanes.zeros(channel.symbol_kind, channel.length, size, columns)
        for columns in (1, size)
    )
    messages = (Filter.empty(channel, size), Backward.empty(channel))
    return equalize_by_factors.bind(channel.observation, prior, out, *messages, *kept)

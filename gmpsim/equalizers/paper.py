"""The LMMSE equalizer in the schedule of Sen and Yılmaz (2017), to hold against their Table I.

Forward messages are (m, V); backward ones are (Wm, W), with W a precision. They are combined
every L steps, when the state holds L symbol times that no earlier combination has covered.
"""

from typing import NamedTuple

from gmpsim.channels import Observation
from gmpsim.equalizers.matched import FrontEnd
from gmpsim.equalizers.state_space import (
    Filter,
    load_observation,
    observe,
    prior_of,
    shift_in_prior,
    start_in_silence,
    write_extrinsic,
)
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import Lane, Rows, Step, inline, kernel, zero
from gmpsim.simd.matrices import add_product, adjoint, assign, invert, make_hermitian, multiply


class Backward(NamedTuple):
    """The backward message, and room for the rule's terms."""

    wm: Rows
    w: Rows
    wf: Rows
    fw: Rows
    c: Rows
    wfc: Rows
    entering: Rows


@inline
def absorb_prior(b: Backward, prior: Gaussian, time: int) -> None:
    """W ← W − W F C Fᴴ W and Wm ← (I − W F C Fᴴ)(Wm − W F m_prior).

    C = (W_prior + Fᴴ W F)⁻¹, and F picks the symbols that entered the state at this time.
    """
    tx = b.c.shape[1]
    newest = len(b.w) - tx
    for t in range(tx):
        for i in range(len(b.w)):
            b.wf[i, t] = b.w[i, newest + t]
        for other in range(tx):
            b.c[t, other] = b.w[newest + t, newest + other]
        b.entering[t, 0], variance = prior_of(prior, time * tx + t)
        b.c[t, t] += 1 / variance
    invert(b.c)
    multiply(b.wfc, b.wf, b.c)
    add_product(b.wm, -1.0, b.wf, b.entering)
    for t in range(tx):
        b.entering[t, 0] = b.wm[newest + t, 0]
    add_product(b.wm, -1.0, b.wfc, b.entering)
    adjoint(b.fw, b.wf)
    add_product(b.w, -1.0, b.wfc, b.fw)


@inline
def shift_back(b: Backward, tx: int) -> None:
    """W ← Gᴴ W G and Wm ← Gᴴ Wm."""
    for i in range(len(b.w) - 1, -1, -1):
        b.wm[i, 0] = b.wm[i - tx, 0] if i >= tx else zero(b.w)
        for j in range(len(b.w)):
            b.w[i, j] = b.w[i - tx, j - tx] if min(i, j) >= tx else zero(b.w)


@inline
def add_observation(b: Backward, f: Filter, noise: Lane) -> None:
    """W ← W + H̄ᴴ H̄ / N0 and Wm ← Wm + H̄ᴴ y / N0."""
    add_product(b.w, 1 / noise, f.h_adjoint, f.h)
    add_product(b.wm, 1 / noise, f.h_adjoint, f.y)
    make_hermitian(b.w)


@inline
def combine(m: Rows, v: Rows, b: Backward, scratch: Rows) -> None:
    """V ← (V⁻¹ + W)⁻¹ and m ← (V⁻¹ + W)⁻¹ (V⁻¹ m + Wm): the state's posterior."""
    invert(v)
    assign(scratch, b.wm)
    add_product(scratch, 1.0, v, m)
    for i in range(len(v)):
        for j in range(len(v)):
            v[i, j] += b.w[i, j]
    invert(v)
    multiply(m, v, scratch)


@kernel
def equalize_by_table(
    channel: Observation,
    prior: Gaussian,
    out: Message,
    f: Filter,
    b: Backward,
    means: Rows,
    covariances: Rows,
) -> None:
    _, delays, _, tx = channel.taps.shape
    start_in_silence(f)
    for time in range(len(channel.received)):
        shift_in_prior(f, prior, time, tx)
        if time % delays == delays - 1:
            assign(means[time // delays], f.m)
            assign(covariances[time // delays], f.v)
        load_observation(f, channel, time)
        observe(f, channel.noise[0])
    shift_back(b, len(b.w))  # clears it: nothing lies beyond the last observation
    for time in range(len(channel.received) - 1, delays - 2, -1):
        load_observation(f, channel, time)
        add_observation(b, f, channel.noise[0])
        if time % delays == delays - 1:
            m, v = means[time // delays], covariances[time // delays]
            combine(m, v, b, f.m)
            for i in range(len(v)):
                write_extrinsic(prior, (time + 1 - delays) * tx + i, m[i, 0], v[i, i].real, out)
        absorb_prior(b, prior, time)
        shift_back(b, tx)


def paper_equalizer(front: FrontEnd, prior: Gaussian, out: Message) -> Step:
    _, delays, _, tx = front.observation.taps.shape
    size, blocks = delays * tx, front.layout.times // delays
    shapes = [(size, 1), (size, size), (size, tx), (tx, size), (tx, tx), (size, tx), (tx, 1)]
    backward = Backward(*(front.lanes.zeros(front.kind, *shape) for shape in shapes))
    kept = (front.lanes.zeros(front.kind, blocks, size, columns) for columns in (1, size))
    forward = Filter.empty(front, size)
    return equalize_by_table.bind(front.observation, prior, out, forward, backward, *kept)

"""The backward rules of Sen and Yılmaz's Table I. A message is (Wm, W), with W a precision."""

from typing import NamedTuple

from gmpsim.equalizers.effective import BandedChannel
from gmpsim.equalizers.state_space.forward import Filter, prior_of
from gmpsim.modem import Gaussian
from gmpsim.simd import Lane, Rows, inline, unrolled, zero
from gmpsim.simd.matrices import (
    add_hermitian_product,
    add_product,
    adjoint,
    entry,
    invert,
    multiply,
)


class Backward(NamedTuple):
    """The backward message, with W's upper triangle alone; and room for the rule's terms."""

    wm: Rows
    w: Rows
    wf: Rows
    fw: Rows
    c: Rows
    wfc: Rows
    entering: Rows

    @classmethod
    def empty(cls, channel: BandedChannel) -> "Backward":
        size, tx = channel.shape.band, channel.shape.tx
        shapes = [(size, 1), (size, size), (size, tx), (tx, size), (tx, tx), (size, tx), (tx, 1)]
        return cls(*(channel.lanes.zeros(channel.symbol_kind, *shape) for shape in shapes))


@inline
def absorb_prior(b: Backward, prior: Gaussian, time: int) -> None:
    """W ← W − W F C Fᴴ W and Wm ← (I − W F C Fᴴ)(Wm − W F m_prior).

    C = (W_prior + Fᴴ W F)⁻¹, and F picks the symbols that entered the state at this time.
    """
    tx = b.c.shape[1]
    newest = b.w.shape[1] - tx
    for t in range(tx):
        for i in range(b.w.shape[1]):
            b.wf[i, t] = entry(b.w, i, newest + t)
        for other in range(tx):
            b.c[t, other] = entry(b.w, newest + t, newest + other)
        b.entering[t, 0], variance = prior_of(prior, time * tx + t)
        b.c[t, t] += 1 / variance
    invert(b.c)
    multiply(b.wfc, b.wf, b.c)
    add_product(b.wm, -1.0, b.wf, b.entering)
    for t in range(tx):
        b.entering[t, 0] = b.wm[newest + t, 0]
    add_product(b.wm, -1.0, b.wfc, b.entering)
    adjoint(b.fw, b.wf)
    add_hermitian_product(b.w, -1.0, b.wfc, b.fw)


@inline
def shift_back(b: Backward, tx: int) -> None:
    """W ← Gᴴ W G and Wm ← Gᴴ Wm."""
    for step in unrolled(b.w.shape[1]):
        i = b.w.shape[1] - 1 - step
        b.wm[i, 0] = b.wm[i - tx, 0] if i >= tx else zero(b.w)
        for j in range(i, b.w.shape[1]):
            b.w[i, j] = b.w[i - tx, j - tx] if i >= tx else zero(b.w)


@inline
def add_observation(b: Backward, f: Filter, noise: Lane) -> None:
    """W ← W + H̄ᴴ H̄ / N0 and Wm ← Wm + H̄ᴴ y / N0."""
    add_hermitian_product(b.w, 1 / noise, f.h_adjoint, f.h)
    add_product(b.wm, 1 / noise, f.h_adjoint, f.y)

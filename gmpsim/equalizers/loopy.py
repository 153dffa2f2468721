"""Gaussian message passing on the graph with one factor for each received sample.

A factor joins the symbols that reach its sample, so the graph has cycles. With (m, v) each symbol's
belief without this factor, it tells the symbol behind the tap h:

    σ² = N0 + Σ |h'|² v'     w = |h|²/σ²     ξ = conj(h) (y − Σ h' m')/σ²     over the other symbols

Factors are renewed one after another, forward and backward in turn. If the messages converge, the
posterior means are LMMSE's; the variances are not (Weiss and Freeman, 2001).
"""

import numpy as np
from numpy.typing import NDArray

from gmpsim.baseband import Observation, at_time
from gmpsim.equalizers.matched import FrontEnd
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import (
    Rows,
    Step,
    conj,
    dot,
    in_turn,
    inline,
    kernel,
    local,
    maximum,
    muladd,
    unrolled,
    where,
    zero,
)

_RUNAWAY = 1e8
"""A factor whose residual has a larger square is diverging, and keeps its messages as they are."""


@kernel
def _to_natural(prior: Gaussian, out: Message) -> None:
    for i in range(len(prior.mean)):
        w = out.precision[i] = 1 / prior.variance[i]
        out.weighted[i] = prior.mean[i] * w


@inline
def renew_factor(
    channel: Observation,
    time: int,
    r: int,
    delays: Rows,
    prior: Message,
    share: float,
    edges: Message,
    total: Message,
) -> None:
    """`edges` has this factor's messages, [(delay, tx)]. A new one replaces a `share` of each."""
    taps, tx, noise = at_time(channel.taps, time), channel.taps.shape[3], channel.noise[0]
    count = edges.weighted.shape[0]
    heard, leaked = local(edges.weighted, count), local(edges.precision, count)
    rest, spread = channel.received[time, r] + zero(heard), noise
    for edge in unrolled(count):
        delay, t = delays[edge // tx], edge % tx
        i = (time - delay) * tx + t
        if 0 <= i < len(prior.weighted):
            h = taps[delay, r, t]
            v = 1 / (maximum(total.precision[i] - edges.precision[edge], 0) + prior.precision[i])
            m = (total.weighted[i] - edges.weighted[edge] + prior.weighted[i]) * v
            heard[edge], leaked[edge] = h * m, dot(h, h) * v
            rest, spread = rest - heard[edge], spread + leaked[edge]
    step = where(dot(rest, rest) < _RUNAWAY * spread, share, zero(leaked))
    for edge in unrolled(count):
        delay, t = delays[edge // tx], edge % tx
        i = (time - delay) * tx + t
        if 0 <= i < len(prior.weighted):
            h, scale = taps[delay, r, t], 1 / maximum(spread - leaked[edge], noise)
            xi = muladd(conj(h) * scale, rest + heard[edge], -edges.weighted[edge]) * step
            w = muladd(dot(h, h), scale, -edges.precision[edge]) * step
            edges.weighted[edge] += xi
            total.weighted[i] += xi
            edges.precision[edge] += w
            total.precision[i] += w


@kernel
def pass_gaussians(
    channel: Observation,
    delays: Rows,
    prior: Message,
    passes: int,
    share: float,
    edges: Message,
    total: Message,
) -> None:
    times, rx = channel.received.shape
    for sweep in range(passes):
        for step in range(times):
            time = times - 1 - step if sweep & 1 else step
            for r in range(rx):
                own = Message(edges.weighted[time, r], edges.precision[time, r])
                renew_factor(channel, time, r, delays, prior, share, own, total)


def loopy_equalizer(
    front: FrontEnd,
    delays: NDArray[np.int64],
    prior: Gaussian,
    out: Message,
    passes: int,
    damping: float,
) -> tuple[Step, Step]:
    """The step that goes on from the last one's messages, and the step that forgets them."""
    lanes, channel = front.lanes, front.like_symbols
    shape = (*channel.received.shape, len(delays) * front.layout.shape.tx)
    edges = Message(lanes.zeros(front.kind, *shape), lanes.real(*shape))
    natural = Message.empty(lanes, front.kind, front.layout.slots)
    options = (np.int64(passes), 1.0 - damping)

    def forget() -> None:
        for array in (*edges, *out):
            array.fill(0)

    sweep = pass_gaussians.bind(channel, np.array(delays), natural, *options, edges, out)
    return in_turn(_to_natural.bind(prior, natural), sweep), forget

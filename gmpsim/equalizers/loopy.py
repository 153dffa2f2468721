"""Gaussian message passing on the graph with one factor for each received sample.

A factor joins the symbols that reach its sample, so the graph has cycles. With (m, v) each symbol's
belief without this factor, it tells the symbol behind the tap h:

    σ² = N0 + Σ |h'|² v'     w = |h|²/σ²     ξ = conj(h) (y − Σ h' m')/σ²     over the other symbols

Factors are updated one after another, forward and backward in turn. If the messages converge, the
posterior means are LMMSE's; the variances are not (Weiss and Freeman, 2001).
"""

import numpy as np

from gmpsim.baseband import Observation, at_time
from gmpsim.equalizers.effective import BandedChannel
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
def update_factor(
    observation: Observation,
    time: int,
    r: int,
    delays: Rows,
    prior: Message,
    share: float,
    edges: Message,
    total: Message,
) -> None:
    """`edges` has this factor's messages, [(delay, tx)]. A new one replaces a `share` of each."""
    taps, tx, noise = (
        at_time(observation.taps, time),
        observation.taps.shape[3],
        observation.noise[0],
    )
    count = edges.weighted.shape[0]
    signal, interference = local(edges.weighted, count), local(edges.precision, count)
    rest, spread = observation.received[time, r] + zero(signal), noise
    for edge in unrolled(count):
        delay, t = delays[edge // tx], edge % tx
        i = (time - delay) * tx + t
        if 0 <= i < len(prior.weighted):
            h = taps[delay, r, t]
            v = 1 / (maximum(total.precision[i] - edges.precision[edge], 0) + prior.precision[i])
            m = (total.weighted[i] - edges.weighted[edge] + prior.weighted[i]) * v
            signal[edge], interference[edge] = h * m, dot(h, h) * v
            rest, spread = rest - signal[edge], spread + interference[edge]
    step = where(dot(rest, rest) < _RUNAWAY * spread, share, zero(interference))
    for edge in unrolled(count):
        delay, t = delays[edge // tx], edge % tx
        i = (time - delay) * tx + t
        if 0 <= i < len(prior.weighted):
            h, scale = taps[delay, r, t], 1 / maximum(spread - interference[edge], noise)
            xi = muladd(conj(h) * scale, rest + signal[edge], -edges.weighted[edge]) * step
            w = muladd(dot(h, h), scale, -edges.precision[edge]) * step
            edges.weighted[edge] += xi
            total.weighted[i] += xi
            edges.precision[edge] += w
            total.precision[i] += w


@kernel
def pass_gaussians(
    observation: Observation,
    delays: Rows,
    prior: Message,
    passes: int,
    share: float,
    edges: Message,
    total: Message,
) -> None:
    sample_count, rx = observation.received.shape
    for sweep in range(passes):
        for step in range(sample_count):
            time = sample_count - 1 - step if sweep & 1 else step
            for r in range(rx):
                factor_edges = Message(edges.weighted[time, r], edges.precision[time, r])
                update_factor(observation, time, r, delays, prior, share, factor_edges, total)


def loopy_equalizer(
    channel: BandedChannel,
    prior: Gaussian,
    out: Message,
    passes: int,
    damping: float,
) -> tuple[Step, Step]:
    """The step that goes on from the last one's messages, and the step that forgets them."""
    lanes, observation, delays = channel.lanes, channel.like_symbols, channel.support
    shape = (*observation.received.shape, len(delays) * channel.shape.tx)
    edges = Message(lanes.zeros(channel.symbol_kind, *shape), lanes.real(*shape))
    natural = Message.empty(lanes, channel.symbol_kind, channel.symbol_count)
    options = (np.int64(passes), 1.0 - damping)

    def forget() -> None:
        for array in (*edges, *out):
            array.fill(0)

    sweep = pass_gaussians.bind(observation, np.array(delays), natural, *options, edges, out)
    return in_turn(_to_natural.bind(prior, natural), sweep), forget

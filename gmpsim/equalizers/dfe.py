"""The unbiased MMSE decision-feedback equalizer, with filters as long as the frame.

Symbols are decided in order of time, then of antenna. Each is estimated with the earlier ones taken
as known and the later ones as Gaussian. So the later ones are eliminated first, as in `fast`, but
from the frame's end. What that leaves in a symbol's row is its feedback filter.
"""

import numpy as np

from gmpsim.equalizers.effective import BandedChannel
from gmpsim.equalizers.elimination import Work, eliminate_symbol
from gmpsim.modem import Constellation, Gaussian, Message
from gmpsim.modem.weights import nearest_level
from gmpsim.simd import (
    LaneArray,
    Rows,
    Step,
    conj,
    in_turn,
    kernel,
    muladd,
    unrolled,
)


@kernel
def _mirror(gram: Rows, mirrored: Rows) -> None:
    """The band of the frame in reverse. What wraps round couples only to silence."""
    rows = len(gram)
    for row in range(rows):
        for a in range(gram.shape[1]):
            mirrored[row, a] = conj(gram[(rows - 1 - row - a) % rows, a])


@kernel
def _feed_forward(mirrored: Rows, output: Rows, prior: Gaussian, work: Work) -> None:
    band, phase = work.factor.shape[1], 0
    for step in range(len(output)):
        i = len(output) - 1 - step
        eliminate_symbol(
            work, band + step, mirrored[phase], output[i], prior.mean[i], prior.variance[i]
        )
        phase = phase + 1 if phase + 1 < len(mirrored) else 0


@kernel
def _feed_back(
    levels: Rows, work: Work, known: Rows, out: Message, output: Rows, decided: Rows, is_open: Rows
) -> None:
    """Symbols that are open get decided. `output` and `decided` are ξ and `known`, by axis."""
    band, symbols = work.factor.shape[1], len(known)
    for i in range(symbols):
        row = band + symbols - 1 - i
        u, rest = work.factor[row], work.residual[row]
        for step in unrolled(band):
            back = band - step  # the latest decision comes last: it is still in flight
            if back < band and back <= i:
                rest = muladd(-u[back], known[i - back], rest)
        out.weighted[i], out.precision[i] = rest, u[0].real
        if is_open[i]:
            for axis in unrolled(output.shape[1]):
                decided[i, axis] = nearest_level(levels, output[i, axis], u[0].real)


def decision_feedback_equalizer(
    channel: BandedChannel,
    points: Constellation,
    sent: LaneArray | None,
    prior: Gaussian,
    out: Message,
) -> Step:
    """With `sent`, the true symbols are fed back in place of the decisions."""
    gram, output = channel.matched
    mirrored = channel.lanes.zeros(gram.kind, *gram.shape)
    work = Work.empty(channel.lanes, channel.matched, gram.shape[1] + len(output))
    decisions = channel.lanes.zeros(channel.symbol_kind, len(output))
    axes = (points.by_axis(out.weighted), points.by_axis(decisions))
    is_open = np.repeat(channel.is_data & (sent is None), channel.shape.tx)
    known = decisions if sent is None else sent
    return in_turn(
        _mirror.bind(gram, mirrored),
        _feed_forward.bind(mirrored, output, prior, work),
        _feed_back.bind(points.table, work, known, out, *axes, is_open.view(np.uint8)),
    )

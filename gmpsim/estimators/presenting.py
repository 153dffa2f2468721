"""An estimate as the observation that any receiver takes.

The pilots' part is taken off the samples, and the taps' error is counted as noise. Where that
error varies in time, each sample and its taps are scaled so that the noise is N0 throughout.
"""

from gmpsim.baseband import Observation
from gmpsim.estimators.belief import Belief, error_at, tap_between
from gmpsim.estimators.model import Model
from gmpsim.simd import Rows, inline, kernel, maximum, muladd, sqrt, unrolled, zero


@inline
def cancel_pilots(taps: Rows, pilots: Rows, time: int, received: Rows) -> None:
    """`pilots` has taps − 1 silent steps first."""
    delays, rx, tx = taps.shape
    for delay in range(delays):
        for t in range(tx):
            pilot = pilots[time + delays - 1 - delay, t]
            for r in range(rx):
                received[r] = muladd(taps[delay, r, t], -pilot, received[r])


@kernel
def present(
    model: Model,
    received: Rows,
    pilots: Rows,
    has_pilots: Rows,
    belief: Belief,
    moves: bool,
    out: Observation,
) -> None:
    """`has_pilots` says of each time of the span whether any pilot reaches it."""
    (_, delays, rx, tx), noise = out.taps.shape, belief.noise[0]
    lead, one = len(received) - len(out.received), zero(out.noise) + 1
    out.noise[0] = noise if moves else noise + belief.errors[0, 0]
    for k in range(len(out.received)):
        time, scale, taps = lead + k, one, out.taps[k if moves else 0]
        if moves:
            error = maximum(error_at(model.grid, belief, time), 0) + model.floor * tx
            scale = sqrt(noise / (noise + error))
        if moves or k == 0:
            knot, along = model.grid.interval[time], model.grid.along[time]
            for delay in range(delays):
                for r in range(rx):
                    for t in unrolled(tx):
                        tap = tap_between(belief.taps, knot, along, delay, r, t)
                        taps[delay, r, t] = tap * scale
        for r in range(rx):
            out.received[k, r] = received[time, r] * scale
        if has_pilots[time]:
            cancel_pilots(taps, pilots, time, out.received[k])

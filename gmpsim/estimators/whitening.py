"""From an estimate at the knots to taps for every sample, in white noise.

The taps' error is counted as noise. Where that error varies in time, each sample and its taps are
scaled so that the noise is N0 throughout.
"""

from gmpsim.baseband import Observation
from gmpsim.estimators.model import Model
from gmpsim.estimators.tap_posterior import TapPosterior, error_at, tap_between
from gmpsim.simd import Lane, Rows, inline, kernel, maximum, sqrt, unrolled, zero


@inline
def _interpolate(model: Model, posterior: TapPosterior, time: int, scale: Lane, taps: Rows) -> None:
    delays, rx, tx = taps.shape
    knot, along = model.grid.interval[time], model.grid.along[time]
    for delay in range(delays):
        for r in range(rx):
            for t in unrolled(tx):
                taps[delay, r, t] = tap_between(posterior.taps, knot, along, delay, r, t) * scale


@kernel
def whiten(
    model: Model,
    samples: Rows,
    posterior: TapPosterior,
    varies: bool,
    scales: Rows,
    out: Observation,
) -> None:
    """`samples` are those of the whole frame, and `scales` and `out` are for its burst."""
    _, _, rx, tx = out.taps.shape
    noise = posterior.noise[0]
    preamble_samples = len(samples) - len(out.received)
    scale = zero(out.noise) + 1
    if varies:
        out.noise[0] = noise
    else:
        out.noise[0] = noise + posterior.errors[0, 0]
        _interpolate(model, posterior, preamble_samples, scale, out.taps[0])
    for k in range(len(out.received)):
        time = preamble_samples + k
        if varies:
            error = maximum(error_at(model.grid, posterior, time), 0) + model.floor * tx
            scale = scales[k] = sqrt(noise / (noise + error))
            _interpolate(model, posterior, time, scale, out.taps[k])
        for r in range(rx):
            out.received[k, r] = samples[time, r] * scale

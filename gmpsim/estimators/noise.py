"""Estimating N0 from what the estimated taps leave unexplained."""

from gmpsim.estimators.model import Model
from gmpsim.estimators.tap_posterior import (
    SoftFrame,
    TapPosterior,
    error_at,
    interference_at,
    tap_between,
)
from gmpsim.simd import Lane, Rows, dot, inline, kernel, maximum, muladd, zero

_FIRST_GUESS = 0.01
"""Of the received power. From a low guess, the pilots decide the first step."""
_LEAST = 1e-13


@kernel
def guess_noise(received: Rows, noise: Rows) -> None:
    total = zero(noise)
    for time in range(len(received)):
        for r in range(received.shape[1]):
            total += dot(received[time, r], received[time, r])
    noise[0] = maximum(total * (_FIRST_GUESS / (len(received) * received.shape[1])), _LEAST)


@inline
def residual_power(model: Model, frame: SoftFrame, taps: Rows, time: int) -> Lane:
    (_, delays, rx, tx), total = taps.shape, zero(frame.variance)
    knot, along = model.grid.interval[time], model.grid.along[time]
    for r in range(rx):
        rest = frame.received[time, r]
        for delay in range(delays):
            for t in range(tx):
                tap = tap_between(taps, knot, along, delay, r, t)
                rest = muladd(-tap, frame.mean[time + delays - 1 - delay, t], rest)
        total += dot(rest, rest)
    return total / rx


@kernel
def update_noise(model: Model, frame: SoftFrame, posterior: TapPosterior) -> None:
    """One step of Fisher's scoring on E|residual|² = (N0 + interference) × (1 − leverage).

    The leverage is the part of its own noise that the fit has absorbed. Observations of uncertain
    symbols count for less than Fisher would have it: their interference is known only as well as
    the taps are, and that error does not average out.
    """
    noise, (_, delays, _, tx) = posterior.noise[0], posterior.taps.shape
    excess = information = zero(posterior.noise)
    for run in range(len(model.runs)):
        for time in range(model.runs[run, 0], model.runs[run, 1]):
            known = zero(posterior.noise)
            for delay in range(delays):
                for t in range(tx):
                    mean = frame.mean[time + delays - 1 - delay, t]
                    known = muladd(dot(mean, mean), model.share[delay] / tx, known)
            interference = interference_at(model.grid, frame, posterior, time)
            variance = noise + interference + model.misfit * tx
            free = maximum(1 - known * error_at(model.grid, posterior, time) / variance, 0.01)
            purity = (noise / variance) * (noise / variance)
            deviation = residual_power(model, frame, posterior.taps, time) - variance * free
            excess = muladd(purity * purity, deviation, excess)
            information = muladd(purity * purity, free, information)
    updated = noise + excess / maximum(information, 1e-30)
    posterior.noise[0] = maximum(updated, maximum(noise * 0.03, _LEAST))

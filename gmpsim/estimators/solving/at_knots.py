"""Evaluating the estimated taps, their errors and their powers at one knot.

Each `basis` here holds the values of the basis functions at a knot, with shape [group, function].
"""

from gmpsim.estimators.model import Model
from gmpsim.estimators.solving.work import add_scaled, clear
from gmpsim.simd import Lane, Rows, dot, inline, local, maximum, muladd, unrolled, zero


@inline
def write_taps(model: Model, posterior_mean: Rows, basis: Rows, taps: Rows) -> None:
    """Write ĥ[delay, r, t] = Σₛ mixing[s, delay] Σ_q basis[group of s, q] ŵ[(s, t), r, q]."""
    delays, rx, tx = taps.shape
    for delay in range(delays):
        for r in range(rx):
            clear(taps[delay, r])
    for source in range(len(model.mixing)):
        functions = basis[model.group[source]]
        for r in range(rx):
            for t in range(tx):
                gain = zero(taps)
                for q in unrolled(functions.shape[0]):
                    gain = muladd(posterior_mean[source * tx + t, r, q], functions[q], gain)
                for delay in range(model.reach[source, 0], model.reach[source, 1]):
                    mixing = model.mixing[source, delay]
                    taps[delay, r, t] = muladd(gain, mixing, taps[delay, r, t])


@inline
def write_errors(pooled_covariance: Rows, basis: Rows, next_basis: Rows, errors: Rows) -> None:
    """Write the taps' total error variance, and the covariance with the error at the next knot.

    With the pooled covariance P, and the basis values f here and f′ at the next knot, these are
    fᵀ P conj(f) and Re(fᵀ P conj(f′)).
    """
    groups = len(pooled_covariance)
    projected = local(pooled_covariance, pooled_covariance.shape[3])
    variance = covariance = zero(pooled_covariance)
    for h in range(groups):
        clear(projected)
        for g in range(groups):
            for q in range(len(projected)):
                add_scaled(projected, basis[g, q], pooled_covariance[g, h, q])
        for p in unrolled(projected.shape[0]):
            variance = muladd(projected[p], basis[h, p].conjugate(), variance)
            covariance = muladd(projected[p], next_basis[h, p].conjugate(), covariance)
    errors[0] = maximum(variance.real, 0)
    errors[1] = covariance.real


@inline
def write_powers(power_profile: Rows, taps: Rows, error_variance: Lane, powers: Rows) -> None:
    """Write E|h|² = |ĥ|² + var(h) for each delay and transmit antenna, as a mean over rx.

    Only the total error variance is known, so it is shared out by the power delay profile.
    """
    delays, rx, tx = taps.shape
    for delay in range(delays):
        for t in range(tx):
            energy = zero(powers)
            for r in range(rx):
                energy += dot(taps[delay, r, t], taps[delay, r, t])
            tap_variance = error_variance * (power_profile[delay] / tx)
            powers[delay, t] = muladd(energy, 1 / rx, tap_variance)

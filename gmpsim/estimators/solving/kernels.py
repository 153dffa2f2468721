"""The solver's entry points."""

from gmpsim.estimators.model import Model
from gmpsim.estimators.solving.at_knots import write_errors, write_powers, write_taps
from gmpsim.estimators.solving.cholesky import factorize
from gmpsim.estimators.solving.normal_equations import build_normal_equations
from gmpsim.estimators.solving.posterior import (
    excess_residual_power,
    write_pooled_covariance,
    write_posterior_mean,
)
from gmpsim.estimators.solving.work import Work
from gmpsim.estimators.tap_posterior import TapPosterior
from gmpsim.simd import Rows, kernel

_TAP_ERROR_FRACTION = 0.5
"""The fraction of the excess residual power that is attributed to the taps, not the symbols."""


@kernel
def solve(
    model: Model, sums: Rows, totals: Rows, is_symmetric: bool, work: Work, posterior: TapPosterior
) -> None:
    """Write the taps, their errors and their powers at every knot to `posterior`.

    Args:
        sums: The correlations of the regressors and observations, shape [interval, pair, 3].
        totals: The observations' energy, precision and number, shape [interval, 3].
        is_symmetric: Whether all sources have one real basis. Each block of AᴴA is then symmetric,
            and only half of it is computed.
    """
    last_index = len(model.basis) - 1
    for window in range(len(model.windows)):
        first_knot = model.windows[window, 0]
        build_normal_equations(model, sums, first_knot, is_symmetric, work)
        factorize(work)
        write_posterior_mean(work)
        write_pooled_covariance(model, work)
        work.excess_residual[window] = excess_residual_power(totals, first_knot, work)

        # Windows overlap, and each writes only the knots in its middle.
        for knot in range(model.windows[window, 1], model.windows[window, 2]):
            index = knot - first_knot
            basis = model.basis[index]
            next_basis = model.basis[min(index + 1, last_index)]
            taps = posterior.taps[knot]
            write_taps(model, work.posterior_mean, basis, taps)
            write_errors(work.pooled_covariance, basis, next_basis, posterior.errors[knot])
            write_powers(model.share, taps, posterior.errors[knot, 0], posterior.powers[knot])


@kernel
def add_excess_residual(windows: Rows, excess_residual: Rows, errors: Rows) -> None:
    """Add part of each window's excess residual power to its taps' error variance and covariance.

    A decoder that fails gives overconfident soft symbols. They shrink the estimated taps while the
    posterior variance falls, so the equalizer becomes overconfident too. Without this correction,
    the loop diverges.
    """
    for window in range(len(windows)):
        extra_variance = excess_residual[window] * _TAP_ERROR_FRACTION
        for knot in range(windows[window, 1], windows[window, 2]):
            errors[knot, 0] += extra_variance
            errors[knot, 1] += extra_variance

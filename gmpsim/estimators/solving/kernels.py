"""The solver's entry points."""

from gmpsim.estimators.linking import NONE
from gmpsim.estimators.model import Model
from gmpsim.estimators.solving.at_knots import write_errors, write_powers, write_taps
from gmpsim.estimators.solving.cholesky import factorize
from gmpsim.estimators.solving.messages import add_message, log_likelihood, write_message
from gmpsim.estimators.solving.normal_equations import Stretch, build_normal_equations
from gmpsim.estimators.solving.posterior import (
    excess_residual_power,
    write_pooled_covariance,
    write_posterior_mean,
)
from gmpsim.estimators.solving.work import Work
from gmpsim.estimators.tap_posterior import TapPosterior
from gmpsim.simd import Rows, inline, kernel, zero

_TAP_ERROR_FRACTION = 0.5
"""The fraction of the excess residual power that is attributed to the taps, not the symbols."""
_PRIOR_PRECISION = 1
"""The prior contributes I to the normal equations, so no pivot is less."""


@inline
def write_kept_knots(
    model: Model, window: int, basis: Rows, first_row: int, work: Work, posterior: TapPosterior
) -> None:
    """Windows overlap, and each writes only the knots in its middle."""
    write_pooled_covariance(model, work)
    for knot in range(model.windows[window, 1], model.windows[window, 2]):
        index = first_row + knot - model.windows[window, 0]
        next_basis = basis[min(index + 1, first_row + len(model.basis) - 1)]
        taps = posterior.taps[knot]
        write_taps(model, work.posterior_mean, basis[index], taps)
        write_errors(work.pooled_covariance, basis[index], next_basis, posterior.errors[knot])
        write_powers(model.share, taps, posterior.errors[knot, 0], posterior.powers[knot])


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
    for window in range(len(model.windows)):
        first_knot = model.windows[window, 0]
        stretch = Stretch(first_knot, len(model.basis), 0)
        build_normal_equations(model, model.basis, sums, stretch, is_symmetric, work)
        factorize(work, _PRIOR_PRECISION)
        write_posterior_mean(work)
        work.excess_residual[window] = excess_residual_power(totals, first_knot, zero(totals), work)
        write_kept_knots(model, window, model.basis, 0, work, posterior)


@kernel
def solve_linked(
    model: Model,
    sums: Rows,
    totals: Rows,
    is_symmetric: bool,
    ridge: float,
    messages: Rows,
    work: Work,
    posterior: TapPosterior,
) -> None:
    """As `solve`, but each window also uses all observations before it and after it.

    Args:
        messages: One for each window, each of the shape of `work.augmented`.
    """
    links, knots = model.links, len(model.basis)
    for task in range(len(links.tasks)):
        window, first, last = links.tasks[task, 0], links.tasks[task, 1], links.tasks[task, 2]
        incoming, transition = (links.tasks[task, 3], links.tasks[task, 4]), links.tasks[task, 5]
        first_knot = model.windows[window, 0] + first
        stretch = Stretch(first_knot, last - first + 1, window * knots + first)
        build_normal_equations(model, links.bases, sums, stretch, is_symmetric, work)
        for message in incoming:
            if message != NONE:
                add_message(messages[message], work)
        factorize(work, _PRIOR_PRECISION)
        write_posterior_mean(work)
        if transition != NONE:
            write_message(model, transition, ridge, work, messages[links.tasks[task, 6]])
            continue
        outside = zero(totals)
        for message in incoming:
            if message != NONE:
                outside += log_likelihood(messages[message], work)
        work.excess_residual[window] = excess_residual_power(totals, first_knot, outside, work)
        write_kept_knots(model, window, links.bases, stretch.first_row, work, posterior)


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

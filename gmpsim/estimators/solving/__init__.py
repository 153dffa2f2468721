"""LMMSE estimation of the taps at the knots, and of their errors, one window at a time.

Within a window, the observations y of one receive antenna follow the Bayesian linear model

    y = A w + n,        w ~ CN(0, I),        n ~ CN(0, I).

w holds the coefficients of the basis expansion of the taps. A column of A is the soft symbols
filtered by one source, times one basis function. Each observation has been divided by the standard
deviation of its noise and interference. All receive antennas share A.

    normal_equations.py   (I + AᴴA) ŵ = b,  with b = Aᴴy
    cholesky.py           I + AᴴA = UᴴU,  X = U⁻ᴴ,  z = X b
    posterior.py          the mean ŵ = Xᴴz, the covariance C = XᴴX, and the excess residual power
    at_knots.py           the taps, their error variances and their powers, from ŵ and C
    messages.py           what the observations outside a window add, if the windows are linked

kernels.py has the entry points, and work.py has their arrays.
"""

from gmpsim.estimators.solving.kernels import add_excess_residual, solve, solve_linked
from gmpsim.estimators.solving.work import Work

__all__ = ["Work", "add_excess_residual", "solve", "solve_linked"]

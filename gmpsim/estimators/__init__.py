"""Estimating the taps from pilots and soft symbols, in time linear in the frame's length.

A pilot is a symbol whose prior variance is 0. With each symbol's mean m and variance v,

    y[k] = Σ_l h[k,l] m[k−l] + a noise of variance N0 + Σ_l |h[k,l]|² v[k−l]

and one LMMSE estimator of h serves the first iteration and every later one. For quasi-static taps
and a preamble it has a closed form, which `preamble` uses.
"""

from gmpsim.estimators.estimator import Estimator
from gmpsim.estimators.model import Knots
from gmpsim.estimators.preamble import preamble_estimator

__all__ = ["Estimator", "Knots", "preamble_estimator"]

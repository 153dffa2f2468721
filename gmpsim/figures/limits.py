"""Shannon's limit of a simulated link, from theory and from the rates that its run measured."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from gmpsim.errors import InputError
from gmpsim.results.curves import Curve
from gmpsim.results.rates import RateCurve
from gmpsim.results.record import GAUSSIAN, UNIFORM
from gmpsim.theory import StoredLink
from gmpsim.theory.limits import Limit, gaussian_limit, memoryless_limit


def _interpolation_error_db(curve: RateCurve, bits: float, esn0_db: float) -> float:
    """A rate is concave in the linear SNR, so a chord passes `bits` to the right of the truth.

    The distance to there is taken for the error on either side.
    """
    after = int(np.argmax(curve.rate > bits))
    either_side = slice(after - 1, after + 1)
    on_chord = np.interp(bits, curve.rate[either_side], 10 ** (curve.esn0_db[either_side] / 10))
    return abs(10 * math.log10(on_chord) - esn0_db)


def _crossing(curve: RateCurve | None, bits: float) -> Limit | None:
    """Where a measured rate and its interval pass `bits`. An end beyond the points is infinite."""
    if curve is None or math.isnan(esn0_db := curve.snr_at(bits)):
        return None
    low, high = (
        dataclasses.replace(curve, rate=limit).snr_at(bits)
        for limit in (curve.rate_high, curve.rate_low)
    )
    low, high = -math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high
    margin = _interpolation_error_db(curve, bits, esn0_db)
    return Limit(esn0_db, min(low, esn0_db) - margin, max(high, esn0_db) + margin)


def shannon(curve: Curve, rates: Sequence[RateCurve]) -> dict[str, Limit]:
    """Return the Es/N0 at which the link's rate becomes achievable, by the kind of input.

    That of uniform inputs is given only if the case has measured `rates` for them. It comes from
    quadrature where no symbols interfere, and otherwise from where those rates pass the link's.
    """
    link = StoredLink(curve.settings)
    channel = link.channel
    per_symbol = link.data_bits(10 ** ((curve.esn0_db[0] - curve.ebn0_db[0]) / 10))
    bits = round(per_symbol * channel.shape.tx, 12)  # no SNR reaches an uncoded link's whole bits
    measured = {rate.measure: rate for rate in rates if rate.settings is curve.settings}

    gaussian = gaussian_limit(link, bits) or _crossing(measured.get(GAUSSIAN), bits)
    if gaussian is None:
        needs = f"`rates` at points either side of the link's {bits:.3g} bits a symbol time"
        raise InputError(f"on a time-varying channel with ISI, Shannon's limit needs {needs}")
    limits = {"Gaussian inputs": gaussian}
    if UNIFORM not in measured:
        return limits
    if uniform := memoryless_limit(link, bits) or _crossing(measured[UNIFORM], bits):
        name = link.modulation.type
        if channel.model_error is not None:
            name += ", shortened model"
        # No input beats the Gaussian one, so whatever lies left of it is sampling error.
        limits[name] = Limit(*map(max, uniform, gaussian))
    return limits

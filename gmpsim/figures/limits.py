"""Shannon's limit of a simulated link, from theory and from the rates that its run measured."""

import math
from collections.abc import Sequence

from gmpsim.errors import InputError
from gmpsim.results.curves import Curve
from gmpsim.results.rates import RateCurve
from gmpsim.results.record import GAUSSIAN, UNIFORM
from gmpsim.theory import StoredLink
from gmpsim.theory.limits import ergodic_limit_db


def shannon(curve: Curve, rates: Sequence[RateCurve]) -> dict[str, float]:
    """Return the Es/N0 in dB at which the link's rate becomes achievable, by the kind of input.

    That of uniform inputs is known only if the case's measured `rates` pass through the link's.
    """
    link = StoredLink(curve.settings)
    channel = link.channel
    per_symbol = 10 ** ((curve.esn0_db[0] - curve.ebn0_db[0]) / 10)
    bits = round(per_symbol * channel.shape.tx, 12)  # no SNR reaches an uncoded link's whole bits
    measured = (rate for rate in rates if rate.settings is curve.settings)
    snrs = {rate.measure: rate.snr_at(bits) for rate in measured}
    if not channel.varies or channel.shape.taps == 1:
        snrs[GAUSSIAN] = ergodic_limit_db(link, bits)
    elif math.isnan(snrs.get(GAUSSIAN, math.nan)):
        needs = f"`rates` at points either side of the link's {bits:.3g} bits a symbol time"
        raise InputError(f"on a time-varying channel with ISI, Shannon's limit needs {needs}")
    names = {GAUSSIAN: "Gaussian inputs", UNIFORM: link.modulation.type}
    return {names[key]: snrs[key] for key in names if math.isfinite(snrs.get(key, math.nan))}

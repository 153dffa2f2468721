"""What information theory allows a link: Shannon's limit, and the probability of outage.

Both need the channel's own draws, so they alone among the figures build a block again.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from gmpsim.arrays import Floats
from gmpsim.errors import InputError
from gmpsim.results.curves import Curve
from gmpsim.results.rates import RateCurve
from gmpsim.results.record import GAUSSIAN, UNIFORM
from gmpsim.stats.intervals import effective_errors
from gmpsim.theory import Snr, Theory
from gmpsim.theory.curves import Settings
from gmpsim.theory.gaussian import Modes, fewest_bins

if TYPE_CHECKING:
    from gmpsim.channels import Channel

_DRAWN_VALUES, _FEWEST_DRAWS, _MOST_DRAWS = 2**23, 2**10, 2**20
_FEWEST_EVENTS = 100
"""The outage curve ends where fewer draws than this carry it, and it is less sure than ±20%."""


class _Draws(NamedTuple):
    modes: Modes
    """Of the channels, with their gain."""
    is_exact: bool = True
    """Whether they are all that there are."""
    radii: Floats | None = None
    """The energy of each one's white draws, if the channel is in proportion to them."""
    dimensions: int = 0


def _channel(settings: Settings) -> "Channel":
    from gmpsim.channels import CHANNELS, Channel
    from gmpsim.options import validated

    options = dict(settings["channel"])
    digest = options.pop("sha256", None)
    if ":" in options["type"]:
        raise InputError("drawing results never runs a plug-in, so its channel has no limits")
    try:
        channel = validated(CHANNELS.make, options)
    except InputError as error:
        advice = "; plot from the folder that the run was started in" if digest else ""
        raise InputError(f"this limit needs the channel again: {error}{advice}") from None
    if channel.resolved().get("sha256") != digest:
        raise InputError(f"this limit needs {options['path']}, which has changed since the run")
    assert isinstance(channel, Channel)
    return channel


def _draw(channel: "Channel", settings: Settings) -> _Draws:
    from gmpsim.channels import Deterministic, Fading
    from gmpsim.modem import MODULATIONS, Modulation

    modulation = MODULATIONS.make(settings["modulation"])
    assert isinstance(modulation, Modulation)
    is_real, (taps, rx, tx) = modulation.constellation.kind == "real", channel.shape
    if not isinstance(channel, Fading):
        responses = (
            channel.unit_responses if isinstance(channel, Deterministic) else np.ones((1, 1, 1, 1))
        )
        return _Draws(Modes.of(responses * math.sqrt(channel.gain), is_real))
    size = max(fewest_bins(taps), channel.white_shape[0]) * rx * tx
    count = min(max(_DRAWN_VALUES // size, _FEWEST_DRAWS), _MOST_DRAWS)
    parts = np.random.default_rng(0).normal(0, math.sqrt(0.5), (2, count, *channel.white_shape))
    radii = None if channel.rice else np.square(parts).sum(axis=(0, 2, 3, 4))
    modes = Modes.of(channel.colour(parts[0] + 1j * parts[1]), is_real)
    return _Draws(modes, False, radii, math.prod(channel.white_shape))


def outage(settings: Settings, snr: Snr) -> Theory:
    """The probability that a frame's channel cannot carry the link's rate with Gaussian inputs.

    Rayleigh taps are a direction times a length, whose square has a gamma law. Only the directions
    are sampled, so the curve reaches far down, and is exact for one tap and one transmit antenna.
    """
    channel = _channel(settings)
    if channel.varies:
        raise InputError(
            "outage needs fading that holds still within a frame: no `doppler` or replay"
        )
    draws, bits = _draw(channel, settings), snr.link_bits * channel.shape.tx
    if len(draws.modes.gains) == 1:
        raise InputError("outage needs block fading, but this channel is the same in every frame")
    needed, esn0 = draws.modes.needed_snr(bits), snr.esn0(snr.link_bits)
    if draws.radii is None:
        events = total = np.searchsorted(-np.sort(needed)[::-1], -esn0).astype(float)
    else:
        logs, counts = np.unique(np.log(needed * draws.radii).round(3), return_counts=True)
        chances = special.gammainc(draws.dimensions, np.exp(logs) / esn0[:, None])
        total = chances @ counts
        events = effective_errors(total, chances**2 @ counts)
    is_known = events >= (1 if draws.is_exact else _FEWEST_EVENTS)
    probability = np.where(is_known, total / len(needed), math.nan)
    link = {key: settings[key] for key in ("channel", "modulation")}
    return Theory(f"outage at {bits:.3g} bit{'s' * (round(bits, 3) != 1)}", probability, link)


def shannon(curve: Curve, rates: Sequence[RateCurve]) -> dict[str, float]:
    """The Es/N0 in dB at which the link's rate becomes achievable, by the kind of input.

    That of uniform inputs is known only if the case's measured `rates` pass through the link's.
    """
    channel = _channel(curve.settings)
    per_symbol = 10 ** ((curve.esn0_db[0] - curve.ebn0_db[0]) / 10)
    bits = round(per_symbol * channel.shape.tx, 12)  # no SNR reaches an uncoded link's whole bits
    snrs = {own.measure: own.snr_at(bits) for own in rates if own.settings is curve.settings}
    if not channel.varies or channel.shape.taps == 1:
        modes = _draw(channel, curve.settings).modes.pooled()
        snrs[GAUSSIAN] = 10 * math.log10(modes.needed_snr(bits)[0])
    elif math.isnan(snrs.get(GAUSSIAN, math.nan)):
        needs = f"`rates` at points either side of the link's {bits:.3g} bits a symbol time"
        raise InputError(f"on several taps that move, Shannon's limit needs {needs}")
    names = {GAUSSIAN: "Gaussian inputs", UNIFORM: curve.settings["modulation"]["type"]}
    return {names[key]: snrs[key] for key in names if math.isfinite(snrs.get(key, math.nan))}

"""What information theory allows a link, with its waveform: Shannon's limit, and outage."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from gmpsim.arrays import Array, Floats
from gmpsim.errors import InputError
from gmpsim.theory.constellation import has_quadrature, uniform_rate
from gmpsim.theory.curves import Snr, Theory
from gmpsim.theory.equivalents import UnknownRateError, equivalent_waveform
from gmpsim.theory.gaussian import Modes, fewest_bins
from gmpsim.theory.stored_link import StoredLink
from gmpsim.waveforms import Waveform

_DRAWN_VALUES, _FEWEST_DRAWS, _MOST_DRAWS = 2**23, 2**10, 2**20
_FEWEST_EVENTS = 100
"""The outage curve ends where it rests on fewer draws than this, and is less sure than ±20%."""
_NORMAL_QUANTILE = 1.96
"""Of a 95% interval."""
_WIDEST_GAP_DB = 100
"""A constellation's limit is looked for up to this far right of the Gaussian one."""
_SLOPE_STEP_DB = 0.05


class Limit(NamedTuple):
    """An SNR with its 95% interval, which has no width if nothing was sampled."""

    snr_db: float
    low_db: float
    high_db: float


class _Realisations(NamedTuple):
    modes: Modes
    """The eigenmodes of each realisation, with the channel's gain."""
    is_complete: bool
    """Whether the channel has no other realisations."""
    energies: Floats | None = None
    """The energy of each one's white draws, if the taps are in proportion to those."""
    dimensions: int = 0
    """How many complex white draws make one realisation."""


def _draw_count(values_per_draw: int) -> int:
    return min(max(_DRAWN_VALUES // values_per_draw, _FEWEST_DRAWS), _MOST_DRAWS)


def _gaussian_waveform(link: StoredLink) -> Waveform:
    is_circular = link.modulation.constellation.kind == "complex"
    try:
        return equivalent_waveform(link.waveform, link.channel, is_circular)
    except UnknownRateError as error:
        raise InputError(f"the limits of this link are not known: {error}") from None


def _realisations(link: StoredLink, waveform: Waveform) -> _Realisations:
    channel = link.channel
    taps, rx, tx = channel.shape
    is_real = link.modulation.constellation.kind == "real"
    bins = fewest_bins(taps, waveform)

    def modes_of(responses: Array) -> Modes:
        return Modes.of(responses * math.sqrt(channel.gain), is_real, waveform)

    if (responses := channel.fixed_responses) is not None:
        return _Realisations(modes_of(responses), is_complete=True)

    if (fading := channel.gaussian_fading) is not None:
        count = _draw_count(max(bins, fading.white_shape[0]) * rx * tx)
        parts = np.random.default_rng(0).normal(0, math.sqrt(0.5), (2, count, *fading.white_shape))
        modes = modes_of(fading.colour(parts[0] + 1j * parts[1]))
        energies = None if fading.rice else np.square(parts).sum(axis=(0, 2, 3, 4))
        return _Realisations(modes, False, energies, math.prod(fading.white_shape))

    if channel.varies:
        raise InputError(f"the limits of the time-varying channel {channel.type} are not known")
    count = _draw_count(bins * rx * tx) if channel.is_random else 1
    responses = channel.realise(0, np.arange(count), 1)[:, 0]
    return _Realisations(modes_of(responses), not channel.is_random)


def _ergodic_db(drawn: _Realisations, bits: float) -> float:
    """The Es/N0 at which Gaussian inputs carry `bits` a symbol time, over all realisations."""
    return 10 * math.log10(drawn.modes.pooled().needed_snr(bits)[0])


def _with_interval(
    drawn: _Realisations, esn0_db: float, rates_at: Callable[[float], Floats]
) -> Limit:
    """The mean rate's standard error over the draws, divided by its slope."""
    if drawn.is_complete:
        return Limit(esn0_db, esn0_db, esn0_db)
    rates = rates_at(esn0_db)
    slope = (rates.mean() - rates_at(esn0_db - _SLOPE_STEP_DB).mean()) / _SLOPE_STEP_DB
    margin = float(_NORMAL_QUANTILE * rates.std() / math.sqrt(len(rates)) / slope)
    return Limit(esn0_db, esn0_db - margin, esn0_db + margin)


def gaussian_limit(link: StoredLink, bits: float) -> Limit | None:
    """Return the Es/N0 at which the mean rate of Gaussian inputs is `bits` a symbol time.

    It is None on a time-varying channel with ISI, where only a measured rate tells.
    """
    waveform = _gaussian_waveform(link)
    if link.channel.varies and link.channel.shape.taps > 1:
        return None
    drawn = _realisations(link, waveform)
    esn0_db = _ergodic_db(drawn, bits)
    return _with_interval(drawn, esn0_db, lambda db: drawn.modes.rates(10 ** (db / 10)))


def memoryless_limit(link: StoredLink, bits: float) -> Limit | None:
    """Return the same for the constellation's uniform points, if no symbol meets another.

    It is None if symbols interfere, if the constellation is too large, or if no SNR is enough.
    """
    from scipy.optimize import brentq

    channel, constellation = link.channel, link.modulation.constellation
    waveform = equivalent_waveform(link.waveform, channel, is_circular=False)
    is_flat = channel.shape.taps == 1 and channel.model_error is None
    is_memoryless = channel.shape.tx == 1 and (is_flat or waveform.is_on_subcarriers)
    if not is_memoryless or not has_quadrature(constellation) or bits >= constellation.bits:
        return None
    drawn, rate = _realisations(link, waveform), uniform_rate(constellation)
    gains = drawn.modes.gains / constellation.variance_factor

    def rates_at(esn0_db: float) -> Floats:
        return np.asarray(rate(gains * 10 ** (esn0_db / 10)).mean(axis=1))

    def surplus(esn0_db: float) -> float:
        return float(rates_at(esn0_db).mean() - bits)

    left_db = _ergodic_db(drawn, bits) - 1
    if not surplus(left_db) < 0 < surplus(left_db + _WIDEST_GAP_DB):
        return None
    esn0_db = brentq(surplus, left_db, left_db + _WIDEST_GAP_DB, xtol=1e-4)
    return _with_interval(drawn, esn0_db, rates_at)


def outage(link: StoredLink, snr: Snr) -> Theory:
    """Return the probability that a frame's channel cannot carry the link's rate.

    Rayleigh taps are a direction times a length, whose square has a gamma law. Only the directions
    are sampled, so the curve reaches far down, and is exact for one tap and one transmit antenna.
    """
    if link.channel.varies:
        raise InputError("outage needs quasi-static fading: no `doppler` or replay")
    drawn = _realisations(link, _gaussian_waveform(link))
    if len(drawn.modes.gains) == 1:
        raise InputError("outage needs block fading, but this channel is the same in every frame")
    bits = link.data_bits(snr.link_bits) * link.channel.shape.tx
    needed = drawn.modes.needed_snr(bits)
    esn0 = snr.esn0(snr.link_bits)
    if drawn.energies is None:
        outages = np.searchsorted(-np.sort(needed)[::-1], -esn0).astype(float)
        effective_draws = outages
    else:
        logs, counts = np.unique(np.log(needed * drawn.energies).round(3), return_counts=True)
        chances = special.gammainc(drawn.dimensions, np.exp(logs) / esn0[:, None])
        outages = chances @ counts
        squares = chances**2 @ counts
        effective_draws = outages**2 / np.where(squares > 0, squares, 1)
    is_known = effective_draws >= (1 if drawn.is_complete else _FEWEST_EVENTS)
    probability = np.where(is_known, outages / len(needed), math.nan)
    unit = "bit" if round(bits, 3) == 1 else "bits"
    decided_by = {key: link.settings[key] for key in ("channel", "modulation", "waveform")}
    return Theory(f"outage at {bits:.3g} {unit}", probability, decided_by)

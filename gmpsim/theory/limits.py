"""What information theory allows a link with Gaussian inputs: Shannon's limit, and outage."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from gmpsim.arrays import Floats
from gmpsim.errors import InputError
from gmpsim.theory.curves import Snr, Theory
from gmpsim.theory.gaussian import Modes, fewest_bins
from gmpsim.theory.stored_link import StoredLink

_DRAWN_VALUES, _FEWEST_DRAWS, _MOST_DRAWS = 2**23, 2**10, 2**20
_FEWEST_EVENTS = 100
"""The outage curve ends where it rests on fewer draws than this, and is less sure than ±20%."""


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


def _realisations(link: StoredLink) -> _Realisations:
    channel = link.channel
    taps, rx, tx = channel.shape
    is_real = link.modulation.constellation.kind == "real"
    amplitude = math.sqrt(channel.gain)

    if (responses := channel.fixed_responses) is not None:
        return _Realisations(Modes.of(responses * amplitude, is_real), is_complete=True)

    if (fading := channel.gaussian_fading) is not None:
        count = _draw_count(max(fewest_bins(taps), fading.white_shape[0]) * rx * tx)
        parts = np.random.default_rng(0).normal(0, math.sqrt(0.5), (2, count, *fading.white_shape))
        modes = Modes.of(fading.colour(parts[0] + 1j * parts[1]) * amplitude, is_real)
        energies = None if fading.rice else np.square(parts).sum(axis=(0, 2, 3, 4))
        return _Realisations(modes, False, energies, math.prod(fading.white_shape))

    if channel.varies:
        raise InputError(f"the limits of the time-varying channel {channel.type} are not known")
    count = _draw_count(fewest_bins(taps) * rx * tx) if channel.is_random else 1
    responses = channel.realise(0, np.arange(count), 1)[:, 0]
    return _Realisations(Modes.of(responses * amplitude, is_real), not channel.is_random)


def ergodic_limit_db(link: StoredLink, bits: float) -> float:
    """Return the Es/N0 at which the mean rate over all realisations is `bits` a symbol time."""
    modes = _realisations(link).modes.pooled()
    return 10 * math.log10(modes.needed_snr(bits)[0])


def outage(link: StoredLink, snr: Snr) -> Theory:
    """Return the probability that a frame's channel cannot carry the link's rate.

    Rayleigh taps are a direction times a length, whose square has a gamma law. Only the directions
    are sampled, so the curve reaches far down, and is exact for one tap and one transmit antenna.
    """
    if link.channel.varies:
        raise InputError("outage needs quasi-static fading: no `doppler` or replay")
    drawn = _realisations(link)
    if len(drawn.modes.gains) == 1:
        raise InputError("outage needs block fading, but this channel is the same in every frame")
    bits = snr.link_bits * link.channel.shape.tx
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
    decided_by = {key: link.settings[key] for key in ("channel", "modulation")}
    return Theory(f"outage at {bits:.3g} {unit}", probability, decided_by)

"""A file's paths, each with a gain and a delay, brought to symbol spacing."""

import math
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Floats
from gmpsim.channels.base import MAX_VALUES
from gmpsim.channels.pulse import (
    MAX_SPAN,
    Pulse,
    flat_channel_warnings,
    kept_taps,
    raised_cosine,
    tap_times,
)
from gmpsim.channels.recordings.axes import AXES, Order, in_order
from gmpsim.errors import InputError

SIONNA_AXES = ("batch", "receiver", "rx", "transmitter", "tx", "path", "time")
_MAX_PULSE_SAMPLES = 2**28
_SAMPLES_AT_ONCE = 2**18


class Rays(NamedTuple):
    """Both are [realisation, path, rx, tx]. A delay that an axis shares has the size 1 there."""

    gains: NDArray[Any]
    delays: Floats
    warnings: tuple[str, ...] = ()


def misfit(gains: tuple[int, ...], delays: tuple[int, ...]) -> InputError:
    return InputError(
        f"the delays' shape {delays} does not tell which of {gains} gains each is for"
    )


def from_sionna(gains: NDArray[Any], delays: Floats, time_varying: bool = False) -> Rays:
    """Sionna's `(a, tau)`. Its ray tracer leaves out the batch.

    If the channel is `time_varying`, the time steps of each batch share one row of delays.
    """
    error = misfit(gains.shape, delays.shape)
    if gains.ndim < len(SIONNA_AXES):
        gains, delays = gains[None], delays[None]
    batch, receivers, rx, transmitters, tx, paths, snapshots = gains.shape
    if delays.shape == (batch, receivers, transmitters, paths):
        delays = delays[:, :, None, :, None]
    elif delays.shape != gains.shape[:-1]:
        raise error
    if receivers * transmitters > 1:
        delays = np.broadcast_to(delays, gains.shape[:-1])
    gains = gains.transpose(0, 6, 5, 1, 2, 3, 4).reshape(
        batch * snapshots, paths, receivers * rx, -1
    )
    delays = delays.transpose(0, 5, 1, 2, 3, 4)
    delays = delays.reshape(batch, paths, math.prod(delays.shape[2:4]), -1)
    warnings = []
    if snapshots > 1 and not time_varying:
        warnings.append(
            f"each of its {snapshots:,} time steps is a realisation of a quasi-static channel"
        )
    if receivers * transmitters > 1:
        warnings.append(
            f"its {receivers} × {transmitters} receivers and transmitters are joined into one link "
            f"of {receivers * rx} rx and {transmitters * tx} tx"
        )
    if not time_varying:
        delays = np.repeat(delays, snapshots, axis=0)
    return Rays(gains, delays, tuple(warnings))


def fitting_axes(sizes: dict[str, int], axes: Order, shape: tuple[int, ...]) -> list[Order]:
    """Each choice among the gains' axes, in their order, that delays of this shape may have."""
    return [
        choice
        for choice in combinations([axis for axis in axes if sizes[axis] > 1], len(shape))
        if tuple(map(sizes.get, choice)) == shape and ("tap" in choice or sizes["tap"] == 1)
    ]


def match_delays(gains: NDArray[Any], axes: Order, delays: Floats, named: Order | None) -> Rays:
    """The delays have some of the axes of the arranged gains, in the order that the file has."""
    sizes = dict(zip(AXES, gains.shape, strict=True))
    shape = delays.shape
    if named is None:
        delays = delays.squeeze()
        fits = fitting_axes(sizes, axes, delays.shape)
        if not fits and delays.ndim == 2:  # as MATLAB's lists of paths often lie the other way
            pair = ("realisation", "tap")
            fits = [p for p in (pair, pair[::-1]) if tuple(map(sizes.get, p)) == delays.shape]
        fits = [choice for choice in fits if "realisation" in choice] or fits
        named = fits[0] if len(fits) == 1 else None
    if named is not None:
        delays = in_order(delays, named)
        if all(
            delay_size in (1, size)
            for delay_size, size in zip(delays.shape, gains.shape, strict=True)
        ):
            return Rays(gains, delays)
    raise misfit(tuple(sizes[axis] for axis in axes), shape)


def _lags(rays: Rays, symbol_rate: float) -> Floats:
    """Return the excess delays in symbols. A path without gain is only padding."""
    shared = tuple(axis for axis in (2, 3) if rays.delays.shape[axis] == 1)
    is_present = (rays.gains != 0).any(axis=shared, keepdims=True)
    if len(rays.delays) == 1:
        is_present = is_present.any(axis=0, keepdims=True)
    if (is_present & ~np.isfinite(rays.delays)).any():
        raise InputError("its delays hold NaN or infinity")
    earliest = np.where(is_present, rays.delays, np.inf).min(axis=(1, 2, 3), keepdims=True)
    return np.where(is_present, (rays.delays - earliest) * symbol_rate, 0)


def sample(rays: Rays, pulse: Pulse) -> tuple[NDArray[np.complex128], list[str]]:
    """Return h[l] = Σ_p a_p g(l − (τ_p − min τ) · symbol_rate) for the raised cosine g.

    The weak taps at either end are dropped, by their energy over all realisations. Any warnings
    come second.
    """
    lags = _lags(rays, pulse.symbol_rate)
    if (span := float(lags.max())) > MAX_SPAN:
        problem = f"the paths span {span:.3g} symbols, over the limit of {MAX_SPAN}"
        raise InputError(f"{problem}; delays are in seconds, unless named as in delay_ns")
    tap_delays = tap_times(span)
    count, _, rx, tx = rays.gains.shape
    shape = count, len(tap_delays), rx, tx
    if math.prod(shape) > MAX_VALUES or lags.size * len(tap_delays) > _MAX_PULSE_SAMPLES:
        raise InputError(
            f"{count:,} realisations are too many to sample at {len(tap_delays)} taps each; the "
            f"limits are {MAX_VALUES:,} taps in all, and {_MAX_PULSE_SAMPLES:,} for delays × taps"
        )
    taps = np.zeros(shape, complex)
    path_step = max(1, _SAMPLES_AT_ONCE // (lags[0, 0].size * len(tap_delays)))
    step = count if len(lags) == 1 else max(1, path_step // lags.shape[1])
    for first in range(0, count, step):
        for path in range(0, lags.shape[1], path_step):
            part = np.s_[first : first + step, path : path + path_step]
            pulses = raised_cosine(tap_delays - lags[part][..., None], pulse.rolloff)
            taps[part[0]] += np.einsum("nprt,nprtl->nlrt", rays.gains[part], pulses)
    energy = np.array([np.vdot(tap, tap).real for tap in taps.swapaxes(0, 1)])
    if not 0 < energy.sum() < np.inf:
        return taps, []  # the check of every deterministic channel's energy refuses it
    return taps[:, kept_taps(energy / energy.sum(), pulse.kept_energy)], flat_channel_warnings(span)

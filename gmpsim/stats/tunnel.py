"""Where the tunnel of an EXIT chart opens, from transfer curves measured frame by frame."""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy import special

from gmpsim.arrays import Floats
from gmpsim.stats.decibels import SnrInterval
from gmpsim.stats.intervals import TAIL

LEVELS = np.linspace(0, 1, 21)
"""Of prior information. An equalizer's curve is smooth enough to be known from these."""
RESOLUTION_DB = 1 / 128
_STRIDE_DB = 2.0
_FINEST_LEVEL = 3e-4
_LARGEST_RISE, _LARGEST_RISE_AT_TARGET = 0.04, 0.002
_UNSEEN_QUANTILE = 0.998


def refined_curve(measure: Callable[[Floats], Floats], target: float) -> tuple[Floats, Floats]:
    """A decoder's levels and values [level, frame], dense where it is steep or meets the target."""
    levels, values = LEVELS, measure(LEVELS)
    while True:
        mean = values.mean(axis=1)
        near_target = (mean[1:] > 2 * target - 1) & (mean[:-1] < (1 + target) / 2)
        allowed = np.where(near_target, _LARGEST_RISE_AT_TARGET, _LARGEST_RISE)
        coarse = np.flatnonzero((np.diff(mean) > allowed) & (np.diff(levels) > _FINEST_LEVEL))
        if not len(coarse):
            return levels, values
        added = (levels[coarse] + levels[coarse + 1]) / 2
        values = np.insert(values, coarse + 1, measure(added), axis=0)
        levels = np.insert(levels, coarse + 1, added)


def _shifted_mean(values: Floats, side: int) -> Floats:
    """The mean over frames, or for a side of ±1 that limit of its interval."""
    frames = values.shape[1]
    if not side:
        return np.asarray(values.mean(axis=1))
    error = values.std(axis=1, ddof=1) / math.sqrt(frames)
    return np.asarray(values.mean(axis=1) + side * special.stdtrit(frames - 1, 1 - TAIL) * error)


def _with_unseen_frame(levels: Floats, values: Floats) -> Floats:
    """In a code's waterfall the mean depends on rare slow frames, so add a yet slower one."""
    outputs = np.linspace(0, 1, 2001)[1:-1]
    needed = np.array(
        [np.interp(outputs, np.maximum.accumulate(frame), levels) for frame in values.T]
    )
    reach = special.stdtrit(len(needed) - 1, _UNSEEN_QUANTILE) * needed.std(axis=0, ddof=1)
    slow = np.maximum.accumulate(needed.mean(axis=0) + reach)
    return np.column_stack([values, np.interp(levels, slow, outputs)])


def _first_open(is_open: Callable[[float], bool], start: float, low: float, high: float) -> float:
    """Walk in strides until the verdict changes, then bisect. NaN if it never does."""
    start = min(max(_STRIDE_DB * round(start / _STRIDE_DB), low), high)
    step = -_STRIDE_DB if is_open(start) else _STRIDE_DB
    while True:
        if not low <= start + step <= high:
            return math.nan
        if is_open(start + step) == (step > 0):
            break
        start += step
    closed, opened = sorted((start, start + step))
    while opened - closed > RESOLUTION_DB:
        middle = (opened + closed) / 2
        closed, opened = (closed, middle) if is_open(middle) else (middle, opened)
    return (opened + closed) / 2


def threshold(
    equalizer: Callable[[float], Floats],
    decoder: Callable[[Floats], Floats],
    target: float,
    start: float,
    snr_range: tuple[float, float],
) -> SnrInterval:
    """The least SNR at which a round trip gains information at every level below the target.

    Args:
        equalizer: From an SNR to the values [level, frame] at LEVELS.
        decoder: From levels to the values [level, frame].
        target: The decoder's information that the loop must reach.
        start: An SNR at which to begin the search.
        snr_range: The SNRs that may be tried.
    """
    from scipy.interpolate import PchipInterpolator

    equalizer, tried = functools.cache(equalizer), np.linspace(0, target, 500)
    levels, decoded = refined_curve(decoder, target)

    def search(side: int, near: float) -> float:
        values = _with_unseen_frame(levels, decoded) if side < 0 else decoded
        decode = PchipInterpolator(levels, _shifted_mean(values, side))

        def is_open(snr: float) -> bool:
            equalize = PchipInterpolator(LEVELS, _shifted_mean(equalizer(snr), side))
            return bool((decode(equalize(tried).clip(0, 1)) > tried).all())

        return _first_open(is_open, near, *snr_range)

    value = search(0, start)
    if math.isnan(value) or decoded.shape[1] < 2:
        return SnrInterval(value)
    low, high = search(1, value), search(-1, value)
    margin = RESOLUTION_DB / 2
    return SnrInterval(
        value, float(np.minimum(low, value)) - margin, float(np.maximum(high, value)) + margin
    )

"""The level of a user's samples: scaling them, and choosing the precision that they need."""

import warnings

import numpy as np
from scipy import special

from gmpsim.arrays import Array, Floats
from gmpsim.errors import InputError
from gmpsim.link.sizing import AUTO_SINGLE_SNR_DB, MAX_SNR_DB
from gmpsim.receiving.inputs import Inputs
from gmpsim.scenario import Case
from gmpsim.turbo import ReceiverPlan

_USUAL_OCTAVES = 8
"""Taps whose size is within so many factors of two of 1 are left as they are."""
_POWER_MARGIN, _UNKNOWN_NOISE_MARGIN = 1.5, 4.0
"""The factors by which the samples' power may exceed what fading explains; the second for a
receiver that does not know how much of it is noise."""
_TOLD_MARGIN = 4.0
"""The same for told taps. It leaves room for short frames, and for taps that are inexact."""
_FALSE_ALARMS = 1e-4
_FADING_MARGIN = 20.0
"""The SNR limits are for the mean over frames. One frame may have so many times that energy."""
_ROUNDING_DB = 1e-4


def _power(array: Array) -> Floats:
    """[frame]: the mean square."""
    return np.asarray(np.mean(np.square(np.abs(array)).reshape(len(array), -1), axis=1))


def _tap_energy(taps: Array) -> Floats:
    """[frame]: that of an antenna pair."""
    return np.asarray(_power(taps) * taps.shape[2])


def normalized(inputs: Inputs) -> Inputs:
    """The same frames on a channel whose energy is near 1, as the kernels' constants assume.

    Told taps give each frame's scale, and a power of two changes no digit.
    """
    if inputs.taps is None or inputs.noise is None:
        return inputs
    peaks = np.abs(inputs.taps).reshape(len(inputs.taps), -1).max(axis=1)
    _, octaves = np.frexp(peaks)
    scale = np.ldexp(1.0, np.where(np.abs(octaves) > _USUAL_OCTAVES, -octaves, 0))
    if (scale == 1).all():
        return inputs
    return inputs._replace(
        samples=inputs.samples * scale[:, None, None],
        taps=inputs.taps * scale[:, None, None, None, None],
        noise=inputs.noise * scale * scale,
    )


def _fading_range(case: Case, frames: int) -> tuple[float, float]:
    """The mean channel energies that so many frames may have, if each has one Rayleigh tap."""
    if not case.channel.is_random:
        return 1.0, 1.0
    low, high = special.gammaincinv(frames, [_FALSE_ALARMS, 1 - _FALSE_ALARMS]) / frames
    return float(low), float(high)


def _check_told_power(case: Case, samples: Array, taps: Array, noise: Floats) -> None:
    signal = case.layout.charged_symbols / case.layout.sample_count
    with np.errstate(all="ignore"):
        ratio = np.mean(_power(samples) / (signal * _tap_energy(taps) + noise))
        if ratio < 1 / _TOLD_MARGIN or ratio > _TOLD_MARGIN:
            warnings.warn(
                f"the samples' power is {10 * np.log10(ratio):+.0f} dB from what `taps` and "
                "`noise_variance` give; all three must be on one scale",
                stacklevel=4,
            )


def check_power(case: Case, inputs: Inputs) -> None:
    """Without told taps, the receiver assumes a channel of mean energy 1 for each antenna pair."""
    if inputs.taps is not None and inputs.noise is not None:
        _check_told_power(case, inputs.samples, inputs.taps, inputs.noise)
        return
    power = _power(inputs.samples)
    if not power.all():
        raise InputError(f"the samples of frame {power.argmin()} are all 0")
    noise = 0 if inputs.noise is None else inputs.noise.mean()
    signal = case.layout.charged_symbols / case.layout.sample_count
    weakest, strongest = _fading_range(case, len(power))
    margin = _UNKNOWN_NOISE_MARGIN if inputs.noise is None else _POWER_MARGIN
    lowest, highest = (
        (signal * weakest + noise) / _POWER_MARGIN,
        (signal * strongest + noise) * margin,
    )
    if not lowest < power.mean() < highest:
        ratio = power.mean() / (signal + noise)
        unless = "unless that is noise, " if inputs.noise is None and ratio > 1 else ""
        warnings.warn(
            f"the samples' power is {10 * np.log10(ratio):+.0f} dB from what the receiver expects; "
            f"{unless}scale them so that each antenna pair has a mean energy of 1",
            stacklevel=3,
        )


def _has_single_digits(samples: Array) -> bool:
    with np.errstate(over="ignore"):
        return np.array_equal(samples, samples.astype(np.complex64))


def _highest_snr_db(inputs: Inputs) -> float:
    """The mean Es/N0 of a run that could have given the cleanest of these frames."""
    if inputs.noise is None:
        return -np.inf
    energy = 1.0 if inputs.taps is None else _tap_energy(inputs.taps) / _FADING_MARGIN
    with np.errstate(divide="ignore"):
        return float(10 * np.log10(np.max(energy / inputs.noise))) - _ROUNDING_DB


def choose_float_bits(case: Case, plan: ReceiverPlan, inputs: Inputs) -> int:
    """`precision: auto` is single only for samples that have no more digits than that.

    So it repeats the choice of the run that made them.
    """
    snr_db, needs_double = _highest_snr_db(inputs), plan.capabilities.needs_double
    if case.precision == "single" and needs_double:
        raise InputError(f"{plan.receiver.name} needs double precision on these taps; use auto")
    if case.precision == "auto":
        allows_single = not needs_double and snr_db <= AUTO_SINGLE_SNR_DB
        float_bits = 32 if allows_single and _has_single_digits(inputs.samples) else 64
    else:
        float_bits = 32 if case.precision == "single" else 64
    limit = min(MAX_SNR_DB[float_bits], plan.capabilities.max_snr_db)
    if snr_db > limit:
        reach = f"{plan.receiver.name} with precision: {case.precision} takes up to {limit:g} dB"
        raise InputError(f"noise_variance is too small for these samples: {reach}")
    return float_bits

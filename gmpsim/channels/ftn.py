"""Faster-than-Nyquist signalling."""

from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Floats
from gmpsim.channels.deterministic import Deterministic
from gmpsim.channels.pulse import pulse_spectrum, raised_cosine
from gmpsim.errors import OptionError
from gmpsim.options import Real, Revision, option

_FFT_SIZE = 2**16
_MOST_MODELLED_PER_SIDE = 511
_SIMULATED_ENERGY = 1 - 1e-7
_MOST_SIMULATED_PER_SIDE = 4096
"""Only a roll-off near 0 reaches this limit, since its pulse decays as 1/t."""


def _taps_per_side(half_response: Floats, share: float) -> int:
    energies = 2 * np.cumsum(half_response**2) - half_response[0] ** 2
    return int(np.searchsorted(energies, share * energies[-1]))


def _central_taps(half_response: Floats, per_side: int) -> Floats:
    """Return so many taps either side of the peak, scaled to energy 1."""
    energy = 2 * np.cumsum(half_response**2)[per_side] - half_response[0] ** 2
    taps = np.r_[half_response[per_side:0:-1], half_response[: per_side + 1]]
    return np.asarray(taps / np.sqrt(energy))


class FasterThanNyquist(Deterministic):
    """Root-raised-cosine pulses, sent every τ Nyquist intervals in white noise."""

    source_key: ClassVar = "kept_energy"

    tau: Real = option(..., "The spacing τ. At 1 there is no interference.", ge=0.1, le=1)
    rolloff: Real = option(0.3, "Of the pulse.", ge=0, le=1)
    kept_energy: Real = option(
        0.9999,
        "Receivers model the central taps with this share of the energy. The others interfere.",
        ge=0.5,
        lt=1,
    )

    @cached_property
    def _half_response(self) -> Floats:
        """Matched and sampled, the pulses have the folded spectrum in signal and noise alike.

        Its zero-phase root gives the same likelihoods with white noise, even where it has gaps.
        """
        aliases = np.fft.rfftfreq(_FFT_SIZE)[:, None] + np.arange(-1, 2)
        folded = pulse_spectrum(aliases / self.tau, self.rolloff).sum(axis=1)
        return np.fft.irfft(np.sqrt(folded))[: _FFT_SIZE // 2]

    @cached_property
    def responses(self) -> NDArray[np.complex128]:
        """The taps that receivers model."""
        per_side = _taps_per_side(self._half_response, self.kept_energy)
        if per_side > _MOST_MODELLED_PER_SIDE:
            problem = f"takes {2 * per_side + 1:,} taps of so sharp a pulse; lower it"
            raise OptionError("kept_energy", problem)
        return np.array(_central_taps(self._half_response, per_side), complex).reshape(1, -1, 1, 1)

    @cached_property
    def _true_taps(self) -> Floats:
        needed = _taps_per_side(self._half_response, max(_SIMULATED_ENERGY, self.kept_energy))
        return _central_taps(self._half_response, min(needed, _MOST_SIMULATED_PER_SIDE))

    @property
    def fixed_responses(self) -> Floats:
        return self._true_taps.reshape(1, -1, 1, 1)

    @cached_property
    def model_error(self) -> Floats | None:
        per_side = (len(self._true_taps) - self.shape.taps) // 2
        if not per_side:
            return None
        return np.asarray(self._true_taps - np.pad(self.unit_responses.ravel(), per_side))

    @property
    def pulse_correlation(self) -> Floats | None:
        if self.tau == 1:
            return None
        lags = np.arange(len(self._true_taps) + 1, dtype=np.float64)
        return raised_cosine(np.asarray(self.tau * lags), self.rolloff)

    @property
    def revision(self) -> Revision:
        if self.tau == 1:
            return super().revision
        return Revision(3, "the whole pulse is sent, and Es is the energy really sent")

    def describe(self) -> str:
        text = f"faster than Nyquist, τ = {self.tau:g}, roll-off {self.rolloff:g}"
        if self.model_error is None:
            return text
        level_db = 10 * np.log10(np.sum(self.model_error**2))
        return f"{text}; the taps that receivers do not model interfere at {level_db:.0f} dB"

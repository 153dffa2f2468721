"""Faster-than-Nyquist signalling."""

from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from gmpsim.channels.deterministic import Deterministic
from gmpsim.channels.pulse import pulse_spectrum
from gmpsim.errors import OptionError
from gmpsim.options import Real, option

_FFT_SIZE = 2**16
_MOST_TAPS_PER_SIDE = 511


class FasterThanNyquist(Deterministic):
    """Root-raised-cosine pulses of energy Es, sent every τ Nyquist intervals in white noise."""

    source_key: ClassVar = "kept_energy"

    tau: Real = option(..., "The spacing τ. At 1 there is no interference.", ge=0.1, le=1)
    rolloff: Real = option(0.3, "Of the pulse.", ge=0, le=1)
    kept_energy: Real = option(
        0.9999, "Taps at both ends are dropped while this share of the energy stays.", ge=0.5, lt=1
    )

    @cached_property
    def responses(self) -> NDArray[np.complex128]:
        """Matched and sampled, the pulses have the folded spectrum in signal and noise alike.

        Its zero-phase root gives the same likelihoods with white noise, even where it has gaps.
        """
        aliases = np.fft.rfftfreq(_FFT_SIZE)[:, None] + np.arange(-1, 2)
        folded = pulse_spectrum(aliases / self.tau, self.rolloff).sum(axis=1)
        half_response = np.fft.irfft(np.sqrt(folded))[: _FFT_SIZE // 2]
        energies = 2 * np.cumsum(half_response**2) - half_response[0] ** 2
        taps_per_side = int(np.searchsorted(energies, self.kept_energy * energies[-1]))
        if taps_per_side > _MOST_TAPS_PER_SIDE:
            problem = f"takes {2 * taps_per_side + 1:,} taps of so sharp a pulse; lower it"
            raise OptionError("kept_energy", problem)
        taps = np.r_[
            half_response[taps_per_side:0:-1], half_response[: taps_per_side + 1]
        ] / np.sqrt(energies[taps_per_side])
        return np.array(taps, complex).reshape(1, -1, 1, 1)

    def describe(self) -> str:
        return f"faster than Nyquist, τ = {self.tau:g}, roll-off {self.rolloff:g}"

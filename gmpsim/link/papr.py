"""The peak-to-average power ratio of what one antenna sends."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gmpsim.arrays import Floats
from gmpsim.channels.pulse import pulse_spectrum
from gmpsim.modem import MODULATIONS, Modulation
from gmpsim.simd import double_lanes
from gmpsim.waveforms import WAVEFORMS, Waveform

OVERSAMPLING = 4
_SYMBOLS, _FEWEST_BLOCKS, _AT_ONCE = 2**22, 1000, 2**14


def peak_ratios(settings: Mapping[str, Any], block: int, rolloff: float, tau: float) -> Floats:
    """The peak of each of many blocks over the mean power of all, linear.

    Each block is cyclic, and passes a root-raised-cosine pulse with a Nyquist interval of 1/τ.
    """
    waveform = WAVEFORMS.make(settings["waveform"])
    modulation = MODULATIONS.make(settings["modulation"])
    assert isinstance(modulation, Modulation)
    lanes, points, rng = double_lanes(), modulation.stated.points, np.random.default_rng(0)
    assert isinstance(waveform, Waveform)
    unit = max(waveform.unit, block)
    symbols = lanes.complex(-(-_AT_ONCE // unit) * unit)
    samples, modulate = waveform.modulate(lanes, symbols, 1)
    fft_size = OVERSAMPLING * block
    frequencies = np.fft.fftfreq(fft_size, 1 / fft_size).round().astype(int)
    # A shift of half their spacing centres the subcarriers in the band.
    centre = 0.5 if block % 2 == 0 and not rolloff else 0.0
    pulse = np.sqrt(pulse_spectrum((frequencies + centre) / (block * tau), rolloff))
    peaks, powers = [], []
    for _ in range(-(-max(_SYMBOLS, _FEWEST_BLOCKS * block) // (len(symbols) * lanes.width))):
        symbols.write(rng.choice(points, (lanes.width, len(symbols))))
        modulate()
        spectra = np.fft.fft(samples.read().reshape(-1, block))
        power = np.square(np.abs(np.fft.ifft(spectra[:, frequencies % block] * pulse)))
        peaks.append(power.max(axis=1))
        powers.append(power.mean())
    return np.asarray(np.concatenate(peaks) / np.mean(powers))

"""The energy that overlapping pulses really carry.

Samples x on pulses with the correlation g have the energy Σ x[i]* g[i − j] x[j]. Its mean is that
of Σ |x[i]|² only if the samples are uncorrelated. They are not if the constellation has a mean, in
pilots, between a cyclic prefix and its original, or if a code ties neighbouring symbols together.
"""

import dataclasses

import numpy as np

from gmpsim.arrays import Array, Floats
from gmpsim.batches import Batch, run_batches
from gmpsim.frame import FrameFormat, PilotPattern
from gmpsim.link.transmitter import Transmitter
from gmpsim.simd import FrameNumbers, Lanes, native_width

_ROUNDING = 1e-9
"""A constellation's mean below this is taken as 0."""
_MEASURED_SAMPLES = 2**21
"""Enough for the energy to about 0.005 dB."""
_FEWEST_FRAMES, _MOST_FRAMES = 16, 2**16
_SIGNIFICANT = 5
"""Standard errors."""


def _energies(samples: Array, correlation: Floats) -> Floats:
    """[frame], of samples [frame, time]."""
    from scipy.signal import oaconvolve

    one_sided = correlation[: samples.shape[1]]
    two_sided = np.r_[one_sided[:0:-1], one_sided]
    filtered = oaconvolve(samples, two_sided[None], "same", axes=1)
    return np.asarray(np.sum(samples.conj() * filtered, axis=1).real)


def _samples_of_ones(frame_format: FrameFormat) -> Array:
    """[symbol time of data]: what the waveform makes of symbols that are all 1."""
    waveform, length = frame_format.waveform, frame_format.layout.data_length
    if waveform.sends_symbols_unchanged:
        return np.ones(length)
    lanes = Lanes(64, native_width(64))
    samples, modulate = waveform.modulate(lanes, lanes.ones(waveform.unit), 1)
    modulate()
    return np.resize(samples.read()[0], length)


def frame_energy(frame_format: FrameFormat, correlation: Floats) -> float:
    """The mean energy of one antenna's frame, with independent symbols and pulses of energy 1."""
    layout = frame_format.layout
    mean = frame_format.constellation.points.mean()
    has_mean = abs(mean) > _ROUNDING
    copies = layout.data_length // layout.block * layout.prefix if layout.block else 0
    overlap = correlation[layout.block] if layout.block < len(correlation) else 0
    energy = (1 - abs(mean) ** 2) * (layout.data_length + copies * (1 + 2 * overlap))
    if has_mean or layout.pilots.length:
        mean_samples = layout.pilot_symbols().T
        if has_mean:
            burst = layout.burst_map().spread(mean * _samples_of_ones(frame_format)[None])
            mean_samples[:, layout.preamble_samples :][:, : layout.burst_length] += burst
        energy += _energies(mean_samples, correlation)[0]
    return float(energy)


def _without_pilots(frame_format: FrameFormat) -> FrameFormat:
    return dataclasses.replace(frame_format, pilots=PilotPattern())


def overlap_gain(frame_format: FrameFormat, correlation: Floats) -> float:
    """The energy of independent data symbols, over what they would have on orthogonal pulses."""
    data = _without_pilots(frame_format)
    return frame_energy(data, correlation) / frame_energy(data, np.ones(1))


def _drawn_energies(frame_format: FrameFormat, correlation: Floats) -> list[Array]:
    """Of some frames that no seed changes: on these pulses, and on orthogonal ones."""
    lanes = Lanes(64, native_width(64))
    numbers = FrameNumbers(lanes, 0)
    transmitter = Transmitter(frame_format, lanes, numbers)

    def send(batch: Batch) -> list[Floats]:
        numbers.select(batch.indices)
        transmitter.transmit()
        samples = transmitter.sent.read()[..., 0]
        return [_energies(samples, correlation), np.sum(np.abs(samples) ** 2, axis=1)]

    wanted = _MEASURED_SAMPLES // frame_format.layout.burst_length
    frames = min(max(wanted, _FEWEST_FRAMES), _MOST_FRAMES)
    return run_batches(np.arange(frames), lanes.width, send)


def coded_overlap_gain(frame_format: FrameFormat, correlation: Floats) -> float:
    """`overlap_gain` of the coded symbols.

    Without an interleaver, a code can correlate neighbours, as by sending a bit twice. No formula
    covers all codes, so the gain is then measured, and used if it differs beyond sampling error.
    """
    gain = overlap_gain(frame_format, correlation)
    if frame_format.interleaver.permutes or not frame_format.code.capabilities.is_coded:
        return gain
    overlapping, orthogonal = _drawn_energies(_without_pilots(frame_format), correlation)
    excess = overlapping - gain * orthogonal
    if abs(excess.mean()) <= _SIGNIFICANT * excess.std(ddof=1) / np.sqrt(len(excess)):
        return gain
    return round(float(overlapping.sum() / orthogonal.sum()), 4)

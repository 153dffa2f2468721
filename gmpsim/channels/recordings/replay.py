"""A recorded response at any instant, and the segment of it that each frame passes through.

All times and delays here are in symbols.
"""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import special

from gmpsim.arrays import Complexes, Floats, Integers
from gmpsim.baseband import Shape
from gmpsim.baseband.spectra import Spectrum
from gmpsim.channels.mobility import lagrange_basis
from gmpsim.channels.recordings.delay_axis import FINE_STENCIL, OVERSAMPLING, margin
from gmpsim.channels.recordings.doppler_fit import fit_gaussians
from gmpsim.channels.recordings.interpolation import (
    lagrange_weights,
    spline_weights,
    split_position,
)
from gmpsim.channels.response_set import ResponseSet
from gmpsim.errors import OptionError
from gmpsim.options.cache import ContentCache
from gmpsim.simd import Purpose, gaussians

_STENCIL = 4
_MIDWAY_WEIGHTS = (-1 / 16, 9 / 16, 9 / 16, -1 / 16)
"""Lagrange's weights of four samples, for the point midway between the inner two."""
_LONGEST_PERIOD = 1024
_TERM_ERROR = 1e-6
"""The mean squared error that interpolation between terms may have, relative to the power."""
_SPECTRUM_ERROR = 1e-3
"""The same for the samples that the Doppler spectrum is estimated from."""
_TEST_SEGMENTS = 512
_LONGEST_SEGMENT = 1024, 32768
"""In values of a tap: for a recording of many taps, and for one of few."""
_MOST_SPECTRUM_VALUES = 2**23
_VALUES_AT_ONCE = 2**15


class Drift(NamedTuple):
    """The common shift of all delays that goes with a change of the carrier's phase."""

    per_radian: float
    """How much earlier the signal arrives as the phase rises."""
    spare: int
    """The taps left free at either end."""


@dataclass(frozen=True, eq=False)
class Replay:
    """A time-varying response that frames are sent through. The cases that use it share it.

    Attributes:
        sha256: The hash of all that it was made from.
        spline: [recording, coefficient, rx, tx, point]: the B-splines in time of each tap, or, with
            a drift, of each point of a finer grid.
        scale: What the file's values were divided by.
        step: The time between snapshots.
        phases: The phase track [sample, rx], in radians, if there is one.
        phase_step: The time between its samples.
        drift: How the delays drift with the phase, if they do.
    """

    sha256: str
    spline: NDArray[Any]
    scale: float
    shape: Shape
    symbol_rate: float
    step: float
    phases: Floats | None = None
    phase_step: float = 1.0
    drift: Drift | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker keeps one copy however many cases bring it."""
        return _unpickle, tuple(getattr(self, field.name) for field in fields(self))

    @property
    def recordings(self) -> int:
        return len(self.spline)

    @property
    def snapshots(self) -> int:
        return int(self.spline.shape[1]) - 2

    @property
    def duration(self) -> float:
        tracked = math.inf if self.phases is None else (len(self.phases) - 1) * self.phase_step
        return min((self.snapshots - 1) * self.step, tracked)

    @property
    def held_bytes(self) -> int:
        return self.spline.nbytes + (0 if self.phases is None else self.phases.nbytes)

    def _tap_spline(self, shift: int = 0) -> NDArray[Any]:
        """Return the spline of the taps alone, after a drift by so many points of the fine grid."""
        if self.drift is None:
            return self.spline
        first_point = margin(self.drift.spare) + shift
        return self.spline[..., first_point::OVERSAMPLING][..., : self.shape.taps]

    def _after_snapshots(self, fraction: float, shift: int = 0) -> Complexes:
        """Return taps [recording, time, rx, tx, tap], a fraction of a step past each snapshot."""
        spline = self._tap_spline(shift)
        count = int(self.duration / self.step + 1e-9)
        if fraction == 0:
            count += 1  # the last snapshot itself lies within the recording
        count = max(count, 1)
        weights = enumerate(spline_weights(np.array([fraction])))
        return np.asarray(sum(w * spline[:, j : j + count] for j, w in weights if w > 1e-9))

    @cached_property
    def snapshot_set(self) -> ResponseSet:
        """The snapshots in the file's units, without the phase track."""
        taps = np.moveaxis(self._after_snapshots(0), -1, 2).reshape(-1, *self.shape)
        return ResponseSet(np.ascontiguousarray(taps * self.scale))

    @cached_property
    def _normalization(self) -> float:
        """The factor that gives the spline a mean energy of 1 for each antenna pair."""
        return self.scale / math.sqrt(self.snapshot_set.energy)

    @cached_property
    def midway_energy(self) -> float:
        """The energy midway between snapshots. It is below 1 if they are too far apart."""
        tap_power = float(np.mean(np.abs(self._after_snapshots(0.5)) ** 2))
        return tap_power * self.shape.taps * self._normalization**2

    @cached_property
    def support(self) -> Integers:
        if self.drift:
            return np.arange(self.shape.taps)
        return np.flatnonzero(self.spline.any(axis=(0, 1, 2, 3)))

    @cached_property
    def tap_powers(self) -> Floats:
        """The power-delay profile, of sum 1. It is averaged over any drift of the delays."""
        max_shift = 0
        if self.drift and self.phases is not None:
            widest = np.ptp(self.phases, axis=0).max() * self.drift.per_radian
            max_shift = math.ceil(OVERSAMPLING * min(widest, self.drift.spare))
        powers = sum(
            np.mean(np.abs(self._after_snapshots(0, shift)) ** 2, axis=(0, 1, 2, 3))
            for shift in range(-max_shift, max_shift + 1)
        )
        return np.asarray(powers / np.sum(powers))

    def _phase(self, instants: Floats) -> Floats:
        """Interpolate the phase track linearly, at instants [..., rx or 1]."""
        if self.phases is None:
            return np.zeros((*instants.shape[:-1], self.shape.rx))
        sample, fraction = split_position(instants / self.phase_step, len(self.phases))
        antennas = np.arange(self.shape.rx)
        before = self.phases[sample, antennas]
        after = self.phases[sample + 1, antennas]
        return np.asarray(before + fraction * (after - before))

    def _delay_shifts(self, instants: Floats, starts: Floats) -> Floats:
        """Return how far the delays have drifted since the starts."""
        assert self.drift
        limit = self.drift.spare + 1
        phase_change = self._phase(instants) - self._phase(starts)
        return np.asarray(np.clip(phase_change * self.drift.per_radian, -limit, limit))

    def _phasors(self, starts: Floats, offsets: Floats, drifting: bool) -> Complexes:
        """Return exp(jφ) of the track, as [start, offset, 1, rx, 1].

        With a drift, φ is counted from each start.
        """
        starts = starts[:, None, None]
        instants = starts + offsets[:, None]
        if self.drift and drifting:
            shifted = instants + self._delay_shifts(instants, starts)
            phases = self._phase(shifted) - self._phase(starts)
        else:
            phases = self._phase(instants)
        return np.asarray(np.exp(1j * phases)[:, :, None, :, None])

    def _in_time(
        self, windows: NDArray[Any], recordings: Integers, instants: Floats, window: Integers
    ) -> NDArray[Any]:
        """Evaluate the spline in time, and return [instant, rx, tx, point].

        Args:
            windows: The spline's coefficients, [recording, coefficient, rx, tx, window, point].
            recordings: The recording of each instant.
            instants: [instant, rx or 1].
            window: Which window of delays to take, [instant, rx] or one for all.
        """
        snapshot, fraction = split_position(instants / self.step, self.snapshots)
        antennas = np.arange(self.shape.rx)
        total: Any = 0
        for j, weight in enumerate(spline_weights(fraction)):
            rows = windows[recordings[:, None], snapshot + j, antennas, :, window]
            rows *= weight.astype(rows.real.dtype)[..., None, None]
            total += rows
        return np.asarray(total)

    def _taps_at(self, recordings: Integers, instants: Floats) -> NDArray[Any]:
        """Return the taps [instant, rx, tx, tap], without any drift."""
        one_window = self._tap_spline()[..., None, :]
        taps = self._in_time(one_window, recordings, instants[:, None], np.zeros(1, np.int64))
        return np.asarray(taps * self._normalization)

    def _drifted_taps_at(self, recordings: Integers, instants: Floats, starts: Floats) -> Complexes:
        """Return the taps [instant, rx, tx, tap], whose delays have drifted since the starts."""
        assert self.drift
        tap_count = self.shape.taps
        shifts = self._delay_shifts(instants[:, None], starts[:, None])
        whole_points = np.floor(shifts * OVERSAMPLING)
        window = whole_points.astype(np.int64) + margin(self.drift.spare) + 1 - FINE_STENCIL // 2
        window_size = OVERSAMPLING * (tap_count - 1) + FINE_STENCIL
        windows = sliding_window_view(self.spline, window_size, axis=-1)
        fine = self._in_time(windows, recordings, instants[:, None] + shifts, window)
        weights = lagrange_weights(shifts * OVERSAMPLING - whole_points, FINE_STENCIL)
        taps = sum(
            fine[..., j::OVERSAMPLING][..., :tap_count] * weight[..., None, None]
            for j, weight in enumerate(weights)
        )
        return np.asarray(taps * self._normalization)

    def _taps_without_phase(
        self, recordings: Integers, starts: Floats, offsets: Floats, drifting: bool
    ) -> Complexes:
        """Return taps [start, offset, tap, rx, tx] of mean energy 1, without the phase track."""
        out = np.empty((len(starts) * len(offsets), *self.shape), complex)
        size = max(1, _VALUES_AT_ONCE // math.prod(self.spline.shape[2:]))
        for first in range(0, len(out), size):
            row, column = np.divmod(np.arange(first, min(first + size, len(out))), len(offsets))
            instants = starts[row] + offsets[column]
            if self.drift and drifting:
                taps = self._drifted_taps_at(recordings[row], instants, starts[row])
            else:
                taps = self._taps_at(recordings[row], instants)
            out[first : first + size] = np.moveaxis(taps, -1, 1)
        return out.reshape(len(starts), len(offsets), *self.shape)

    def _taps_with_phase(
        self, recordings: Integers, starts: Floats, offsets: Floats, drifting: bool
    ) -> Complexes:
        taps = self._taps_without_phase(recordings, starts, offsets, drifting)
        if self.phases is not None:
            taps *= self._phasors(starts, offsets, drifting)
        return taps

    def _segments(self, count: int, length: float) -> tuple[Integers, Floats]:
        """Return the recordings and starts of segments, spread evenly by the golden section."""
        fractions = (np.arange(count) * (math.sqrt(5) - 1) / 2 + 0.5) % 1
        recordings = np.arange(count) * self.recordings // count
        return recordings, fractions * (self.duration - length)

    def _tap_interpolation_error(self, period: int, with_phase: bool) -> float:
        """Return the mean squared error midway between terms that are `period` apart."""
        offsets = np.array([0, 1, 2, 3, 1.5]) * period
        evaluate = self._taps_with_phase if with_phase else self._taps_without_phase
        recordings, starts = self._segments(_TEST_SEGMENTS, 3 * period)
        taps = evaluate(recordings, starts, offsets, drifting=False)
        errors = np.einsum("j,nj...->n...", [*_MIDWAY_WEIGHTS, -1], taps)
        return float(np.mean(np.abs(errors) ** 2)) * self.shape.taps

    def _phase_interpolation_error(self, period: int, with_phase: bool) -> float:
        """Return that error for the track, over all of it: segments would miss a rare phase slip.

        A drift alone rotates the band's frequencies, whose RMS is 1/√12 of the symbol rate.
        """
        if self.phases is None:
            return 0.0
        if with_phase:
            factor = 1.0
        elif self.drift:
            factor = self.drift.per_radian * math.pi / math.sqrt(3)
        else:
            return 0.0
        instants = np.arange(int(2 * self.duration / period) + 1)[:, None] * period / 2
        phasors = np.exp(1j * factor * self._phase(instants))
        midway = sum(
            weight * phasors[2 * j : len(phasors) - 6 + 2 * j]
            for j, weight in enumerate(_MIDWAY_WEIGHTS)
        )
        return float(np.mean(np.abs(midway - phasors[3:-3]) ** 2))

    def _longest_period(self, tolerance: float, with_phase: bool = True) -> int:
        period = int(min(self.step / 2, self.duration / 4, _LONGEST_PERIOD))
        errors = self._tap_interpolation_error, self._phase_interpolation_error
        while period > 1 and any(error(period, with_phase) > tolerance for error in errors):
            period = period * 3 // 4
        return max(period, 1)

    @cached_property
    def period(self) -> int:
        """The time between terms, found by trying the interpolation on the recording itself."""
        return self._longest_period(_TERM_ERROR)

    @cached_property
    def _stride(self) -> int:
        """A rough phase track needs close terms. The taps are evaluated for one in so many."""
        if self.phases is None:
            return 1
        return max(1, self._longest_period(_TERM_ERROR, with_phase=False) // self.period)

    def _drifted_frequency_response(self, taps: Complexes, instants: Floats) -> Complexes:
        """Turn taps [time, tap, rx, tx] into frequency responses that include the drift.

        With the drift, the track's phase rotates the frequency f by a factor of 1 + f / carrier.
        """
        assert self.drift
        band = np.fft.fftfreq(max(self.shape.taps, 64))
        shifts = self._phase(instants[:, None]) * self.drift.per_radian
        phasors = np.exp(2j * np.pi * band[:, None] * shifts[:, None])
        return np.asarray(np.fft.fft(taps, len(band), axis=1) * phasors[..., None])

    @cached_property
    def spectrum(self) -> Spectrum:
        """The Doppler spectrum by Welch's method, averaged over taps and antennas."""
        from scipy.signal.windows import blackmanharris

        spacing = min(self._longest_period(_SPECTRUM_ERROR), self.duration / 16)
        # The window widens a steady path, which an estimator then takes to fade: so it is long.
        longest = np.clip(_MOST_SPECTRUM_VALUES // (4 * math.prod(self.shape)), *_LONGEST_SEGMENT)
        length = min(int(longest), max(16, int(self.duration / spacing / 2)))
        offsets = np.arange(length, dtype=float) * spacing
        window = blackmanharris(length + 2)[1:-1]
        wanted = self.recordings * math.ceil(4 * self.duration / offsets[-1])
        affordable = max(4, _MOST_SPECTRUM_VALUES // (length * math.prod(self.shape)))
        recordings, starts = self._segments(min(wanted, affordable, 512), offsets[-1])
        powers = np.zeros(2 * length)
        for recording, start in zip(recordings[:, None], starts[:, None], strict=True):
            response = self._taps_with_phase(recording, start, offsets, drifting=False)[0]
            if self.drift:
                response = self._drifted_frequency_response(response, start + offsets)
            transforms = np.fft.fft(response.reshape(length, -1).T * window, 2 * length)
            powers += np.sum(np.abs(transforms) ** 2, axis=0)
        frequencies = np.fft.fftfreq(2 * length, spacing)
        return fit_gaussians(np.fft.fftshift(frequencies), np.fft.fftshift(powers))

    def _widest_drift(self, sample_count: int) -> float:
        """Return the most that the delays drift, either way, in any frame of this length."""
        from scipy.ndimage import maximum_filter1d

        assert self.drift
        assert self.phases is not None
        size = math.ceil((sample_count - 1) / self.phase_step) + 1
        replayed = self.phases[: int(self.duration / self.phase_step) + 2]
        rises = []
        for track in replayed.T:
            for phases in (track, -track):
                highest_ahead = maximum_filter1d(phases, size, mode="nearest", origin=-(size // 2))
                rises.append((highest_ahead - phases).max())
        return float(max(rises)) * self.drift.per_radian

    @cached_property
    def _widest_drifts(self) -> dict[int, float]:
        """The results of `_widest_drift`, which the cases of a sweep would each compute again."""
        return {}

    def check(self, sample_count: int) -> None:
        """Raise an OptionError if a frame outlasts the recording, or can drift beyond the taps."""
        seconds = sample_count / self.symbol_rate
        frame = f"a frame of {sample_count:,} symbol times ({seconds:.4g} s)"
        if sample_count - 1 > self.duration + 1e-6:
            whole = f"{int(self.duration + 1e-6) + 1:,} ({self.duration / self.symbol_rate:.4g} s)"
            raise OptionError("path", f"{frame} is longer than the recording, which has {whole}")
        if self.drift is None:
            return
        if sample_count not in self._widest_drifts:
            self._widest_drifts[sample_count] = self._widest_drift(sample_count)
        widest = self._widest_drifts[sample_count]
        if widest > self.drift.spare:
            raise OptionError(
                "spare_taps",
                f"within {frame}, the delays drift by up to {widest:.3g} symbols, beyond the "
                f"{self.drift.spare} spare taps; give {math.ceil(widest * 1.02)} or more, shorten "
                "the frame, or write `tracks: false`",
            )

    def terms(self, sample_count: int) -> int:
        return (sample_count - 1) // self.period + _STENCIL

    @property
    def basis(self) -> Floats:
        return lagrange_basis(self.period, _STENCIL)

    def starts(self, seed: int, frames: Integers, sample_count: int) -> tuple[Integers, Floats]:
        """Draw each frame's recording, and the instant of its first sample, both uniformly."""
        draws = gaussians(seed, Purpose.CHANNEL, frames, 1)[:, 0] * math.sqrt(2)
        recordings = (special.ndtr(draws.imag) * self.recordings).astype(np.int64)
        latest_start = max(self.duration - (sample_count - 1), 0)
        return np.minimum(recordings, self.recordings - 1), special.ndtr(draws.real) * latest_start

    def realise(self, seed: int, frames: Integers, sample_count: int) -> Complexes:
        """Return the terms [frame, term, tap, rx, tx]: the taps at instants `period` apart."""
        recordings, starts = self.starts(seed, frames, sample_count)
        terms = self.terms(sample_count)
        offsets = (np.arange(terms) + 1.0 - _STENCIL // 2) * self.period
        stride = self._stride
        if stride == 1:
            return self._taps_with_phase(recordings, starts, offsets, drifting=True)

        nodes = np.arange((terms - 1) // stride + _STENCIL) + 1 - _STENCIL // 2
        node_offsets = offsets[0] + nodes * stride * self.period
        at_nodes = self._taps_without_phase(recordings, starts, node_offsets, drifting=True)
        # The weights are real, so real and imaginary parts are interpolated side by side.
        parts = at_nodes.reshape(len(frames), len(nodes), -1).view(float)
        stencils = sliding_window_view(parts, _STENCIL, axis=1).swapaxes(2, 3)
        interpolated = (lagrange_basis(stride, _STENCIL) @ stencils).view(complex)
        taps: Complexes = interpolated.reshape(len(frames), -1, *self.shape)[:, :terms]
        taps *= self._phasors(starts, offsets, drifting=True)
        return taps


_unpickled = ContentCache[Replay]()


def _unpickle(sha256: str, *other_fields: Any) -> Replay:
    return _unpickled.get(sha256, lambda: Replay(sha256, *other_fields))

"""A recorded response at any instant, and the stretch of it that each frame meets.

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
from gmpsim.channels.recordings.delay_axis import FINE, FINE_STENCIL, margin
from gmpsim.channels.recordings.doppler_fit import fit_bells
from gmpsim.channels.recordings.interpolation import lagrange_weights, spline_weights, split
from gmpsim.channels.response_set import ResponseSet
from gmpsim.errors import OptionError
from gmpsim.options.cache import ContentCache
from gmpsim.simd import Purpose, gaussians

_STENCIL, _LONGEST_PERIOD = 4, 1024
_TERM_ERROR, _SURVEY_ERROR = 1e-6, 1e-3
"""The share of the power that interpolating may miss, midway between two samples."""
_MIDWAY = (-1 / 16, 9 / 16, 9 / 16, -1 / 16)
_PROBES = 512
_SEGMENT, _SURVEYED_VALUES = 1024, 2**23
_VALUES_AT_ONCE = 2**15


class Drift(NamedTuple):
    per_radian: float
    """How much earlier the signal arrives as the phase rises."""
    spare: int
    """The taps left free at either end."""


@dataclass(frozen=True, eq=False)
class Replay:
    """Shared by all the cases that use it.

    Attributes:
        sha256: Of all that it was made from.
        spline: [recording, coefficient, rx, tx, point]: the B-splines in time of each tap, or, with
            a drift, of each point of a finer grid.
        scale: What the file's values were divided by.
        step: The time between snapshots.
        phases: [sample, rx], `phase_step` apart.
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
        """That of the taps alone, after a drift of so many fine points."""
        if self.drift is None:
            return self.spline
        return self.spline[..., margin(self.drift.spare) + shift :: FINE][..., : self.shape.taps]

    def _between(self, part: float, shift: int = 0) -> Complexes:
        """[recording, time, rx, tx, tap], this part of the way on from each covered snapshot."""
        spline, count = self._tap_spline(shift), int(self.duration / self.step + 1e-9) + (part == 0)
        weights = enumerate(spline_weights(np.array([part])))
        return np.asarray(sum(w * spline[:, j : j + max(count, 1)] for j, w in weights if w > 1e-9))

    @cached_property
    def snapshot_set(self) -> ResponseSet:
        """The snapshots in the file's units, without the track."""
        taps = np.moveaxis(self._between(0), -1, 2).reshape(-1, *self.shape)
        return ResponseSet(np.ascontiguousarray(taps * self.scale))

    @cached_property
    def _unit(self) -> float:
        return self.scale / math.sqrt(self.snapshot_set.energy)

    @cached_property
    def midway_energy(self) -> float:
        """Below 1 if the snapshots are too far apart to follow the channel."""
        return float(np.mean(np.abs(self._between(0.5)) ** 2)) * self.shape.taps * self._unit**2

    @cached_property
    def support(self) -> Integers:
        if self.drift:
            return np.arange(self.shape.taps)
        return np.flatnonzero(self.spline.any(axis=(0, 1, 2, 3)))

    @cached_property
    def tap_powers(self) -> Floats:
        """Of sum 1. With a drift, they are the mean over all the shifts that a frame may meet."""
        reach = 0
        if self.drift and self.phases is not None:
            widest = np.ptp(self.phases, axis=0).max() * self.drift.per_radian
            reach = math.ceil(FINE * min(widest, self.drift.spare))
        powers = sum(
            np.mean(np.abs(self._between(0, shift)) ** 2, axis=(0, 1, 2, 3))
            for shift in range(-reach, reach + 1)
        )
        return np.asarray(powers / np.sum(powers))

    def _phase(self, instants: Floats) -> Floats:
        """For instants [..., rx or 1]."""
        if self.phases is None:
            return np.zeros((*instants.shape[:-1], self.shape.rx))
        (sample, part), rx = split(instants / self.phase_step, len(self.phases)), self.shape.rx
        before, after = (self.phases[sample + j, np.arange(rx)] for j in (0, 1))
        return np.asarray(before + part * (after - before))

    def _shifts(self, instants: Floats, starts: Floats) -> Floats:
        """How far the delays have drifted since the starts."""
        assert self.drift
        reach, rise = self.drift.spare + 1, self._phase(instants) - self._phase(starts)
        return np.asarray(np.clip(rise * self.drift.per_radian, -reach, reach))

    def _turns(self, starts: Floats, offsets: Floats, drifting: bool) -> Complexes:
        """[start, offset, 1, rx, 1]: the track's factor. With a drift, it is 1 at each start."""
        starts = starts[:, None, None]
        instants = starts + offsets[:, None]
        if self.drift and drifting:
            phases = self._phase(instants + self._shifts(instants, starts)) - self._phase(starts)
        else:
            phases = self._phase(instants)
        return np.asarray(np.exp(1j * phases)[:, :, None, :, None])

    def _taps(self, recordings: Integers, instants: Floats, starts: Floats | None) -> NDArray[Any]:
        """[instant, rx, tx, tap]. With `starts`, the delays drift, counted from there."""
        taps, rx, _ = self.shape
        instants, shifts = instants[:, None], None
        source, first = self._tap_spline()[..., None, :], np.zeros(1, np.int64)
        if self.drift and starts is not None:
            shifts = self._shifts(instants, starts[:, None])
            instants, points = instants + shifts, np.floor(shifts * FINE)
            first = points.astype(np.int64) + margin(self.drift.spare) + 1 - FINE_STENCIL // 2
            source = sliding_window_view(self.spline, FINE * (taps - 1) + FINE_STENCIL, axis=-1)
        snapshot, part = split(instants / self.step, self.snapshots)
        total: Any = 0
        for j, weight in enumerate(spline_weights(part)):
            rows = source[recordings[:, None], snapshot + j, np.arange(rx), :, first]
            rows *= weight.astype(rows.real.dtype)[..., None, None]
            total += rows
        if shifts is not None:
            weights = enumerate(lagrange_weights(shifts * FINE - points, FINE_STENCIL))
            total = sum(total[..., j::FINE][..., :taps] * w[..., None, None] for j, w in weights)
        return np.asarray(total * self._unit)

    def _unturned(
        self, recordings: Integers, starts: Floats, offsets: Floats, drifting: bool
    ) -> Complexes:
        """[start, offset, tap, rx, tx], of mean energy 1, but without the track's factor."""
        out = np.empty((len(starts) * len(offsets), *self.shape), complex)
        size = max(1, _VALUES_AT_ONCE // math.prod(self.spline.shape[2:]))
        for first in range(0, len(out), size):
            row, column = np.divmod(np.arange(first, min(first + size, len(out))), len(offsets))
            instants, origins = starts[row] + offsets[column], starts[row] if drifting else None
            taps = self._taps(recordings[row], instants, origins)
            out[first : first + size] = np.moveaxis(taps, -1, 1)
        return out.reshape(len(starts), len(offsets), *self.shape)

    def _along(
        self, recordings: Integers, starts: Floats, offsets: Floats, drifting: bool
    ) -> Complexes:
        taps = self._unturned(recordings, starts, offsets, drifting)
        if self.phases is not None:
            taps *= self._turns(starts, offsets, drifting)
        return taps

    def _spread(self, count: int, length: float) -> tuple[Integers, Floats]:
        """The recordings and starts of so many stretches, evenly but at no fixed spacing."""
        places = (np.arange(count) * (math.sqrt(5) - 1) / 2 + 0.5) % 1
        return np.arange(count) * self.recordings // count, places * (self.duration - length)

    def _taps_missed(self, period: int, turned: bool) -> float:
        offsets = np.array([0, 1, 2, 3, 1.5]) * period
        evaluate = self._along if turned else self._unturned
        taps = evaluate(*self._spread(_PROBES, 3 * period), offsets, False)
        missed = np.einsum("j,nj...->n...", [*_MIDWAY, -1], taps)
        return float(np.mean(np.abs(missed) ** 2)) * self.shape.taps

    def _track_missed(self, period: int, turned: bool) -> float:
        """Over all of it, as probes would overlook a rare slip of the phase.

        A drift alone turns the band's frequencies, whose RMS is 1/√12 of the symbol rate.
        """
        if self.phases is None or not (turned or self.drift):
            return 0.0
        share = self.drift.per_radian * math.pi / math.sqrt(3) if self.drift and not turned else 1
        instants = np.arange(int(2 * self.duration / period) + 1)[:, None] * period / 2
        turns = np.exp(1j * share * self._phase(instants))
        midway = sum(w * turns[2 * j : len(turns) - 6 + 2 * j] for j, w in enumerate(_MIDWAY))
        return float(np.mean(np.abs(midway - turns[3:-3]) ** 2))

    def _longest_period(self, error: float, turned: bool = True) -> int:
        period = int(min(self.step / 2, self.duration / 4, _LONGEST_PERIOD))
        tests = self._taps_missed, self._track_missed
        while period > 1 and any(missed(period, turned) > error for missed in tests):
            period = period * 3 // 4
        return max(period, 1)

    @cached_property
    def period(self) -> int:
        """The time between terms, found by trying the interpolation on the recording itself."""
        return self._longest_period(_TERM_ERROR)

    @cached_property
    def _stride(self) -> int:
        """A rough track needs close terms. The rest is then worked out only for one in so many."""
        if self.phases is None:
            return 1
        return max(1, self._longest_period(_TERM_ERROR, turned=False) // self.period)

    @cached_property
    def spectrum(self) -> Spectrum:
        """The mean over taps and antennas, by Welch's method.

        A drift turns each frequency f of the band by the track's phase times 1 + f / carrier.
        """
        from scipy.signal.windows import blackmanharris

        spacing = min(self._longest_period(_SURVEY_ERROR), self.duration / 16)
        length = min(_SEGMENT, max(16, int(self.duration / spacing / 2)))
        offsets, window = np.arange(length, dtype=float) * spacing, blackmanharris(length + 2)[1:-1]
        wanted = self.recordings * math.ceil(4 * self.duration / offsets[-1])
        affordable = max(4, _SURVEYED_VALUES // (length * math.prod(self.shape)))
        recordings, starts = self._spread(min(wanted, affordable, 512), offsets[-1])
        powers = np.zeros(2 * length)
        for recording, start in zip(recordings[:, None], starts[:, None], strict=True):
            taps = self._along(recording, start, offsets, False)[0]
            if self.drift:
                band = np.fft.fftfreq(max(self.shape.taps, 64))
                shifts = self._phase((start + offsets)[:, None]) * self.drift.per_radian
                turns = np.exp(2j * np.pi * band[:, None] * shifts[:, None])
                taps = np.fft.fft(taps, len(band), axis=1) * turns[..., None]
            lines = np.fft.fft(taps.reshape(length, -1).T * window, 2 * length)
            powers += np.sum(np.abs(lines) ** 2, axis=0)
        frequencies = np.fft.fftfreq(2 * length, spacing)
        return fit_bells(np.fft.fftshift(frequencies), np.fft.fftshift(powers))

    def _widest_drift(self, times: int) -> float:
        from scipy.ndimage import maximum_filter1d

        assert self.drift
        assert self.phases is not None
        size = math.ceil((times - 1) / self.phase_step) + 1
        rises = (
            (maximum_filter1d(own, size, mode="nearest", origin=-(size // 2)) - own).max()
            for track in self.phases[: int(self.duration / self.phase_step) + 2].T
            for own in (track, -track)
        )
        return float(max(rises)) * self.drift.per_radian

    @cached_property
    def _drifts(self) -> dict[int, float]:
        return {}

    def check(self, times: int) -> None:
        frame = f"a frame of {times:,} symbol times ({times / self.symbol_rate:.4g} s)"
        if times - 1 > self.duration + 1e-6:
            whole = f"{int(self.duration + 1e-6) + 1:,} ({self.duration / self.symbol_rate:.4g} s)"
            raise OptionError("path", f"{frame} is longer than the recording, which has {whole}")
        if self.drift is None:
            return
        if times not in self._drifts:
            self._drifts[times] = self._widest_drift(times)
        if (widest := self._drifts[times]) > self.drift.spare:
            raise OptionError(
                "spare_taps",
                f"within {frame}, the delays drift by up to {widest:.3g} symbols, beyond the "
                f"{self.drift.spare} spare taps; give {math.ceil(widest * 1.02)} or more, shorten "
                "the frame, or write `tracks: false`",
            )

    def terms(self, times: int) -> int:
        return (times - 1) // self.period + _STENCIL

    @property
    def basis(self) -> Floats:
        return lagrange_basis(self.period, _STENCIL)

    def starts(self, seed: int, frames: Integers, times: int) -> tuple[Integers, Floats]:
        """Each frame's recording, and the instant of its first observation."""
        draws = gaussians(seed, Purpose.CHANNEL, frames, 1)[:, 0] * math.sqrt(2)
        recordings = (special.ndtr(draws.imag) * self.recordings).astype(np.int64)
        room = max(self.duration - (times - 1), 0)
        return np.minimum(recordings, self.recordings - 1), special.ndtr(draws.real) * room

    def realise(self, seed: int, frames: Integers, times: int) -> Complexes:
        recordings, starts = self.starts(seed, frames, times)
        terms, stride = self.terms(times), self._stride
        offsets = (np.arange(terms) + 1.0 - _STENCIL // 2) * self.period
        if stride == 1:
            return self._along(recordings, starts, offsets, True)
        nodes = np.arange((terms - 1) // stride + _STENCIL) + 1 - _STENCIL // 2
        few = self._unturned(recordings, starts, offsets[0] + nodes * stride * self.period, True)
        near = sliding_window_view(few.reshape(*few.shape[:2], -1).view(float), _STENCIL, axis=1)
        filled = lagrange_basis(stride, _STENCIL) @ near.swapaxes(2, 3)
        taps: Complexes = filled.view(complex).reshape(len(frames), -1, *self.shape)[:, :terms]
        taps *= self._turns(starts, offsets, True)
        return taps


_unpickled = ContentCache[Replay]()


def _unpickle(sha256: str, *other_fields: Any) -> Replay:
    return _unpickled.get(sha256, lambda: Replay(sha256, *other_fields))

"""From a sounding to its replay at the symbol rate, with a description of what was done."""

import hashlib
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmpsim.baseband import Shape
from gmpsim.channels.base import MAX_ANTENNAS, MAX_TAPS
from gmpsim.channels.pulse import Pulse
from gmpsim.channels.recordings.delay_axis import sampling
from gmpsim.channels.recordings.delayed import Rays, sample
from gmpsim.channels.recordings.interpolation import spline_coefficients
from gmpsim.channels.recordings.recording import (
    Request,
    SetRecording,
    file_variables,
    pick_receivers,
    read_set,
)
from gmpsim.channels.recordings.replay import Drift, Replay
from gmpsim.channels.recordings.sounding import Sounding, plain_sounding
from gmpsim.channels.recordings.underwater import library, underwater_sounding
from gmpsim.channels.response_set import ResponseSet
from gmpsim.errors import InputError, OptionError
from gmpsim.files.variables import listed

SPARE_TAPS = 2
_MAX_SPLINE_VALUES = 2**26
_LEAST_MIDWAY_ENERGY = 0.97


@dataclass(frozen=True, eq=False)
class ReplayRecording:
    """A file's time-varying response, with a description of how it was read."""

    replay: Replay
    description: str
    warnings: tuple[str, ...]

    @property
    def response_set(self) -> ResponseSet:
        return self.replay.snapshot_set

    @property
    def sha256(self) -> str:
        return self.replay.sha256


def _keep_receivers(sounding: Sounding, elements: tuple[int, ...]) -> None:
    sounding.remarks.append(f"rx {list(elements)} of its {sounding.gains.shape[3]}")
    sounding.gains = pick_receivers(sounding.gains, elements)
    if sounding.delays is not None and sounding.delays.shape[3] > 1:
        sounding.delays = pick_receivers(sounding.delays, elements)
    if track := sounding.track:
        sounding.track = track._replace(phases=track.phases[:, list(elements)])


def _choose_track(sounding: Sounding, request: Request, pulse: Pulse) -> Drift | None:
    track = sounding.track
    if request.tracks is not None and not track:
        raise OptionError("tracks", "applies only to a file with phi_hat or theta_hat")
    if request.spare_taps is not None and not (track and track.carrier):
        raise OptionError("spare_taps", "applies only to a file with phi_hat")
    if not track:
        return None
    if request.tracks is False:
        loop = "phase and timing loop" if track.carrier else "phase loop"
        sounding.remarks.append(f"{track.name} is left out, as by an ideal {loop}")
        sounding.track = None
        return None
    if not track.carrier:
        sounding.remarks.append(f"{track.name} turns the phase")
        return None
    spare = request.spare_taps or SPARE_TAPS
    noun = "taps" if spare > 1 else "tap"
    sounding.remarks.append(
        f"{track.name} turns the phase and drifts the delays from each frame's start, at a carrier "
        f"of {track.carrier:g} Hz, with {spare} spare {noun} either side"
    )
    return Drift(pulse.symbol_rate / (2 * math.pi * track.carrier), spare)


def _digest(sounding: Sounding, pulse: Pulse, drift: Drift | None) -> str:
    """Hash the numbers as the file has them, as derived ones may differ in their last digits."""
    track = sounding.track
    figures = sounding.time_rate, sounding.delay_rate, *pulse, *(drift or ()), track and track.rate
    digest = hashlib.sha256(repr(figures).encode())
    for array in (sounding.gains, sounding.delays, track and track.phases):
        digest.update(repr(None if array is None else array.shape).encode())
        if array is not None:
            digest.update((np.ascontiguousarray(array) + 0.0).data)
    return digest.hexdigest()


def _from_paths(sounding: Sounding, gains: NDArray[Any], pulse: Pulse) -> NDArray[Any]:
    """Time is sampled as if it were more antennas, so that a recording has one earliest path."""
    assert sounding.delays is not None
    count, snapshots, paths, rx, tx = gains.shape
    delays = sounding.delays
    if delays.shape[1] * delays.shape[3] > 1:
        delays = np.broadcast_to(delays, (len(delays), snapshots, paths, rx, delays.shape[4]))
    folded = [a.swapaxes(1, 2).reshape(len(a), paths, -1, a.shape[4]) for a in (gains, delays)]
    taps, warnings = sample(Rays(folded[0], folded[1]), pulse)
    sounding.warnings += warnings
    return taps.reshape(count, -1, snapshots, rx, tx).swapaxes(1, 2)


def _through_pulse(
    sounding: Sounding, gains: NDArray[Any], pulse: Pulse, drift: Drift | None
) -> tuple[NDArray[Any], int]:
    """The spline of gains [recording, time, rx, tx, delay], and the number of taps."""
    rate = sounding.delay_rate
    width = pulse.symbol_rate * (1 + pulse.rolloff)
    assert rate
    if rate < pulse.symbol_rate:
        problem = f"must be at most {rate:g} Hz, the rate of the recording's delay axis"
        raise OptionError("symbol_rate", problem)
    if rate < width:
        sounding.warnings.append(
            f"the signal is {width:g} Hz wide, but a delay axis at {rate:g} Hz describes only "
            "that much; the response is taken to repeat beyond it"
        )
    matrix, taps, peak = sampling(gains, rate, pulse, drift.spare if drift else None)
    sounding.remarks.insert(
        0,
        f"delays at {rate:g} Hz pass a raised cosine of rolloff {pulse.rolloff:g}, timed to the "
        f"strongest mean arrival, at {1e3 * peak:.4g} ms",
    )
    shape = len(gains), gains.shape[1] + 2, *gains.shape[2:4], matrix.shape[1]
    if math.prod(shape) > _MAX_SPLINE_VALUES:
        raise InputError(
            f"its replay needs {math.prod(shape):,} values, over the limit of "
            f"{_MAX_SPLINE_VALUES:,}; pick fewer `rx_elements`, or lower `kept_energy`"
        )
    spline = np.empty(shape, np.complex64 if drift else complex)  # the fine grid is large
    for rx in range(gains.shape[2]):
        coefficients = _spline(gains[:, :, rx])
        rows = coefficients.reshape(-1, len(matrix))
        for part, out in ((rows.real, spline.real), (rows.imag, spline.imag)):
            sampled = np.ascontiguousarray(part) @ matrix
            out[:, :, rx] = sampled.reshape(*coefficients.shape[:-1], -1)
    return spline, taps


def _spline(gains: NDArray[Any]) -> NDArray[Any]:
    return np.ascontiguousarray(spline_coefficients(gains.swapaxes(0, 1)).swapaxes(0, 1))


def _replay(sounding: Sounding, request: Request, pulse: Pulse) -> Replay:
    if request.rx_elements:
        _keep_receivers(sounding, request.rx_elements)
    drift = _choose_track(sounding, request, pulse)
    gains = sounding.gains = np.asarray(sounding.gains, complex)
    _, snapshots, _, rx, tx = gains.shape
    if snapshots < 2:
        raise InputError(f"{sounding.subject} has one snapshot, and a replay needs at least 2")
    if max(rx, tx) > MAX_ANTENNAS:
        raise InputError(f"{sounding.subject} has {rx} rx and {tx} tx; the limit is {MAX_ANTENNAS}")
    scale = float(np.abs(gains).max())
    if not 1e-100 < scale < 1e100:
        raise InputError(f"its largest value is {scale:g}" if scale else "every tap is zero")
    gains = gains / scale
    if sounding.delays is not None:
        gains = _from_paths(sounding, gains, pulse)
    if drift or sounding.delay_rate not in (None, pulse.symbol_rate):
        spline, taps = _through_pulse(sounding, np.moveaxis(gains, 2, -1), pulse, drift)
    else:
        if sounding.delays is None:
            if request.pulse_key:
                raise OptionError(request.pulse_key, "does not apply to taps one symbol apart")
            sounding.remarks.insert(0, "its taps are taken as one symbol apart")
        taps = gains.shape[2]
        if taps > MAX_TAPS:
            raise InputError(f"{sounding.subject} has {taps:,} taps; the limit is {MAX_TAPS}")
        spline = _spline(np.moveaxis(gains, 2, -1))
    step = pulse.symbol_rate / sounding.time_rate
    if not 1e-6 < step < 1e15:
        raise OptionError("time_rate", f"puts its snapshots {step:g} symbols apart")
    track = sounding.track
    return Replay(
        sha256=_digest(sounding, pulse, drift),
        spline=spline,
        scale=scale,
        shape=Shape(taps, rx, tx),
        symbol_rate=pulse.symbol_rate,
        step=step,
        phases=track.phases if track else None,
        phase_step=pulse.symbol_rate / track.rate if track else 1.0,
        drift=drift,
    )


def _recording(sounding: Sounding, request: Request, pulse: Pulse) -> ReplayRecording:
    replay = _replay(sounding, request, pulse)
    has_usable_energy = 1e-100 < replay.snapshot_set.energy < 1e100
    if has_usable_energy and replay.midway_energy < _LEAST_MIDWAY_ENERGY:
        sounding.warnings.append(
            f"midway between snapshots, the taps have only {replay.midway_energy:.0%} of their "
            "energy: the snapshots are too far apart to follow the channel, or noisy"
        )
    several = f"{replay.recordings:,} recordings of " if replay.recordings > 1 else ""
    clauses = [
        f"{sounding.subject}, at {pulse.symbol_rate:g} symbols/s",
        f"{several}{replay.duration / pulse.symbol_rate:.4g} s in snapshots at "
        f"{sounding.time_rate:g} Hz, joined by a cubic spline",
        *sounding.remarks,
    ]
    if sounding.unused:
        clauses.append(f"not used: {listed(sounding.unused, 4)}")
    return ReplayRecording(replay, "; ".join(clauses), tuple(sounding.warnings))


def read_recording(content: bytes, request: Request) -> SetRecording | ReplayRecording:
    """Read a replay if the options or the file's layout ask for one, and otherwise a set."""
    variables = file_variables(content)
    if name := library(variables, request):
        sounding = underwater_sounding(name, variables, request)
    elif request.time_rate or "time" in (request.axes or ()):
        sounding = plain_sounding(variables, request)
    else:
        for key in ("delay_rate", "tracks", "spare_taps"):
            if getattr(request, key) is not None:
                raise OptionError(key, "applies only to a replay, which needs a `time` axis")
        return read_set(variables, request)
    if request.pulse is None:
        raise OptionError("symbol_rate", "is needed for a replay, to time the frame")
    with np.errstate(all="ignore"):  # what overflows fails the check of the channel's energy
        return _recording(sounding, request, request.pulse)

"""Measured channels, from a file: a set of quasi-static responses, or a time-varying one.

`Measured` has the options and reads the file. `MeasuredSet` and `MeasuredReplay` are the channels.
"""

import math
from functools import cached_property, partial
from typing import Annotated, Any, ClassVar, Self, cast

import numpy as np
from pydantic import BeforeValidator, Field

from gmpsim.arrays import Array, Complexes, Integers
from gmpsim.baseband.spectra import Scatter
from gmpsim.baseband.statistics import moments_root
from gmpsim.channels.deterministic import Deterministic
from gmpsim.channels.pulse import KEPT_ENERGY, ROLLOFF, Pulse
from gmpsim.channels.recordings.axes import parse_axis
from gmpsim.channels.recordings.recording import Request, SetRecording
from gmpsim.channels.recordings.replay import Replay
from gmpsim.channels.recordings.replay_reading import SPARE_TAPS, ReplayRecording, read_recording
from gmpsim.channels.response_set import ResponseSet
from gmpsim.errors import OptionError
from gmpsim.options import Hertz, Integer, Listed, Real, Revision, Switch, Text, option
from gmpsim.options.cache import ContentCache
from gmpsim.options.files import FilePath
from gmpsim.simd import Kind

MAX_FILE_BYTES = 2**29
_PULSE_KEYS = ("delay_variable", "rolloff", "kept_energy")

Axes = Annotated[tuple[Annotated[str, BeforeValidator(parse_axis)], ...], Listed]
Elements = Annotated[tuple[Annotated[Integer, Field(ge=0)], ...], Listed]
_recordings = ContentCache[SetRecording | ReplayRecording]()


class Measured(Deterministic):
    """Responses or paths from a .npy, .npz, .mat, HDF5 or text file: used in turn, or replayed."""

    source_key: ClassVar = "path"

    path: FilePath = option(..., "Relative to the scenario.")
    variable: Text | None = option(
        None, "The array's name, as in `H` or `chan.h`, if the file holds several."
    )
    axes: Axes | None = option(
        None,
        "The array's axes, among `realisation`, `tap` (or `path`), `rx` and `tx`, and `time` for "
        "a replay. Default: the first four in this order, or a list of taps.",
    )
    symbol_rate: Hertz | None = option(
        None,
        "Symbols a second, for a replay or a file of paths with delays. Default: the file holds "
        "taps, one symbol apart.",
        gt=0,
        le=1e15,
    )
    delay_variable: Text | None = option(
        None, "The name of the paths' delays. Default: the array named like `tau` or `delay`."
    )
    rolloff: Real | None = option(
        None,
        f"Of the raised-cosine pulse that paths, or a finer delay axis, pass. Default: {ROLLOFF}.",
        ge=0,
        le=1,
    )
    kept_energy: Real | None = option(
        None,
        "The pulse's taps at either end are dropped while this share of the energy stays. "
        f"Default: {KEPT_ENERGY}.",
        ge=0.5,
        lt=1,
    )

    rx_elements: Elements | None = option(
        None, "Which of the file's receivers to use, counted from 0. Default: all."
    )
    time_rate: Hertz | None = option(
        None,
        "Snapshots a second along the `time` axis, which is then replayed. Default: that of a "
        "uwa-channels or Watermark file.",
        gt=0,
        le=1e15,
    )
    delay_rate: Hertz | None = option(
        None,
        "Samples a second along the `tap` axis of a replay. Default: that of a uwa-channels or "
        "Watermark file, or else `symbol_rate`.",
        gt=0,
        le=1e15,
    )
    tracks: Switch | None = option(
        None,
        "Apply a replay's `phi_hat` or `theta_hat`. `false` stands for an ideal phase and timing "
        "loop. Default: true.",
    )
    spare_taps: Integer | None = option(
        None,
        f"Taps at either end for the delays to drift into, under `phi_hat`. Default: {SPARE_TAPS}.",
        ge=1,
        le=256,
    )

    @classmethod
    def model_validate(cls, obj: Any, **settings: Any) -> Self:
        """Return a `MeasuredSet` or a `MeasuredReplay`. Only the file can tell which it is."""
        validated = super().model_validate(obj, **settings)
        recording = validated._recording
        subclass = MeasuredReplay if isinstance(recording, ReplayRecording) else MeasuredSet
        options = {key: getattr(validated, key) for key in cls.model_fields}
        channel = subclass.model_construct(validated.model_fields_set, **options)
        vars(channel)["_recording"] = recording
        return cast(Self, channel)

    def _request(self) -> Request:
        pulse_key = next((key for key in _PULSE_KEYS if getattr(self, key) is not None), None)
        pulse = None
        if self.symbol_rate is not None:
            rolloff = ROLLOFF if self.rolloff is None else self.rolloff
            pulse = Pulse(self.symbol_rate, rolloff, self.kept_energy or KEPT_ENERGY)
        elif pulse_key:
            raise OptionError(pulse_key, "applies only to paths with delays, at a `symbol_rate`")
        return Request(
            variable=self.variable,
            axes=self.axes,
            delay_variable=self.delay_variable,
            pulse=pulse,
            pulse_key=pulse_key,
            rx_elements=self.rx_elements,
            time_rate=self.time_rate,
            delay_rate=self.delay_rate,
            tracks=self.tracks,
            spare_taps=self.spare_taps,
        )

    @cached_property
    def _recording(self) -> SetRecording | ReplayRecording:
        """It is read when the scenario is, and travels to every worker with the channel."""
        request = self._request()
        read = partial(read_recording, request=request)
        return _recordings.from_file(self.path, MAX_FILE_BYTES, request, read)

    @property
    def _set(self) -> ResponseSet:
        return self._recording.response_set

    @property
    def responses(self) -> Complexes:
        return self._set.responses

    def resolved(self) -> dict[str, Any]:
        return super().resolved() | {"sha256": self._recording.sha256}

    def warnings(self) -> list[str]:
        about_file = [f"{self.path}: {warning}" for warning in self._recording.warnings]
        return super().warnings() + about_file

    def describe(self) -> str:
        """Say what was taken from the file."""
        return self._recording.description


class MeasuredSet(Measured):
    """Quasi-static responses from a file, which the frames use in turn."""

    def describe(self) -> str:
        return f"{self.set_size:,} from {self.path}, used in turn: {super().describe()}"


class MeasuredReplay(Measured):
    """A time-varying response from a file, which each frame enters at a random instant.

    Its `responses` are the recording's snapshots, which decide the normalization.
    """

    @property
    def replay(self) -> Replay:
        assert isinstance(self._recording, ReplayRecording)
        return self._recording.replay

    @property
    def set_size(self) -> int:
        return 1

    @property
    def varies(self) -> bool:
        return True

    @property
    def kind(self) -> Kind:
        return "complex"

    @property
    def support(self) -> Integers:
        return self.replay.support

    @property
    def revision(self) -> Revision:
        """Rounding residue is never removed from a replay, so that correction does not apply."""
        return Revision()

    @property
    def held_bytes(self) -> int:
        return self.responses.nbytes + self.replay.held_bytes

    @cached_property
    def tap_moments(self) -> Array:
        return np.diag(self.replay.tap_powers)

    @property
    def scatters(self) -> list[Scatter]:
        return [Scatter(moments_root(self.tap_moments), self.replay.spectrum)]

    def check(self, sample_count: int) -> None:
        self.replay.check(sample_count)

    def separate_realisations(self, sample_count: int) -> float:
        """The frames that fit in the recordings."""
        return math.ceil(self.replay.recordings * self.replay.duration / sample_count)

    def terms(self, sample_count: int) -> int:
        return self.replay.terms(sample_count)

    def basis(self, sample_count: int) -> Array:
        return self.replay.basis

    def realise(self, seed: int, frames: Integers, sample_count: int) -> Array:
        return self.replay.realise(seed, frames, sample_count)

    def describe(self) -> str:
        return f"{self.path}, replayed from a random moment for each frame: {super().describe()}"

"""Measured channels, from a file."""

from functools import cached_property, partial
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from gmpsim.baseband.spectra import Scatter
from gmpsim.baseband.statistics import moments_root
from gmpsim.channels.deterministic import Deterministic
from gmpsim.channels.pulse import KEPT_ENERGY, ROLLOFF, Pulse
from gmpsim.channels.recordings.axes import parse_axis
from gmpsim.channels.recordings.recording import Recording, Request
from gmpsim.channels.recordings.replay import Replay
from gmpsim.channels.recordings.replay_reading import SPARE_TAPS, read_recording
from gmpsim.channels.response_set import ResponseSet
from gmpsim.errors import OptionError
from gmpsim.options import Hertz, Integer, Listed, Real, Revision, Switch, Text, option
from gmpsim.options.cache import ContentCache
from gmpsim.options.files import FilePath
from gmpsim.simd import Kind

MAX_FILE_BYTES = 2**29

Axes = Annotated[tuple[Annotated[str, BeforeValidator(parse_axis)], ...], Listed]
Elements = Annotated[tuple[Annotated[Integer, Field(ge=0)], ...], Listed]
_recordings = ContentCache[Recording[Any]]()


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

    def _request(self) -> Request:
        keys = ("delay_variable", "rolloff", "kept_energy")
        given, pulse = next((key for key in keys if getattr(self, key) is not None), None), None
        if self.symbol_rate is not None:
            rolloff = ROLLOFF if self.rolloff is None else self.rolloff
            pulse = Pulse(self.symbol_rate, rolloff, self.kept_energy or KEPT_ENERGY)
        elif given:
            raise OptionError(given, "applies only to paths with delays, at a `symbol_rate`")
        own = {key: getattr(self, key) for key in Request._fields if not key.startswith("pulse")}
        return Request(**own, pulse=pulse, pulse_key=given)

    @cached_property
    def _recording(self) -> Recording[ResponseSet | Replay]:
        """Read when the scenario is, and carried to every worker from then on."""
        request = self._request()
        read = partial(read_recording, request=request)
        return _recordings.from_file(self.path, MAX_FILE_BYTES, request, read)

    @property
    def replay(self) -> Replay | None:
        source = self._recording.source
        return source if isinstance(source, Replay) else None

    @property
    def _set(self) -> ResponseSet:
        source = self._recording.source
        return source.set if isinstance(source, Replay) else source

    @property
    def responses(self) -> NDArray[np.complex128]:
        """Those of a replay are its snapshots."""
        return self._set.responses

    @property
    def set_size(self) -> int:
        return 1 if self.replay else super().set_size

    @property
    def varies(self) -> bool:
        return self.replay is not None

    @property
    def kind(self) -> Kind:
        return "complex" if self.replay else super().kind

    @property
    def support(self) -> NDArray[np.int64]:
        return self.replay.support if self.replay else super().support

    @property
    def revision(self) -> Revision:
        return Revision() if self.replay else super().revision

    @property
    def held_bytes(self) -> int:
        return self.responses.nbytes + self.replay.held_bytes if self.replay else super().held_bytes

    @cached_property
    def tap_moments(self) -> NDArray[Any]:
        return np.diag((self.replay or self._set).tap_powers)

    @property
    def scatters(self) -> list[Scatter]:
        if self.replay is None:
            return super().scatters
        return [Scatter(moments_root(self.tap_moments), self.replay.spectrum)]

    def check(self, times: int) -> None:
        if self.replay:
            self.replay.check(times)

    def terms(self, times: int) -> int:
        return self.replay.terms(times) if self.replay else 1

    def basis(self, times: int) -> NDArray[Any]:
        return self.replay.basis if self.replay else super().basis(times)

    def realise(self, seed: int, frames: NDArray[np.int64], times: int) -> NDArray[Any]:
        if self.replay:
            return self.replay.realise(seed, frames, times)
        return super().realise(seed, frames, times)

    def resolved(self) -> dict[str, Any]:
        return super().resolved() | {"sha256": self._recording.source.sha256}

    def warnings(self) -> list[str]:
        return super().warnings() + [
            f"{self.path}: {warning}" for warning in self._recording.warnings
        ]

    def describe(self) -> str:
        how = f"{len(self.responses):,} from {self.path}, used in turn"
        if self.replay:
            how = f"{self.path}, replayed from a random moment for each frame"
        return f"{how}: {self._recording.account}"

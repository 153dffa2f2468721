"""Measured channels, from a file."""

from functools import cached_property, partial
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator

from gmpsim.channels.axes import parse_axis
from gmpsim.channels.delayed import Pulse
from gmpsim.channels.fixed import Given
from gmpsim.channels.multipath import KEPT_ENERGY, ROLLOFF
from gmpsim.channels.recording import Recording, Request, read_recording
from gmpsim.channels.response_set import ResponseSet
from gmpsim.errors import OptionError
from gmpsim.files.cache import FileCache
from gmpsim.options import Hertz, Listed, Real, Text, option
from gmpsim.options.files import FilePath

MAX_FILE_BYTES = 2**29

Axes = Annotated[tuple[Annotated[str, BeforeValidator(parse_axis)], ...], Listed]
_recordings = FileCache[Recording](MAX_FILE_BYTES)


class Measured(Given):
    """Responses or paths from a .npy, .npz, .mat, HDF5 or text file, which frames use in turn."""

    source_key: ClassVar = "path"

    path: FilePath = option(..., "Relative to the scenario.")
    variable: Text | None = option(
        None, "The array's name, as in `H` or `chan.h`, if the file holds several."
    )
    axes: Axes | None = option(
        None,
        "The array's axes, among `realisation`, `tap` (or `path`), `rx` and `tx`. Default: all "
        "four in this order, or a list of taps.",
    )
    symbol_rate: Hertz | None = option(
        None,
        "Symbols a second, for a file of paths with delays. Default: the file holds taps, one "
        "symbol apart.",
        gt=0,
        le=1e15,
    )
    delay_variable: Text | None = option(
        None, "The name of the paths' delays. Default: the array named like `tau` or `delay`."
    )
    rolloff: Real | None = option(
        None, f"Of the raised-cosine pulse that paths pass. Default: {ROLLOFF}.", ge=0, le=1
    )
    kept_energy: Real | None = option(
        None,
        "The paths' taps at either end are dropped while this share of the energy stays. "
        f"Default: {KEPT_ENERGY}.",
        ge=0.5,
        lt=1,
    )

    def _pulse(self) -> Pulse | None:
        if self.symbol_rate is not None:
            rolloff = ROLLOFF if self.rolloff is None else self.rolloff
            return Pulse(self.symbol_rate, rolloff, self.kept_energy or KEPT_ENERGY)
        for key in ("delay_variable", "rolloff", "kept_energy"):
            if getattr(self, key) is not None:
                raise OptionError(key, "applies only to paths with delays, at a `symbol_rate`")
        return None

    @cached_property
    def _recording(self) -> Recording:
        """Read when the scenario is, and carried to every worker from then on."""
        request = Request(self.variable, self.axes, self.delay_variable, self._pulse())
        return _recordings.get(self.path, request, partial(read_recording, request=request))

    @cached_property
    def _set(self) -> ResponseSet:
        return self._recording.set

    @property
    def responses(self) -> NDArray[np.complex128]:
        return self._set.responses

    def resolved(self) -> dict[str, Any]:
        return super().resolved() | {"sha256": self._set.sha256}

    def cautions(self) -> list[str]:
        return super().cautions() + [f"{self.path}: {doubt}" for doubt in self._recording.doubts]

    def describe(self) -> str:
        return f"{len(self.responses):,} from {self.path}, used in turn: {self._recording.account}"

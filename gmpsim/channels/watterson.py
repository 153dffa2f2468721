"""The ionospheric channel of HF radio."""

from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from gmpsim.arrays import Floats
from gmpsim.baseband.spectra import GaussianSpectrum, Spectrum
from gmpsim.channels.multipath import Multipath
from gmpsim.channels.profiles import HF_CONDITIONS
from gmpsim.errors import OptionError
from gmpsim.options import Hertz, Seconds, one_of, option


class Watterson(Multipath):
    """Two Rayleigh paths of equal power with Gaussian Doppler spectra: ITU-R F.1487, annex 3."""

    symbol_rate: Hertz = option(2400.0, "Symbols a second.", gt=0, le=1e15)
    conditions: Annotated[str, one_of(*HF_CONDITIONS)] | None = option(
        None, "A latitude and its state, in place of `delay` and `spread`."
    )
    delay: Seconds | None = option(None, "Between the paths, as in `2 ms`.", ge=0, le=1e6)
    spread: Hertz | None = option(
        None, "Twice the spectrum's standard deviation, as in `1 Hz`.", ge=0, le=1e15
    )

    @property
    def _delay_and_spread(self) -> tuple[float, float]:
        if self.conditions is None and self.delay is not None and self.spread is not None:
            return self.delay, self.spread
        if self.conditions is None or self.delay is not None or self.spread is not None:
            raise OptionError("conditions", "give either `conditions`, or `delay` and `spread`")
        milliseconds, hertz = HF_CONDITIONS[self.conditions]
        return milliseconds / 1000, hertz

    @model_validator(mode="after")
    def _check_spread(self) -> Self:
        if self._delay_and_spread[1] > self.symbol_rate / 4:
            raise OptionError("spread", "must be at most a quarter of the `symbol_rate`")
        return self

    def paths(self) -> tuple[Floats, Floats]:
        return np.array([0, self._delay_and_spread[0]]), np.zeros(2)

    def _span_advice(self) -> str:
        return "`delay` is in seconds, unless written as in `2 ms`"

    @property
    def varies(self) -> bool:
        return self._delay_and_spread[1] > 0

    @property
    def spectrum(self) -> Spectrum:
        return GaussianSpectrum(self._delay_and_spread[1] / 2 / self.symbol_rate)

    def describe_profile(self) -> str:
        apart = f"{1000 * self._delay_and_spread[0]:g} ms apart"
        return f"2 paths {apart} at {self.symbol_rate:g} symbols/s"

    def describe_motion(self) -> str:
        return f"Gaussian Doppler spread {self._delay_and_spread[1]:g} Hz"

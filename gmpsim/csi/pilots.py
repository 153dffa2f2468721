"""CsiModel of the channel that comes from pilots."""

from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, model_validator

from gmpsim.baseband import Shape
from gmpsim.baseband.spectra import Blend, Jakes, Line, Scatter, Spectrum
from gmpsim.baseband.statistics import Level, level_warnings, moments_root
from gmpsim.channels.base import Channel
from gmpsim.csi.models import ChannelView, CsiModel, Estimate
from gmpsim.errors import OptionError
from gmpsim.frame import Layout
from gmpsim.options import Integer, Real, Switch, canonical, one_of, option
from gmpsim.options.lists import parse_list
from gmpsim.simd import Purpose, gaussians

_MAX_PILOT_VALUES = 2**22
_MAX_STEPS = 10**8
_SPARE_SAMPLES = 4


def _parse_profile(value: object) -> object:
    return () if canonical(value) in ("uniform", "flat") else parse_list(value)


class Pilots(CsiModel):
    """Estimation from known symbols: a preamble, or blocks of them among the data."""

    length: Integer = option(
        ..., "Pilots on each antenna, in the preamble or in each block.", ge=1, le=10**5
    )
    estimator: Annotated[str, one_of("lmmse", "ls")] = option(
        "lmmse", "`ls` is least squares. `lmmse` also knows the taps' covariance and spectrum."
    )
    every: Integer | None = option(
        None, "Symbol times of data between blocks of pilots. Default: a preamble.", ge=1, le=10**8
    )
    refine: Switch = option(False, "Estimate again in each iteration, from the soft symbols.")
    estimate_noise: Switch = option(False, "Estimate N0 too. Otherwise the receiver is told it.")
    doppler: Real | None = option(
        None,
        "`lmmse` assumes a Jakes spectrum with this largest shift × symbol time. Default: the "
        "channel's own spectrum.",
        ge=0,
        le=0.5,
    )
    profile_db: Annotated[tuple[Level, ...], BeforeValidator(_parse_profile)] | None = option(
        None,
        "`lmmse` assumes independent taps of these powers, or `uniform` ones. Default: the "
        "channel's own covariance.",
    )

    @model_validator(mode="after")
    def _check_assumptions(self) -> Self:
        for key in ("doppler", "profile_db"):
            if self.estimator == "ls" and getattr(self, key) is not None:
                raise OptionError(key, "is for `estimator: lmmse`; least squares assumes nothing")
        return self

    def warnings(self) -> list[str]:
        return level_warnings(self.profile_db or ())

    def check(self, channel: Channel, layout: Layout) -> None:
        taps, rx, _ = channel.shape
        unknowns, most = channel.shape.band, _MAX_PILOT_VALUES // channel.shape.band
        stands_alone = not self.every or self.estimator == "ls"
        if not (unknowns if stands_alone else 1) <= self.length <= most:
            least = f"tx × taps = {unknowns}" if stands_alone else "1"
            raise OptionError("length", f"must be from {least} to {most}, not {self.length}")
        if layout.block and layout.every % layout.block:
            raise OptionError(
                "every", f"must be a multiple of the waveform's block, {layout.block}"
            )
        if layout.burst_length > _MAX_STEPS:
            raise OptionError("every", f"gives a frame of over {_MAX_STEPS:,} symbol times")
        follows_blocks = self.estimator == "ls" and self.view(channel).varies
        if follows_blocks and self.length + layout.every < 2 * unknowns:
            problem = f"must be at least {2 * unknowns - self.length}: `ls` fits every block anew"
            raise OptionError("every", problem)
        if self.profile_db and len(self.profile_db) != taps:
            raise OptionError("profile_db", f"has {len(self.profile_db)} values, for {taps} taps")
        clear = (self.length - taps + 1) * layout.pilot_blocks if self.every else self.length
        if self.estimate_noise and (clear - unknowns) * rx < _SPARE_SAMPLES:
            raise OptionError(
                "estimate_noise",
                f"needs {-(-_SPARE_SAMPLES // rx)} observations of pilots alone beyond the "
                f"{unknowns} that the taps take, but a frame has {max(clear, 0)}; raise `length`",
            )

    @property
    def refines(self) -> bool:
        return self.refine

    def layout(self, shape: Shape, data_length: int) -> Layout:
        return Layout(shape, data_length, self.length, self.every or 0)

    def is_tracked(self, channel: Channel) -> bool:
        assumes = self.doppler is not None or self.profile_db is not None
        return bool(channel.varies or self.every or self.refine or self.estimate_noise or assumes)

    def view(self, channel: Channel) -> ChannelView:
        moves = channel.varies if self.doppler is None else self.doppler > 0
        follows = bool(self.every) or self.estimator == "lmmse"
        return super().view(channel)._replace(varies=moves and follows)

    def assumed(self, channel: Channel) -> list[Scatter]:
        """The law of the taps that `lmmse` goes by."""
        if self.doppler is None and self.profile_db is None:
            return channel.scatters
        moments = channel.tap_moments
        if self.profile_db is not None:
            powers = 10 ** (np.array(self.profile_db or [0.0] * channel.shape.taps) / 10)
            moments = np.diag(powers / powers.sum())
        spectrum: Spectrum = Jakes(self.doppler) if self.doppler else Line()
        if self.doppler is None:
            mixings, spectra = zip(*channel.scatters, strict=True)
            spectrum = Blend(spectra, tuple(float(np.sum(own**2)) for own in mixings))
        return [Scatter(moments_root(moments), spectrum)]

    def describe(self) -> str:
        source = f"{self.length} pilots on each antenna" + f" every {self.every}" * bool(self.every)
        profile = "the given tap powers" if self.profile_db else "equal tap powers"
        extras = {
            "refined in each iteration": self.refine,
            "with N0": self.estimate_noise,
            f"assuming Doppler {self.doppler or 0:g}": self.doppler is not None,
            f"assuming {profile}": self.profile_db is not None,
        }
        first = f"{self.estimator.upper()} estimate from {source}"
        return ", ".join([first, *(text for text, holds in extras.items() if holds)])

    def estimate(
        self,
        channel: Channel,
        layout: Layout,
        taps: NDArray[Any],
        noise: float,
        seed: int,
        frames: NDArray[np.int64],
    ) -> Estimate:
        """From a preamble on still taps, in closed form, with the prefix dropped."""
        delays = channel.shape.taps
        time, delay = np.indices((self.length, delays))
        pilots = layout._replace(data_length=0).pilot_symbols()[time + delays - 1 - delay]
        received = gaussians(seed, Purpose.ESTIMATION, frames, self.length, channel.shape.rx)
        received = received * np.sqrt(noise) + np.einsum("klt,flrt->fkr", pilots, taps[:, 0])
        # The pilots are orthogonal, so least squares is a correlation.
        estimates = np.einsum("klt,fkr->flrt", pilots.conj(), received) / self.length
        errors = np.eye(delays) * noise / self.length
        if self.estimator == "lmmse":
            gain = np.linalg.solve(channel.tap_moments + errors, channel.tap_moments)
            estimates, errors = np.einsum("lm,fmrt->flrt", gain, estimates), gain @ errors
        return Estimate(estimates[:, None], float(np.trace(errors)))

"""CSI that the receiver estimates from pilots."""

from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from gmpsim.baseband import ChannelStatistics, ChannelStructure
from gmpsim.baseband.spectra import Blend, Jakes, Line, Scatter, Spectrum
from gmpsim.baseband.statistics import Level, level_warnings, moments_root
from gmpsim.csi.models import CsiModel
from gmpsim.errors import OptionError
from gmpsim.frame import Layout, PilotPattern
from gmpsim.options import Integer, Real, Switch, canonical, one_of, option
from gmpsim.options.lists import parse_list

_MAX_PILOT_VALUES = 2**22
_LONGEST_BURST = 10**8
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
    floor_db: Real | None = option(
        None,
        "`lmmse` follows time-varying taps down to an error of this power, or less. A lower one "
        "takes longer. Default: −47, or less where `ls` could come near that.",
        ge=-87,
        le=-47,
    )
    interpolation: Annotated[str, one_of("linear", "none")] | None = option(
        None,
        "How `ls` joins blocks of pilots: by straight lines, or with `none` by one fit for the "
        "whole frame. Default: `linear`, where the blocks allow it.",
    )

    @model_validator(mode="after")
    def _check_assumptions(self) -> Self:
        for key in ("doppler", "profile_db", "floor_db"):
            if self.estimator == "ls" and getattr(self, key) is not None:
                raise OptionError(key, "is for `estimator: lmmse`; least squares assumes nothing")
        if self.interpolation and not (self.estimator == "ls" and self.every):
            raise OptionError("interpolation", "is for `estimator: ls` with `every`")
        return self

    def warnings(self) -> list[str]:
        return level_warnings(self.profile_db or ())

    def check(self, channel: ChannelStatistics, layout: Layout) -> None:
        self._check_length(channel)
        if self.every:
            self._check_spacing(channel, layout, self.every)
        taps = channel.shape.taps
        if self.profile_db and len(self.profile_db) != taps:
            raise OptionError("profile_db", f"has {len(self.profile_db)} values, for {taps} taps")
        if self.estimate_noise:
            self._check_spare_samples(channel, layout)

    def _check_length(self, channel: ChannelStatistics) -> None:
        unknowns = channel.shape.band
        most = _MAX_PILOT_VALUES // unknowns
        stands_alone = not self.every or self.estimator == "ls"
        if not (unknowns if stands_alone else 1) <= self.length <= most:
            least = f"tx × taps = {unknowns}" if stands_alone else "1"
            raise OptionError("length", f"must be from {least} to {most}, not {self.length}")

    def _check_spacing(self, channel: ChannelStatistics, layout: Layout, every: int) -> None:
        if layout.block and every % layout.block:
            problem = f"must be a multiple of the waveform's block, {layout.block}"
            raise OptionError("every", problem)
        if layout.burst_length > _LONGEST_BURST:
            raise OptionError("every", f"gives a frame of over {_LONGEST_BURST:,} symbol times")
        if self.interpolation == "linear" and every < (least := self._least_spacing(channel)):
            reason = "`ls` fits every block anew, unless it has `interpolation: none`"
            raise OptionError("every", f"must be at least {least}: {reason}")
        if self.interpolation == "linear" and self._leaves_no_residual(channel):
            problem = "needs more pilots in a block than its fit takes; raise `length`"
            raise OptionError("estimate_noise", problem)

    def _least_spacing(self, channel: ChannelStatistics) -> int:
        """For `ls` to fit each block of pilots on its own."""
        return 2 * channel.shape.band - self.length

    def _leaves_no_residual(self, channel: ChannelStatistics) -> bool:
        """Whether N0 is to be estimated, though each block's fit would explain all its samples."""
        return self.estimate_noise and self._clear_samples(channel) <= channel.shape.band

    def _clear_samples(self, channel: ChannelStatistics) -> int:
        """Those of a block of pilots that no data reaches."""
        return self.length - channel.shape.taps + 1

    def fit_warnings(self, channel: ChannelStatistics) -> list[str]:
        clear, unknowns = self._clear_samples(channel), channel.shape.band
        if self.estimator != "ls" or not self.structure(channel).varies or clear >= unknowns:
            return []
        return [
            f"`ls` fits {unknowns} unknowns to each block of pilots, but data reaches all but "
            f"{max(clear, 0)} of its samples, which gives an error floor; raise `csi.length` to "
            f"{unknowns + channel.shape.taps - 1}, or set `csi.interpolation: none`"
        ]

    def _check_spare_samples(self, channel: ChannelStatistics, layout: Layout) -> None:
        unknowns, rx = channel.shape.band, channel.shape.rx
        clear = (self.length - layout.memory) * layout.pilot_blocks if self.every else self.length
        if (clear - unknowns) * rx < _SPARE_SAMPLES:
            raise OptionError(
                "estimate_noise",
                f"needs {-(-_SPARE_SAMPLES // rx)} observations of pilots alone beyond the "
                f"{unknowns} that the taps take, but a frame has {max(clear, 0)}; raise `length`",
            )

    @property
    def pilots(self) -> PilotPattern:
        return PilotPattern(self.length, self.every or 0)

    @property
    def estimates_noise(self) -> bool:
        return self.estimate_noise

    @property
    def refines(self) -> bool:
        return self.refine

    def needs_tracking(self, channel: ChannelStatistics) -> bool:
        """Whether it takes the general estimator. Otherwise it correlates with the preamble."""
        assumes = self.doppler is not None or self.profile_db is not None
        return bool(channel.varies or self.every or self.refine or self.estimate_noise or assumes)

    def structure(self, channel: ChannelStatistics) -> ChannelStructure:
        if self.estimator == "ls":
            has_room = bool(self.every and self.every >= self._least_spacing(channel))
            can_interpolate = has_room and not self._leaves_no_residual(channel)
            varies = can_interpolate and self.interpolation != "none"
        else:
            varies = channel.varies if self.doppler is None else self.doppler > 0
        return replace(super().structure(channel), varies=varies)

    def with_one_fit(self) -> Self:
        if self.estimator != "ls" or self.interpolation:
            return self
        return self.model_copy(update={"interpolation": "none"})

    def assumed(self, channel: ChannelStatistics) -> list[Scatter]:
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
            spectrum = Blend(spectra, tuple(float(np.sum(mixing**2)) for mixing in mixings))
        return [Scatter(moments_root(moments), spectrum)]

    def describe(self) -> str:
        parts = [f"{self.estimator.upper()} estimate from {self.length} pilots on each antenna"]
        if self.every:
            parts[0] += f" every {self.every}"
        if self.refine:
            parts.append("refined in each iteration")
        if self.estimate_noise:
            parts.append("with N0")
        if self.doppler is not None:
            parts.append(f"assuming Doppler {self.doppler:g}")
        if self.profile_db is not None:
            parts.append(f"assuming {'the given' if self.profile_db else 'equal'} tap powers")
        if self.interpolation == "none":
            parts.append("one fit for the frame")
        return ", ".join(parts)

    def assumptions(self, channel: ChannelStatistics) -> str:
        noise = "estimates N0" if self.estimate_noise else "the true N0"
        if self.estimator == "ls":
            fit = (
                "lines between blocks"
                if self.structure(channel).varies
                else "one fit for the frame"
            )
            return f"no tap covariance; no Doppler spectrum ({fit}); {noise}"
        return f"{self._told_covariance(channel)}; {self._told_spectrum(channel)}; {noise}"

    def _told_covariance(self, channel: ChannelStatistics) -> str:
        if self.profile_db:
            levels = ", ".join(f"{level:g}" for level in self.profile_db)
            return f"assumes independent taps of {levels} dB"
        if self.profile_db is not None:
            return "assumes independent taps of equal power"
        return "the true tap covariance" if channel.gaussian_fading else "the true tap powers"

    def _told_spectrum(self, channel: ChannelStatistics) -> str:
        if self.doppler:
            return f"assumes a Jakes Doppler spectrum up to {self.doppler:g}"
        if self.doppler is not None:
            return "assumes no Doppler"
        if not channel.varies:
            return "the true Doppler spectrum (quasi-static)"
        if not channel.gaussian_fading:
            return "the Doppler spectrum that the channel states or is measured to have"
        if self.profile_db is not None and len(channel.scatters) > 1:
            return "the true Doppler spectrum, as a mean over the taps"
        return "the true Doppler spectrum"

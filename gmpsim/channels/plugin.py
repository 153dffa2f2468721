"""A user's channel, as a plain numpy function."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from gmpsim.baseband import Shape
from gmpsim.baseband.spectra import Jakes, Line, Scatter
from gmpsim.baseband.statistics import moments_root
from gmpsim.channels.base import MAX_ANTENNAS, MAX_TAPS, Channel
from gmpsim.channels.steered import SteeredGenerator
from gmpsim.errors import GmpsimError, OptionError
from gmpsim.options import Real, option
from gmpsim.options.plugins.block import UserBlock
from gmpsim.simd import Purpose, gaussians

_TRIALS = 1024
_RAYS, _RAY_STEPS, _RAY_LENGTH = 64, 48, 5.0
_JUMP = 4.0
"""A step along a ray that is so many times both of its neighbours is no continuous change."""
_SUSPECT_DB = 1.0


def _generators(seed: int, frames: NDArray[np.int64]) -> Iterator[np.random.Generator]:
    return (np.random.default_rng([seed, Purpose.CHANNEL, int(frame)]) for frame in frames)


class PluginChannel(UserBlock, Channel):
    """`package.module:name`: a function that draws one frame's taps with a numpy generator."""

    doppler: Real | None = option(
        None,
        "If given, the channel is time-varying, and the function also gets the number of samples. "
        "Estimators take it as the maximum Doppler shift × symbol time of a Jakes spectrum.",
        gt=0,
        le=0.5,
    )

    @property
    def arguments(self) -> int:
        return 2 if self.varies else 1

    @property
    def varies(self) -> bool:
        return self.doppler is not None

    def _draw(
        self, generators: Iterable[np.random.Generator], sample_count: int
    ) -> NDArray[np.complex128]:
        function = self.function()
        drawn = []
        wanted = "[time, tap, rx, tx]" if self.varies else "[tap, rx, tx]"
        for rng in generators:
            taps = np.asarray(function(rng, sample_count) if self.varies else [function(rng)])
            if taps.ndim == 2:
                taps = taps[..., None, None]
            fits = taps.ndim == 4 and taps.size and len(taps) == self.terms(sample_count)
            if not fits or taps.dtype.kind not in "fci" or not np.isfinite(taps).all():
                raise GmpsimError(f"{self.type} must return finite numbers, as {wanted}")
            drawn.append(taps)
        if len({taps.shape for taps in drawn}) > 1:
            raise GmpsimError(f"{self.type} must return the same shape for every frame")
        return np.array(drawn, complex)

    @cached_property
    def _trials(self) -> NDArray[np.complex128]:
        """Trial draws [frame, tap, rx, tx] for its statistics, the same for every scenario."""
        return self._draw(_generators(0, np.arange(_TRIALS)), 1)[:, 0]

    @model_validator(mode="after")
    def _check_trials(self) -> Self:
        try:
            taps, rx, tx = self.shape
        except GmpsimError as error:
            raise OptionError("type", str(error)) from None
        if taps > MAX_TAPS or max(rx, tx) > MAX_ANTENNAS:
            limits = f"the limits are {MAX_TAPS} taps and {MAX_ANTENNAS} antennas"
            raise OptionError("type", f"gives {taps} taps, {rx} rx and {tx} tx; {limits}")
        if not 1e-6 < self._energy < 1e6:
            raise OptionError("type", f"gives a mean energy of {self._energy:.3g}; scale it to 1")
        return self

    @property
    def shape(self) -> Shape:
        return Shape(*self._trials.shape[1:])

    @cached_property
    def tap_moments(self) -> NDArray[Any]:
        return np.diag(np.mean(np.abs(self._trials) ** 2, axis=(0, 2, 3)))

    @property
    def _energy(self) -> float:
        return float(np.trace(self.tap_moments))

    @property
    def scatters(self) -> list[Scatter]:
        spectrum = Jakes(self.doppler) if self.doppler else Line()
        return [Scatter(moments_root(self.tap_moments), spectrum)]

    def warnings(self) -> list[str]:
        gain_db = 10 * math.log10(self._energy)
        if abs(gain_db) <= _SUSPECT_DB:
            return super().warnings()
        offset = f"{self.type} has a mean gain of {gain_db:+.1f} dB, which the SNR axis leaves out"
        return [*super().warnings(), offset]

    def describe(self) -> str:
        variation = ", time-varying" if self.varies else ""
        return f"drawn by {self.type}{variation}"

    def describe_scaling(self) -> str:
        return f"none: mean energy about {self._energy:.2g} for each antenna pair"

    def terms(self, sample_count: int) -> int:
        return sample_count if self.varies else 1

    def basis(self, sample_count: int) -> NDArray[Any]:
        return np.ones((1, 1))

    def realise(self, seed: int, frames: NDArray[np.int64], sample_count: int) -> NDArray[Any]:
        return self._checked(self._draw(_generators(seed, frames), sample_count))

    def white_size(self, sample_count: int) -> int:
        """As many as a trial frame takes."""
        rng = SteeredGenerator(np.random.PCG64(0), np.zeros(0))
        self._draw([rng], sample_count)
        return -(-rng.used // 2)

    @cached_property
    def is_decided_by_white(self) -> bool:
        """It is tried along rays that lead far into the tails. A rare state shows as a jump."""
        directions = gaussians(0, Purpose.CHANNEL, np.arange(_RAYS), max(self.white_size(1), 1))
        white = directions[:, None] * np.linspace(0.1, _RAY_LENGTH, _RAY_STEPS)[:, None]
        frames = np.arange(_RAYS * _RAY_STEPS)
        try:
            taps = self.realise_from(white.reshape(len(frames), -1), 0, frames, 1)
        except GmpsimError:
            return False
        by_ray = taps.reshape(_RAYS, _RAY_STEPS, -1)
        steps = np.linalg.norm(np.diff(by_ray, axis=1), axis=2)
        neighbours = np.maximum(steps[:, :-2], steps[:, 2:])
        has_jump = (steps[:, 1:-1] > _JUMP * neighbours + 1e-9).any()
        reseeded = self.realise_from(white[:, 0], 1, frames[:_RAYS], 1).reshape(_RAYS, -1)
        return not has_jump and np.array_equal(reseeded, by_ray[:, 0])

    def realise_from(
        self, white: NDArray[Any], seed: int, frames: NDArray[np.int64], sample_count: int
    ) -> NDArray[Any]:
        normals = np.ascontiguousarray(white).view(float) * math.sqrt(2)
        bit_generators = (rng.bit_generator for rng in _generators(seed, frames))
        return self._checked(
            self._draw(map(SteeredGenerator, bit_generators, normals), sample_count)
        )

    def _checked(self, taps: NDArray[np.complex128]) -> NDArray[np.complex128]:
        if taps.shape[2:] != self.shape:
            raise GmpsimError(f"{self.type} must return the same shape for every frame")
        return taps

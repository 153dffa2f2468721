"""Deterministic channels, whose responses are not drawn for each frame."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from gmpsim.baseband import Shape
from gmpsim.channels.base import MAX_ANTENNAS, MAX_TAPS, MAX_VALUES, Antennas, Channel, Taps
from gmpsim.channels.response_set import ResponseSet
from gmpsim.errors import OptionError
from gmpsim.options import ComplexArray, Integer, Revision, Switch, option
from gmpsim.simd import Kind, Purpose, gaussians

_SUSPECT_GAIN_DB = 20


class Awgn(Channel):
    """One antenna each side, and noise alone."""

    @property
    def shape(self) -> Shape:
        return Shape(1, 1, 1)

    @property
    def kind(self) -> Kind:
        return "real"

    @property
    def is_random(self) -> bool:
        return False

    @property
    def tap_moments(self) -> NDArray[Any]:
        return np.ones((1, 1))

    def describe(self) -> str:
        return "AWGN"

    def realise(self, seed: int, frames: NDArray[np.int64], sample_count: int) -> NDArray[Any]:
        return np.ones((len(frames), 1, 1, 1, 1))


class Deterministic(Channel):
    """A list of responses, which frames use in turn."""

    source_key: ClassVar[str]

    normalize: Switch = option(True, "Scale, by one factor, to mean energy 1 per antenna pair.")

    @property
    @abstractmethod
    def responses(self) -> NDArray[np.complex128]:
        """The responses [realisation, tap, rx, tx], before any normalization."""

    @cached_property
    def _set(self) -> ResponseSet:
        return ResponseSet(self.responses)

    @property
    def set_size(self) -> int:
        """How many responses the frames take turns on; 1 if they do not."""
        return len(self.responses)

    def separate_realisations(self, sample_count: int) -> float:
        return self.set_size

    @property
    def energy(self) -> float:
        return self._set.energy

    @property
    def unit_responses(self) -> NDArray[Any]:
        """The responses with mean energy 1, and without the parts that are rounding residue."""
        return self._set.unit_responses

    @property
    def fixed_responses(self) -> NDArray[Any]:
        return self.unit_responses

    @property
    def held_bytes(self) -> int:
        """The memory of its arrays. Cases whose `responses` are one object share all of it."""
        return self.responses.nbytes + self.unit_responses.nbytes

    @property
    def revision(self) -> Revision:
        if self._set.residue.imaginary or self._set.residue.taps.any():
            return Revision(2, "taps and imaginary parts that are rounding residue count as zero")
        return Revision()

    def warnings(self) -> list[str]:
        gain_db = round(10 * math.log10(self.gain), 1)
        if abs(gain_db) < _SUSPECT_GAIN_DB:
            return []
        side = "above" if gain_db > 0 else "below"
        return [
            f"the channel's gain is {gain_db:+g} dB with `normalize: false`, so the received SNR "
            f"is {abs(gain_db):g} dB {side} the one on the axis"
        ]

    @model_validator(mode="after")
    def _check_responses(self) -> Self:
        taps, rx, tx = self.shape
        if taps > MAX_TAPS or max(rx, tx) > MAX_ANTENNAS:
            limits = f"the limits are {MAX_TAPS} taps and {MAX_ANTENNAS} antennas"
            raise OptionError(self.source_key, f"has {taps} taps, {rx} rx and {tx} tx; {limits}")
        if not 1e-100 < self.energy < 1e100:
            problem = f"its energy, {self.energy:g}, is not between 1e-100 and 1e100"
            raise OptionError(self.source_key, problem if self.energy else "every tap is zero")
        return self

    @property
    def shape(self) -> Shape:
        return Shape(*self.responses.shape[1:])

    @property
    def kind(self) -> Kind:
        return "complex" if np.iscomplexobj(self.unit_responses) else "real"

    @property
    def is_random(self) -> bool:
        return self.varies or len(self.responses) > 1

    @property
    def gain(self) -> float:
        return 1.0 if self.normalize else self.energy

    @property
    def support(self) -> NDArray[np.int64]:
        return self._set.support

    @cached_property
    def tap_moments(self) -> NDArray[Any]:
        """Only the tap powers. The full moments of a few responses would reveal the responses."""
        return np.diag(self._set.tap_powers)

    def describe_scaling(self) -> str:
        gain_db = round(10 * math.log10(self.energy), 2)
        if self.normalize:
            factor = f"{self.energy**-0.5:.6g} ({-gain_db:+zg} dB)"
            return f"taps × {factor}, for {super().describe_scaling()}"
        return f"none: mean energy {self.energy:.6g} ({gain_db:+zg} dB) for each antenna pair"

    def realise(self, seed: int, frames: NDArray[np.int64], sample_count: int) -> NDArray[Any]:
        return self.unit_responses[frames % len(self.unit_responses), None]


class Static(Deterministic):
    """The same response for every frame."""

    source_key: ClassVar = "response"

    response: ComplexArray = option(
        ..., "A list of taps, or `[tap][rx][tx]`. Complex taps are written `0.3-0.4j`."
    )

    @cached_property
    def responses(self) -> NDArray[np.complex128]:
        taps = np.array(self.response, complex)
        if taps.shape[1:] == (1,):
            taps = taps[:, 0]
        if taps.ndim not in (1, 3):
            raise OptionError(
                "response",
                "must be a list of taps, or [tap][rx][tx]: one flat MIMO tap is [[[1, 0], [0, 1]]]",
            )
        return taps[None] if taps.ndim == 3 else taps[None, :, None, None]

    def describe(self) -> str:
        return f"static, {self.kind}"


class RayleighSet(Deterministic):
    """A fixed set of Rayleigh draws, each normalized, which frames use in turn."""

    source_key: ClassVar = "count"

    count: Integer = option(10, "Channels in the set.", ge=1, le=1000)
    seed: Integer = option(1, "Decides the set, whatever the scenario's seed.", ge=0, lt=2**63)
    tx: Antennas = option(1, "Transmit antennas.")
    rx: Antennas = option(1, "Receive antennas.")
    taps: Taps = option(1, "Symbol-spaced taps.")

    @cached_property
    def responses(self) -> NDArray[np.complex128]:
        if self.count * self.taps * self.rx * self.tx > MAX_VALUES:
            raise OptionError("count", f"the set would hold over {MAX_VALUES:,} taps")
        draws = gaussians(
            self.seed, Purpose.CHANNEL, np.arange(self.count), self.taps, self.rx, self.tx
        )
        energy = self.taps * np.mean(np.abs(draws) ** 2, axis=(1, 2, 3), keepdims=True)
        return np.asarray(draws / np.sqrt(energy))

    def describe(self) -> str:
        return f"{self.count} fixed Rayleigh draws, each normalized, used in turn"

"""What a receiver may be told of a channel before any frame is sent."""

from typing import Annotated, Protocol

import numpy as np
from pydantic import Field

from gmpsim.arrays import Array, Floats, Integers
from gmpsim.baseband.observation import Shape
from gmpsim.baseband.spectra import Scatter
from gmpsim.options import Decibels
from gmpsim.simd import Kind

Level = Annotated[Decibels, Field(ge=-300, le=300)]


class ChannelStatistics(Protocol):
    """The part of a channel model that gives away no realization. `Channel` documents each."""

    @property
    def shape(self) -> Shape: ...

    @property
    def kind(self) -> Kind: ...

    @property
    def varies(self) -> bool: ...

    @property
    def is_random(self) -> bool: ...

    @property
    def gaussian_fading(self) -> object | None: ...

    @property
    def support(self) -> Integers: ...

    @property
    def tap_moments(self) -> Array: ...

    @property
    def scatters(self) -> list[Scatter]: ...


def level_warnings(profile_db: tuple[float, ...]) -> list[str]:
    if len(set(profile_db)) > 1 and all(0 < level <= 1 for level in profile_db):
        return ["`profile_db` lies between 0 and 1, as linear powers do, but it is read in dB"]
    return []


def moments_root(moments: Floats) -> Floats:
    """A square root [tap, source] of E[h hᴴ], with orthogonal sources.

    Independent taps each keep a source of their own.
    """
    powers, directions = moments.diagonal(), np.eye(len(moments))
    if np.count_nonzero(moments) > np.count_nonzero(powers):
        powers, directions = np.linalg.eigh(moments)
    return np.asarray(directions[:, powers > 1e-12] * np.sqrt(powers[powers > 1e-12]))

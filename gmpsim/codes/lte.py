"""The turbo code of LTE: 3GPP TS 36.212, 5.1.3.2, with the rate matching of 5.1.4.1."""

from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property
from typing import Annotated, ClassVar

import numpy as np
from numpy.typing import NDArray

from gmpsim.codes.base import Ratios
from gmpsim.codes.iterative import Iterative
from gmpsim.codes.standard import Size, StandardCode, table
from gmpsim.codes.trellises.trellis import Trellis
from gmpsim.codes.trellises.turbo import (
    TurboCode,
    TurboMethod,
    turbo_decoder,
    turbo_encoder,
)
from gmpsim.errors import OptionError
from gmpsim.options import one_of, option
from gmpsim.options.budget import TURBO_BUDGET
from gmpsim.simd import LaneArray, Lanes, Step
from gmpsim.stages import Capabilities, Stage

_TRELLIS = Trellis((0o13, 0o15), 0o13)
_TAIL = 12
_COLUMNS = 32
_HIGHEST_RATE = 0.93


@cache
def _interleavers() -> dict[int, list[int]]:
    return {k: coefficients for k, *coefficients in zip(*table("lte")["interleavers"], strict=True)}


def _matched(k: int, n: int) -> NDArray[np.int64]:
    """Which bits of the mother codeword are sent: redundancy version 0, from a full buffer."""
    rows = -(-(k + 4) // _COLUMNS)
    reversed_columns = np.array([int(f"{column:05b}"[::-1], 2) for column in range(_COLUMNS)])
    order = np.add.outer(reversed_columns, _COLUMNS * np.arange(rows)).ravel()
    dummies = len(order) - (k + 4)

    def interleaved(stream: int, delay: int) -> NDArray[np.int64]:
        """One stream after its sub-block interleaver. Dummy bits get negative indices."""
        steps: NDArray[np.int64] = (order + delay) % len(order) - dummies
        return 3 * steps + stream

    systematic = interleaved(0, delay=0)
    parities = np.column_stack([interleaved(1, delay=0), interleaved(2, delay=1)]).ravel()
    buffer = np.roll(np.r_[systematic, parities], -2 * rows)
    return np.resize(buffer[buffer >= 0], n)


class LteTurbo(Iterative, StandardCode):
    """LTE's turbo code, with no CRC: 188 sizes of k from 40 to 6144. By default, n is 3k + 12."""

    example: ClassVar = {"k": 48}
    budget: ClassVar = TURBO_BUDGET

    rule: Annotated[str, one_of("log-map", "max-log")] = option(
        "log-map", "Exact BCJR, or the max-log approximation."
    )

    def choose(self) -> Size:
        has_both = self.k and self.n
        is_mother_code = self.rate == "1/3" and self.n == 3 * (self.k or 0) + _TAIL
        if is_mother_code or (not has_both and self.rate in (None, "1/3")):
            return self.among([Size(k, 3 * k + _TAIL, "1/3") for k in _interleavers()])
        if self.rate and not has_both and (self.k or self.n):
            lengths = ((k, k / Fraction(self.rate)) for k in _interleavers())
            if matched := [Size(k, int(n), self.rate) for k, n in lengths if n.denominator == 1]:
                return self.among(matched)
        size = self.solved()
        if size.k not in _interleavers():
            nearest = sorted(sorted(_interleavers(), key=lambda k: abs(k - size.k))[:2])
            raise OptionError(
                "k",
                f"lte-turbo has no size {size.k}; the nearest are {nearest[0]} and {nearest[1]}",
            )
        if size.n < size.k:
            raise OptionError("n", f"must be at least k, {size.k}")
        return size

    @property
    def _is_mother_code(self) -> bool:
        return self.size.n == 3 * self.size.k + _TAIL

    @property
    def _is_exact(self) -> bool:
        return self.rule == "log-map" and self.scale == 1

    @property
    def capabilities(self) -> Capabilities:
        # A prior, two outputs, and the floors of α and β.
        return replace(super().capabilities, joint_bits=5)

    @cached_property
    def concatenation(self) -> TurboCode:
        """The standard's order is x, z, z′ for each bit, then each encoder's tail."""
        k, n, _ = self.size
        f1, f2 = _interleavers()[k]
        step = np.arange(k)
        order = (f1 * step + f2 * step * step) % k
        indices: NDArray[np.int64] = np.empty((2, k + _TRELLIS.memory, 2), np.int64)
        indices[0, :k] = np.column_stack([3 * step, 3 * step + 1])
        indices[1, :k] = np.column_stack([3 * order, 3 * step + 2])
        indices[:, k:] = 3 * k + np.arange(_TAIL).reshape(2, -1, 2)
        sent = np.arange(n) if self._is_mother_code else _matched(k, n)
        return TurboCode(_TRELLIS, *(a.astype(np.uint32) for a in (order, indices, sent)))

    def operations(self, info_bits: int) -> float:
        return 2 * 24 * _TRELLIS.states * info_bits * min(self.iterations or 1, 5)

    def warnings(self) -> list[str]:
        if self.nominal_rate > _HIGHEST_RATE:
            return [f"LTE uses no rate above {_HIGHEST_RATE}; some bits may never be decoded"]
        return []

    def describe(self) -> str:
        matching = "" if self._is_mother_code else " after rate matching"
        sizes = f"{self.size.k} of {self.size.n} bits{matching}"
        return f"LTE turbo, {sizes}, {self.describe_decoder(self.rule)}"

    def encoder(self, lanes: Lanes, info: LaneArray, coded: LaneArray) -> Step:
        return turbo_encoder(lanes, self.concatenation, info, coded)

    def decoder(self, lanes: Lanes, ratios: Ratios, clip_level: float) -> Stage:
        assert self.iterations
        method = TurboMethod(
            max_log=self.rule == "max-log",
            is_scaled=self.scale != 1,
            early_termination=self._terminates_early,
            keeps_messages=not self.restart,
            scale=self.scale,
        )
        return turbo_decoder(lanes, self.concatenation, method, self.iterations, ratios, clip_level)

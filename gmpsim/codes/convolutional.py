"""Terminated convolutional codes of rate 1/n: feed-forward, recursive and punctured."""

from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, model_validator

from gmpsim.codes.base import Code, Ratios
from gmpsim.codes.bcjr import bcjr
from gmpsim.codes.trellis import Trellis
from gmpsim.errors import OptionError
from gmpsim.options import Integer, Listed, Octal, Revision, option
from gmpsim.options.lists import parse_nested
from gmpsim.options.register import Register
from gmpsim.simd import (
    Lane,
    LaneArray,
    Lanes,
    Rows,
    Step,
    Table,
    inline,
    kernel,
    local,
    unrolled,
    zero,
)
from gmpsim.stages import Stage

MAX_STATES = 256
MAX_OUTPUTS = 32


@inline
def _parity(connected: Rows, cells: Rows) -> Lane:
    total = zero(cells)
    for delay in unrolled(cells.shape[0]):
        if connected[delay]:
            total ^= cells[delay]
    return total


@kernel
def _encode(connections: Rows, info: Rows, coded: Rows) -> None:
    outputs, cells = coded.shape[1], local(info, connections.shape[1])
    for delay in range(len(cells)):
        cells[delay] = zero(cells)
    for step in range(len(coded)):
        for delay in range(len(cells) - 1, 0, -1):
            cells[delay] = cells[delay - 1]
        cells[0] = zero(cells)  # the tail shifts in zeros, whatever input that takes
        if step < len(info):
            cells[0] = info[step] ^ _parity(connections[outputs], cells)
        for j in unrolled(outputs):
            coded[step, j] = _parity(connections[j], cells)


def _parse_pattern(value: object) -> list[Any]:
    rows = parse_nested(value)
    if not rows or not all(isinstance(row, list) for row in rows):
        raise ValueError("expected one row for each output, as in [[1, 0, 1], [1, 1, 0]]")
    return rows


Pattern = Annotated[tuple[tuple[Integer, ...], ...], BeforeValidator(_parse_pattern)]


class Convolutional(Code):
    """A terminated convolutional code of up to 256 states, with an exact BCJR decoder."""

    synonyms: ClassVar = {"generator": "generators", "puncturing": "puncture"}

    generators: Annotated[tuple[Octal, ...], Listed] = option(
        ..., "Octal polynomials, most significant bit on the newest input, as in `poly2trellis`."
    )
    feedback: Octal | None = option(
        None,
        "Octal feedback polynomial of a recursive systematic code. A generator equal to it is the "
        "systematic output, as in `poly2trellis`. If none is, the systematic bit is sent first.",
    )
    puncture: Pattern | None = option(
        None, "One row for each output and one column for each step, repeated; 1 sends the bit."
    )

    @cached_property
    def shift_register(self) -> Register:
        return Register.of(self.generators, self.feedback, self.puncture)

    @cached_property
    def trellis(self) -> Trellis:
        return Trellis(self.shift_register.outputs, self.shift_register.feedback)

    @property
    def pattern(self) -> NDArray[np.bool_]:
        """[step, output]: which bits are sent."""
        return self.shift_register.pattern

    @property
    def _lists_systematic(self) -> bool:
        return self.feedback is not None and len(self.trellis.outputs) == len(self.generators)

    @model_validator(mode="after")
    def _check(self) -> Self:
        trellis, outputs = self.trellis, len(self.trellis.outputs)
        if 0 in self.generators or outputs > MAX_OUTPUTS:
            raise OptionError("generators", f"give 1 to {MAX_OUTPUTS} polynomials, none of them 0")
        if trellis.states > MAX_STATES:
            problem = f"the code has {trellis.states} states; the limit is {MAX_STATES} (octal 777)"
            raise OptionError("generators", problem)
        if trellis.feedback is not None and trellis.feedback < trellis.states:
            raise OptionError("feedback", "must have as many bits as the longest generator")
        if self.puncture is not None:
            if len(self.puncture) != outputs or len({len(row) for row in self.puncture}) != 1:
                raise OptionError(
                    "puncture", f"needs {outputs} rows of equal length, one an output"
                )
            if not {entry for row in self.puncture for entry in row} <= {0, 1}:
                raise OptionError("puncture", "holds only 0 (dropped) and 1 (sent)")
            if self.pattern.sum() < max(1, len(self.pattern)):
                raise OptionError(
                    "puncture", "sends fewer bits than it is given: the rate is over 1"
                )
        return self

    @property
    def revision(self) -> Revision:
        if self._lists_systematic:
            return Revision(2, "a generator equal to `feedback` is the systematic output")
        return Revision()

    def cautions(self) -> list[str]:
        found, code = [], self.shift_register
        if code.is_catastrophic:
            whole = Register(code.outputs, code.feedback, None)
            cause = "its generators share a factor" if whole.is_catastrophic else "as punctured"
            effect = "a few wrong coded bits can cause any number of bit errors"
            found.append(f"the code is catastrophic ({cause}): {effect}")
        if self.feedback in self.generators and not self._lists_systematic:
            systematic = np.equal(code.outputs, code.feedback or 0)
            if (self.pattern[:, systematic].sum(axis=1) > 1).any():
                found.append(
                    "the systematic bit is sent twice: by the extra first row of `puncture`, and "
                    "by the generator that equals `feedback`"
                )
        return found

    @property
    def rate(self) -> Fraction:
        return Fraction(len(self.pattern), int(self.pattern.sum()))

    @property
    def joint_bits(self) -> int:
        return len(self.trellis.outputs) + 2  # the floors of α and β take the room of two

    def coded_bits(self, info_bits: int) -> int:
        return (info_bits + self.trellis.memory) * len(self.trellis.outputs)

    def kept(self, info_bits: int) -> NDArray[np.int64]:
        length = self.coded_bits(info_bits)
        return np.flatnonzero(
            np.tile(self.pattern.ravel(), -(-length // self.pattern.size))[:length]
        )

    def light_words(self, info_bits: int) -> NDArray[np.int64]:
        outputs, events = len(self.trellis.outputs), self.trellis.light_events()
        longest, words = max(len(ones) for _, ones in events), []
        for steps, ones in events:
            shifted = ones + outputs * np.arange(info_bits - steps + 1)[:, None]
            words.append(np.pad(shifted, [(0, 0), (0, longest - len(ones))], constant_values=-1))
        return np.concatenate(words)

    def describe(self) -> str:
        text = f"convolutional ({', '.join(map(str, self.generators))})"
        if self.feedback is not None:
            text += f", recursive systematic with feedback {self.feedback}"
            if self._lists_systematic:
                text += f" (output {self.generators.index(self.feedback) + 1} is systematic)"
        return f"{text}, {self.trellis.states} states{', punctured' * (self.puncture is not None)}"

    def encoder(self, lanes: Lanes, info: LaneArray, coded: LaneArray) -> Step:
        steps = coded.reshape(-1, len(self.trellis.outputs))
        return _encode.bind(Table(self.trellis.connections), info, steps)

    def decoder(self, lanes: Lanes, ratios: Ratios, largest: float) -> Stage:
        return Stage.repeating(bcjr(lanes, self.trellis, ratios, largest))

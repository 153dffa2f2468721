"""Convolutional codes of rate 1/n: feed-forward or recursive, terminated or tail-biting."""

from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationInfo, field_validator, model_validator

from gmpsim.codes.base import Code, Ratios
from gmpsim.codes.trellises.bcjr import bcjr
from gmpsim.codes.trellises.encoder import convolutional_encoder, start_state_matrix
from gmpsim.codes.trellises.tail_biting import is_short, passes, tail_biting_decoder
from gmpsim.codes.trellises.trellis import Trellis
from gmpsim.errors import OptionError
from gmpsim.options import Integer, Listed, Octal, Revision, one_of, option
from gmpsim.options.lists import parse_nested
from gmpsim.options.register import Register
from gmpsim.simd import LaneArray, Lanes, Step
from gmpsim.stages import Capabilities, Stage

MAX_STATES = 256
MAX_OUTPUTS = 32


class Convolutional(Code):
    """A convolutional code of up to 256 states, with an exact BCJR decoder."""

    example: ClassVar = {"generators": [7, 5]}

    generators: Annotated[tuple[Octal, ...], Listed] = option(
        ..., "Octal polynomials, most significant bit on the newest input, as in `poly2trellis`."
    )
    feedback: Octal | None = option(
        None,
        "Octal feedback polynomial of a recursive systematic code. A generator equal to it is the "
        "systematic output, as in `poly2trellis`. If none is, the systematic bit is sent first.",
    )
    puncture: tuple[tuple[Integer, ...], ...] | None = option(
        None,
        "One row for each output and one column for each step, repeated; 1 sends the bit. Or one "
        "vector over the coded bits, as in MATLAB.",
    )
    termination: Annotated[str, one_of("zero-tail", "tail-biting")] = option(
        "zero-tail", "`tail-biting` sends no tail: the encoder starts in the state where it ends."
    )

    @field_validator("puncture", mode="before")
    @classmethod
    def _as_rows(cls, value: Any, info: ValidationInfo) -> Any:
        if value is None or "generators" not in info.data:
            return None
        rows = parse_nested(value)
        generators, feedback = info.data["generators"], info.data.get("feedback")
        if all(isinstance(row, list) for row in rows):
            outputs = len(Register.of(generators, feedback, rows).outputs)
            if len(rows) == outputs or min(len(rows), max(map(len, rows), default=0)) != 1:
                return rows
            rows = [entry for row in rows for entry in row]
        outputs = len(Register.of(generators, feedback, None).outputs)
        if len(rows) % outputs or any(isinstance(entry, list) for entry in rows):
            vector = f"a vector whose length is a multiple of {outputs}"
            raise ValueError(f"expected one row for each output, or {vector}")
        return [rows[output::outputs] for output in range(outputs)]

    @property
    def _is_tail_biting(self) -> bool:
        return self.termination == "tail-biting"

    @property
    def _binary_hint(self) -> str:
        """Empty unless the polynomials, which are read as octal, look like binary."""
        typed = [str(digits) for digits in (*self.generators, *filter(None, [self.feedback]))]
        if set("".join(typed)) - set("01") or max(map(len, typed)) < 3:
            return ""
        octal = ", ".join(f"{int(digits, 2):o}" for digits in typed[: len(self.generators)])
        return f"generators are octal; if these are binary, write [{octal}]"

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
        trellis = self.trellis
        outputs = len(trellis.outputs)
        if 0 in self.generators or outputs > MAX_OUTPUTS:
            raise OptionError("generators", f"give 1 to {MAX_OUTPUTS} polynomials, none of them 0")
        if trellis.states > MAX_STATES:
            problem = f"the code has {trellis.states} states; the limit is {MAX_STATES} (octal 777)"
            raise OptionError("generators", "; ".join(filter(None, [problem, self._binary_hint])))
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

    def decoder_revision(self, info_bits: int) -> Revision:
        takes_warm_up = self.trellis.states > 1 and not is_short(self.trellis, info_bits)
        if self._is_tail_biting and takes_warm_up:
            return Revision(2, "a frame whose warm-up is too short is decoded from every state")
        return Revision()

    def warnings(self) -> list[str]:
        found = [self._binary_hint] if self._binary_hint else []
        code = self.shift_register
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
    def nominal_rate(self) -> Fraction:
        return Fraction(len(self.pattern), int(self.pattern.sum()))

    @property
    def burst_bits(self) -> float | None:
        """Error events lengthen as the redundancy falls."""
        if self.shift_register.is_catastrophic or self.nominal_rate >= 1:
            return None
        return float((self.trellis.memory + 1) / (1 - self.nominal_rate))

    @property
    def capabilities(self) -> Capabilities:
        # The floors of α and β take the room of two ratios.
        return Capabilities(joint_bits=len(self.trellis.outputs) + 2)

    def check(self, info_bits: int) -> None:
        if not self._is_tail_biting:
            return
        if info_bits <= self.trellis.memory:
            raise OptionError("info_bits", f"tail-biting needs over {self.trellis.memory} bits")
        if start_state_matrix(self.trellis, info_bits) is None:
            problem = (
                f"feedback {self.feedback} has no tail-biting start state for {info_bits} bits"
            )
            raise OptionError("info_bits", f"{problem}, a multiple of one of its periods")

    def coded_bits(self, info_bits: int) -> int:
        tail = 0 if self._is_tail_biting else self.trellis.memory
        return (info_bits + tail) * len(self.trellis.outputs)

    def operations(self, info_bits: int) -> float:
        rounds = passes(self.trellis, info_bits, self.burst_bits) if self._is_tail_biting else 1
        return 24 * self.trellis.states * info_bits * rounds

    def kept(self, info_bits: int) -> NDArray[np.int64]:
        length = self.coded_bits(info_bits)
        periods = -(-length // self.pattern.size)
        return np.flatnonzero(np.tile(self.pattern.ravel(), periods)[:length])

    def describe(self) -> str:
        text = f"convolutional ({', '.join(map(str, self.generators))})"
        if self.feedback is not None:
            text += f", recursive systematic with feedback {self.feedback}"
            if self._lists_systematic:
                text += f" (output {self.generators.index(self.feedback) + 1} is systematic)"
        if self._is_tail_biting:
            text += ", tail-biting"
        text += f", {self.trellis.states} states"
        if self.puncture is not None:
            text += ", punctured"
        return text

    def encoder(self, lanes: Lanes, info: LaneArray, coded: LaneArray) -> Step:
        return convolutional_encoder(self.trellis, info, coded, self._is_tail_biting)

    def decoder(self, lanes: Lanes, ratios: Ratios, clip_level: float) -> Stage:
        if self._is_tail_biting:
            step = tail_biting_decoder(lanes, self.trellis, self.burst_bits, ratios, clip_level)
            return Stage.repeating(step)
        return bcjr(lanes, self.trellis, ratios, clip_level)

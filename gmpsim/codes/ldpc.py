"""Low-density parity-check codes."""

import hashlib
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

from pydantic import model_validator

from gmpsim.codes.alist import MAX_LENGTH, Checks, read_alist
from gmpsim.codes.base import Code, Ratios
from gmpsim.codes.flooding import flooding_decoder
from gmpsim.codes.regular import regular_checks
from gmpsim.codes.solving import Recipe, encode_blocks, make_recipe
from gmpsim.errors import OptionError
from gmpsim.options import Integer, option
from gmpsim.options.files import FilePath, decode_text, reading
from gmpsim.simd import LaneArray, Lanes, Step
from gmpsim.stages import Stage

MAX_FILE_BYTES = 2**26


class Ldpc(Code):
    """A matrix from an alist file, or a random regular one. A frame holds whole codewords."""

    path: FilePath | None = option(None, "An alist file, relative to the scenario.")
    length: Integer | None = option(
        None, "In place of `path`: the coded bits of a regular code.", ge=4, le=MAX_LENGTH
    )
    column_weight: Integer = option(3, "Of the regular code: checks on each bit.", ge=2, le=10)
    row_weight: Integer = option(6, "Of the regular code: bits in each check.", ge=3, le=100)
    seed: Integer = option(1, "Decides the regular code.", ge=0, lt=2**63)
    iterations: Integer = option(
        20,
        "Flooding sum-product iterations, started afresh in each turbo iteration.",
        ge=1,
        le=1000,
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        regular = self.model_fields_set & {"length", "column_weight", "row_weight", "seed"}
        if (self.path and regular) or not (self.path or self.length):
            raise OptionError("path", "give either an alist file, or the length of a regular code")
        if self.column_weight >= self.row_weight:
            raise OptionError("row_weight", "must be above column_weight")
        if (self.length or 0) * self.column_weight % self.row_weight:
            raise OptionError("length", "times column_weight must be a multiple of row_weight")
        self.matrix  # noqa: B018  (read now, to be carried to every worker)
        return self

    @cached_property
    def matrix(self) -> tuple[Checks, Recipe]:
        if self.path is None:
            checks = regular_checks(
                self.length or 0, self.column_weight, self.row_weight, self.seed
            )
            return checks, make_recipe(checks)
        with reading(self.path, MAX_FILE_BYTES) as content:
            checks = read_alist(decode_text(content))
            return checks, make_recipe(checks)

    def resolved(self) -> dict[str, Any]:
        length, starts, bits = self.matrix[0]
        content = str(length).encode() + starts.tobytes() + bits.tobytes()
        return super().resolved() | {"sha256": hashlib.sha256(content).hexdigest()}

    @property
    def block_bits(self) -> int:
        return len(self.matrix[1].info)

    @property
    def rate(self) -> Fraction:
        return Fraction(self.block_bits, self.matrix[0].length)

    def coded_bits(self, info_bits: int) -> int:
        return info_bits // self.block_bits * self.matrix[0].length

    def describe(self) -> str:
        origin = self.path or f"regular ({self.column_weight}, {self.row_weight})"
        sizes = f"{self.block_bits} of {self.matrix[0].length} bits"
        return f"LDPC, {origin}, {sizes}, {self.iterations} sum-product iterations"

    def encoder(self, lanes: Lanes, info: LaneArray, coded: LaneArray) -> Step:
        return encode_blocks.bind(self.matrix[1], info, coded)

    def decoder(self, lanes: Lanes, ratios: Ratios, largest: float) -> Stage:
        checks, recipe = self.matrix
        step = flooding_decoder(lanes, checks, recipe.info, self.iterations, ratios, largest)
        return Stage.repeating(step)

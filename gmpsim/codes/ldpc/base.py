"""What all LDPC codes share: the decoder's options, the encoder and the decoder."""

from abc import abstractmethod
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from gmpsim.codes.base import Ratios
from gmpsim.codes.iterative import Iterative
from gmpsim.codes.ldpc.by_circulant import Circulants, find_circulants
from gmpsim.codes.ldpc.encoder import block_encoder
from gmpsim.codes.ldpc.matrix import Matrix
from gmpsim.codes.ldpc.method import Method
from gmpsim.codes.ldpc.propagation import propagation_decoder
from gmpsim.codes.rate_matching import select_bits
from gmpsim.errors import OptionError
from gmpsim.options import Real, one_of, option
from gmpsim.options.budget import LDPC_BUDGET
from gmpsim.simd import LaneArray, Lanes, Step, in_turn
from gmpsim.stages import Stage

_OPERATIONS_PER_EDGE = 12
_WATERFALL_ITERATIONS = 10
"""About how many iterations a decoder with early termination takes near its waterfall."""

Schedule = Annotated[str, one_of("layered", "flooding")]


def schedule_option(default: str) -> Any:
    return option(
        default, "`layered` updates the variable nodes after each check; `flooding`, after all."
    )


class LdpcCode(Iterative):
    """A code with a sparse parity-check matrix, decoded by belief propagation."""

    budget: ClassVar = LDPC_BUDGET

    schedule: Schedule = schedule_option("layered")
    rule: Annotated[str, one_of("sum-product", "min-sum")] = option(
        "sum-product", "The check-node update: exact, or the approximation that hardware uses."
    )
    offset: Real = option(
        0.0, "Of min-sum: subtracted from each message's magnitude, before `scale`.", ge=0, le=10
    )

    @model_validator(mode="after")
    def _check_rule(self) -> Self:
        if self.rule == "sum-product" and (self.offset or self.scale != 1):
            raise OptionError("offset" if self.offset else "scale", "needs `rule: min-sum`")
        return self

    @property
    @abstractmethod
    def matrix(self) -> Matrix:
        """The code's matrix. It is slow to build, so a subclass caches it."""

    @cached_property
    def circulants(self) -> Circulants | None:
        """The quasi-cyclic structure of the matrix, if it has one."""
        return find_circulants(self.matrix.checks)

    @property
    def _is_exact(self) -> bool:
        return self.rule == "sum-product"

    @property
    def method(self) -> Method:
        return Method(
            flooding=self.schedule == "flooding",
            min_sum=self.rule == "min-sum",
            early_termination=self._terminates_early,
            keeps_messages=not self.restart,
            scale=self.scale,
            offset=self.offset,
        )

    @property
    def held_bytes(self) -> int:
        checks = self.matrix.checks
        return sum(array.nbytes for array in (checks.starts, checks.bits, *self.matrix.encoding))

    def _codewords(self, info_bits: int) -> int:
        """Return the number of codewords in a frame."""
        return info_bits // len(self.matrix.columns.info)

    def operations(self, info_bits: int) -> float:
        iterations = self.iterations or 1
        if self._terminates_early:
            iterations = min(iterations, _WATERFALL_ITERATIONS)
        edges = len(self.matrix.checks.bits) * self._codewords(info_bits)
        return float(_OPERATIONS_PER_EDGE * edges * iterations)

    def describe_propagation(self) -> str:
        offset = f" less {self.offset:g}" if self.offset else ""
        return self.describe_decoder(f"{self.schedule} {self.rule}{offset}")

    def encoder(self, lanes: Lanes, info: LaneArray, coded: LaneArray) -> Step:
        checks, encoding, columns, *_ = self.matrix
        if np.array_equal(columns.coded, np.arange(checks.length)):
            return block_encoder(lanes, checks, encoding, info, coded)
        codewords = lanes.zeros("bit", self._codewords(len(info)) * checks.length)
        return in_turn(
            block_encoder(lanes, checks, encoding, info, codewords),
            select_bits.bind(columns.coded, codewords, coded),
        )

    def decoder(self, lanes: Lanes, ratios: Ratios, clip_level: float) -> Stage:
        assert self.iterations
        # Only layered sum-product has a kernel for circulants, and finding them takes time.
        is_layered_sum_product = self.schedule == "layered" and self.rule == "sum-product"
        circulants = self.circulants if is_layered_sum_product else None
        return propagation_decoder(
            lanes, self.matrix, circulants, self.method, self.iterations, ratios, clip_level
        )

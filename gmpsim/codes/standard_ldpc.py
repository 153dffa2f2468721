"""What the LDPC codes of the standards share."""

from abc import abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gmpsim.codes.base import Ratios
from gmpsim.codes.iterative import Propagated
from gmpsim.codes.ldpc.by_circulant import Circulants, find_circulants
from gmpsim.codes.ldpc.checks import Checks, Indices
from gmpsim.codes.ldpc.propagation import Roles, propagation_decoder
from gmpsim.codes.ldpc.solving import Recipe, block_encoder, make_recipe
from gmpsim.codes.rate_matching import select_bits
from gmpsim.codes.standard import StandardCode
from gmpsim.simd import LaneArray, Lanes, Step, in_turn
from gmpsim.stages import Stage


class Built(NamedTuple):
    checks: Checks
    recipe: Recipe
    roles: Roles
    circulants: Circulants | None

    @classmethod
    def of(cls, checks: Checks, k: int, sent: Indices | None = None) -> "Built":
        """Any free bits after the first k are filler. By default, every bit is sent in turn."""
        recipe = make_recipe(checks)
        coded = np.arange(checks.length) if sent is None else sent
        roles = Roles(recipe.info[:k], coded.astype(np.uint32), recipe.info[k:])
        return cls(checks, recipe._replace(info=roles.info), roles, find_circulants(checks))


class StandardLdpc(Propagated, StandardCode):
    @abstractmethod
    def build(self) -> Built:
        """The information bits are the matrix's first columns."""

    @abstractmethod
    def describe_code(self) -> str: ...

    @cached_property
    def matrix(self) -> Built:
        return self.build()

    @property
    def held_bytes(self) -> int:
        return sum(array.nbytes for array in (*self.matrix.checks[1:], *self.matrix.recipe))

    def operations(self, info_bits: int) -> float:
        return self.propagation_operations(len(self.matrix.checks.bits)) * info_bits / self.size.k

    def describe(self) -> str:
        sizes = f"{self.size.k} of {self.size.n} bits"
        return f"{self.describe_code()}, {sizes}, {self.describe_propagation()}"

    def encoder(self, lanes: Lanes, info: LaneArray, coded: LaneArray) -> Step:
        checks, recipe, (_, sent, _), _ = self.matrix
        if np.array_equal(sent, np.arange(checks.length)):
            return block_encoder(lanes, checks, recipe, info, coded)
        words = lanes.zeros("bit", len(info) // self.size.k * checks.length)
        encode = block_encoder(lanes, checks, recipe, info, words)
        return in_turn(encode, select_bits.bind(sent, words, coded))

    def decoder(self, lanes: Lanes, ratios: Ratios, largest: float) -> Stage:
        checks, _, roles, circulants = self.matrix
        assert self.iterations
        return propagation_decoder(
            lanes, checks, circulants, roles, self.method, self.iterations, ratios, largest
        )

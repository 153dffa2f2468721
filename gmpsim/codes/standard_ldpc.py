"""What the LDPC codes of the standards share."""

from abc import abstractmethod
from functools import cached_property

from gmpsim.codes.ldpc.base import LdpcCode
from gmpsim.codes.ldpc.matrix import Matrix
from gmpsim.codes.standard import StandardCode


class StandardLdpc(LdpcCode, StandardCode):
    @abstractmethod
    def build(self) -> Matrix:
        """Build the matrix from the standard's table. Its first columns are information bits."""

    @abstractmethod
    def describe_code(self) -> str:
        """Name the code, without its size and its decoder."""

    @cached_property
    def matrix(self) -> Matrix:
        return self.build()

    def describe(self) -> str:
        sizes = f"{self.size.k} of {self.size.n} bits"
        return f"{self.describe_code()}, {sizes}, {self.describe_propagation()}"

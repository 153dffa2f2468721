"""`type: ldpc`: an LDPC code from the user's file, or a random regular one."""

import hashlib
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from gmpsim.codes.ldpc.base import LdpcCode, Schedule, schedule_option
from gmpsim.codes.ldpc.checks import MAX_LENGTH, Checks, Indices
from gmpsim.codes.ldpc.encoder import plan_encoding
from gmpsim.codes.ldpc.matrix import Matrix
from gmpsim.codes.ldpc.matrix_files import MatrixFile, read_matrix
from gmpsim.codes.ldpc.method import Method
from gmpsim.codes.ldpc.regular import regular_checks
from gmpsim.errors import InputError, OptionError
from gmpsim.options import Integer, Spans, Switch, Text, option
from gmpsim.options.cache import ContentCache
from gmpsim.options.files import FilePath

MAX_FILE_BYTES = 2**26
_REGULAR = ("length", "column_weight", "row_weight", "seed")
_OF_FILE = ("variable", "lifting", "transposed")
_LEAST_OVERCOMPLETE_RATE = 0.25
"""Below it, a matrix with more checks than bits is likelier the transpose of a usual one."""


def _oriented(file: MatrixFile, transposed: bool | None) -> tuple[Checks, list[str]]:
    """Return the matrix, transposed if need be, and a warning if it can be read both ways.

    Some programs write an alist with the checks first, and the file does not say so.
    """
    (row_count, column_count), rows, columns = file.entries
    as_written = Checks.of(column_count, rows, columns)
    transpose = Checks.of(row_count, columns, rows)
    if transposed:
        return transpose, []
    if transposed is False or row_count <= column_count:
        return as_written, []

    try:
        rate = len(plan_encoding(as_written).info) / column_count
    except InputError:
        rate = 0
    is_alist = file.origin == "alist"
    if not rate:
        if is_alist:
            return transpose, []
        raise InputError("no bit is free; if rows are bits, set `transposed: true`")

    written = f"{row_count} checks on {column_count} bits"
    exchanged = f"{column_count} checks on {row_count} bits"
    if is_alist and rate < _LEAST_OVERCOMPLETE_RATE:
        return transpose, [f"it is read as {exchanged}, not {written}; `transposed` says which"]
    return as_written, [f"it is read as {written}, not {exchanged}; `transposed` says which"]


def _columns(key: str, spans: tuple[tuple[int, int], ...] | None, length: int) -> Indices:
    chosen = np.zeros(length, bool)
    for first, last in spans or ():
        if last >= length:
            raise OptionError(key, f"there is no column {last}: they count from 0 to {length - 1}")
        chosen[first : last + 1] = True
    return np.flatnonzero(chosen)


_matrices = ContentCache[Matrix](keep=2)


def _matrix(content: bytes | None, **options: Any) -> Matrix:
    """The cases of a sweep share one."""
    origin, unsent = "", np.zeros(0, np.int64)
    warnings: list[str] = []
    if content is None:
        checks = regular_checks(*(options[key] for key in _REGULAR))
    else:
        file = read_matrix(content, options["variable"], options["lifting"])
        checks, warnings = _oriented(file, options["transposed"])
        origin, warnings, unsent = file.origin, file.warnings + warnings, file.punctured
    punctured, shortened = (
        _columns(key, options[key], checks.length) for key in ("punctured", "shortened")
    )
    if both := set(punctured) & set(shortened):
        raise OptionError("shortened", f"column {min(both)} is punctured too")
    sent = np.ones(checks.length, bool)
    sent[unsent] = False
    sent[punctured] = False
    sent = np.delete(sent, shortened)
    checks = checks.without(shortened)
    if not len(checks.bits):
        raise OptionError("shortened", "leaves no check")
    matrix = Matrix.of(checks)._replace(sent=sent, origin=origin)
    info_bits = len(matrix.columns.info)
    if not info_bits:
        raise InputError("its checks leave no information bit")
    if sent.sum() < info_bits:
        raise InputError(f"only {sent.sum()} bits are sent for {info_bits} information bits")
    if lost := matrix.undecodable_bits():
        warnings.append(f"as punctured, {lost} information bits can never be decoded")
    return matrix._replace(warnings=tuple(warnings))


class Ldpc(LdpcCode):
    """A matrix from a file, or a random regular one. A frame holds whole codewords."""

    example: ClassVar = {"length": 96, "iterations": 5}

    path: FilePath | None = option(None, "A parity-check matrix, relative to the scenario.")
    variable: Text | None = option(None, "The matrix's name, if the file holds several.")
    lifting: Integer | None = option(
        None,
        "The file holds shifts of blocks of this size; −1 is a block of zeros.",
        ge=1,
        le=MAX_LENGTH,
    )
    transposed: Switch | None = option(None, "Whether the file has its bits and checks exchanged.")
    length: Integer | None = option(
        None, "In place of `path`: the coded bits of a regular code.", ge=4, le=MAX_LENGTH
    )
    column_weight: Integer = option(3, "Of the regular code: checks on each bit.", ge=2, le=10)
    row_weight: Integer = option(6, "Of the regular code: bits in each check.", ge=3, le=100)
    seed: Integer = option(1, "Decides the regular code.", ge=0, lt=2**63)
    punctured: Spans | None = option(None, "Columns that are not sent, from 0, as in `[0:53, 60]`.")
    shortened: Spans | None = option(None, "Columns that are known to be 0, and not sent.")
    iterations: Integer = option(20, "At most this many in each turbo iteration.", ge=1, le=1000)
    restart: Switch = option(True, "Forget the decoder's messages in each turbo iteration.")
    schedule: Schedule = schedule_option("flooding")
    stop_early: Switch | None = option(
        None,
        "End a codeword once it is done. Default: yes, but for restarted flooding sum-product.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        regular = self.model_fields_set & set(_REGULAR)
        if (self.path and regular) or not (self.path or self.length):
            raise OptionError(
                "path", "give either a matrix's file, or the length of a regular code"
            )
        for key in _OF_FILE:
            if getattr(self, key) is not None and not self.path:
                raise OptionError(key, "applies only to a `path`")
        if self.column_weight >= self.row_weight:
            raise OptionError("row_weight", "must be above column_weight")
        if (self.length or 0) * self.column_weight % self.row_weight:
            raise OptionError("length", "times column_weight must be a multiple of row_weight")
        self.matrix  # noqa: B018  (read now, to be carried to every worker)
        return self

    @cached_property
    def matrix(self) -> Matrix:
        keys = (*_REGULAR, *_OF_FILE, "punctured", "shortened")
        options = {key: getattr(self, key) for key in keys}
        values = tuple(options.values())
        if self.path is None:
            return _matrices.get(values, lambda: _matrix(None, **options))
        return _matrices.from_file(
            self.path, MAX_FILE_BYTES, values, lambda content: _matrix(content, **options)
        )

    def resolved(self) -> dict[str, Any]:
        length, starts, bits = self.matrix.checks
        unsent = np.flatnonzero(~self.matrix.sent)
        content = str(length).encode() + starts.tobytes() + bits.tobytes() + unsent.tobytes()
        return super().resolved() | {"sha256": hashlib.sha256(content).hexdigest()}

    def warnings(self) -> list[str]:
        return [f"{self.path or 'the code'}: {warning}" for warning in self.matrix.warnings]

    @property
    def _is_restarted_flooding_sum_product(self) -> bool:
        return self.schedule == "flooding" and self._is_exact and self.restart

    @property
    def _terminates_early(self) -> bool:
        if self.stop_early is None:
            return not self._is_restarted_flooding_sum_product
        return self.stop_early

    @property
    def method(self) -> Method:
        # Without early termination, most iterations at a high SNR would change nothing.
        if self._is_restarted_flooding_sum_product and not self._terminates_early:
            return super().method._replace(stops_at_fixed_point=True)
        return super().method

    @property
    def block_bits(self) -> int:
        return len(self.matrix.columns.info)

    @property
    def nominal_rate(self) -> Fraction:
        return Fraction(self.block_bits, int(self.matrix.sent.sum()))

    def coded_bits(self, info_bits: int) -> int:
        return self._codewords(info_bits) * self.matrix.checks.length

    def kept(self, info_bits: int) -> NDArray[np.int64]:
        return np.flatnonzero(np.tile(self.matrix.sent, self._codewords(info_bits)))

    def describe(self) -> str:
        matrix = self.matrix
        source = f"regular ({self.column_weight}, {self.row_weight})"
        if self.path:
            source = f"{self.path} ({matrix.origin})"
        sizes = f"{self.block_bits} of {matrix.checks.length} bits"
        if punctured := np.count_nonzero(~matrix.sent):
            sizes += f", {punctured} punctured"
        return f"LDPC, {source}, {sizes}, {self.describe_propagation()}"

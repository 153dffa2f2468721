"""A parity-check matrix from a file of any format."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.codes.ldpc.checks import Indices, check_matrix_size, lifted
from gmpsim.codes.ldpc.matrix_text import FORMATS, DenseMatrix, Entries, read_matrix_text
from gmpsim.errors import InputError
from gmpsim.files import choose, read_variables
from gmpsim.files.text.arrays import read_text_variables
from gmpsim.options.files import decode_text


class MatrixFile(NamedTuple):
    origin: str
    """The format, or the variable that was taken."""
    entries: Entries
    punctured: Indices
    warnings: list[str]


def _first_wrong(table: DenseMatrix, wrong: Any) -> tuple[str, Any]:
    row, column = np.argwhere(wrong)[0]
    where = f"row {row + 1}" if table.lines is None else f"line {table.lines[row]}"
    return f"{where}, column {column + 1}", table.values[row, column]


def _of_bits(table: DenseMatrix) -> Entries:
    if (wrong := (table.values != 0) & (table.values != 1)).any():
        position, value = _first_wrong(table, wrong)
        hint = "if these are the shifts of a base matrix, give `lifting`"
        raise InputError(f"{position}: {value:g} is neither 0 nor 1; {hint}; {FORMATS}")
    rows, columns = np.nonzero(table.values)
    return Entries((len(table.values), table.values.shape[1]), rows, columns)


def _of_shifts(table: DenseMatrix, size: int) -> Entries:
    values = table.values.real.astype(float)
    if (wrong := ~(values >= -1) | (values.round() != table.values) | (values > 2**31)).any():
        position, value = _first_wrong(table, wrong)
        raise InputError(f"{position}: {value:g} is no shift; a block of zeros is written −1")
    rows, columns = np.nonzero(values >= 0)
    shape = (len(values) * size, values.shape[1] * size)
    check_matrix_size(*shape, len(rows) * size)
    return Entries(shape, *lifted(rows, columns, values[rows, columns].astype(np.int64), size))


def _of_array(array: Any) -> Entries | DenseMatrix:
    if array.ndim != 2:
        raise InputError(f"the array has the shape {array.shape}, and a matrix has two axes")
    if isinstance(array, np.ndarray):
        return DenseMatrix(array)
    check_matrix_size(array.shape[0], array.shape[1], array.nnz)
    sparse = array.tocoo()
    sparse.sum_duplicates()
    if (wrong := (sparse.data != 0) & (sparse.data != 1)).any():
        position = f"row {sparse.row[wrong][0] + 1}, column {sparse.col[wrong][0] + 1}"
        raise InputError(f"{position}: {sparse.data[wrong][0]:g} is neither 0 nor 1")
    ones = sparse.data == 1
    return Entries(
        array.shape, sparse.row[ones].astype(np.int64), sparse.col[ones].astype(np.int64)
    )


def _read(
    content: bytes, variable: str | None, has_lifting: bool
) -> tuple[str, Entries | DenseMatrix]:
    variables = read_variables(content)
    if variables is None:
        try:
            text = decode_text(content)
        except InputError as error:
            raise InputError(f"{error}; {FORMATS}") from None
        if "\n# name: " not in f"\n{text[:4096]}":
            if variable is not None:
                raise InputError("it holds one matrix with no name, so `variable` does not apply")
            return read_matrix_text(text, has_lifting)
        variables = read_text_variables(text)
    chosen = choose(variables, variable)
    return f"variable {chosen.name}" if chosen.name else "array", _of_array(chosen.load())


def _shift_warnings(shifts: NDArray[Any], size: int) -> list[str]:
    """Warn of a base matrix that may not mean what it is read as."""
    warnings = []
    if shifts.real.max() >= size:
        warnings.append(f"some shifts are {size} or more, and are taken modulo that lifting size")
    if shifts.real.min() == 0 and shifts.real.max() == 1 and size > 1:
        warnings.append("its 0s are read as identity blocks; a block of zeros is written −1")
    for side, first in (("row", shifts[0]), ("column", shifts[:, 0])):
        if len(first) > 2 and (first == np.arange(len(first))).all():
            warnings.append(f"its first {side} counts 0, 1, 2, as labels do, but is read as shifts")
    return warnings


def read_matrix(content: bytes, variable: str | None, lifting: int | None) -> MatrixFile:
    """Read a parity-check matrix. A base matrix is lifted by `lifting`, or by the file's size."""
    origin, found = _read(content, variable, lifting is not None)
    punctured = np.zeros(0, np.int64)
    warnings = []
    if isinstance(found, Entries):
        if lifting:
            raise InputError("it holds a whole matrix and no shifts, so `lifting` does not apply")
        entries = found
    elif size := lifting or found.lifting:
        if found.lifting not in (None, size):
            raise InputError(f"its lifting size is {found.lifting}, not {size}")
        if found.sent is not None:
            punctured = np.flatnonzero(~found.sent.repeat(size))
        entries = _of_shifts(found, size)
        warnings = _shift_warnings(found.values, size)
        origin += f", lifted by {size}"
    else:
        entries = _of_bits(found)
    check_matrix_size(*entries.shape, len(entries.rows))
    return MatrixFile(origin, entries, punctured, warnings)

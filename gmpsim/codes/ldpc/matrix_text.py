"""Parity-check matrices as text: alist, Matrix Market, AFF3CT's .qc, or rows of numbers."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.codes.ldpc.checks import Indices, check_matrix_size
from gmpsim.errors import InputError
from gmpsim.files.text.integers import IntegerRows, read_integer_rows

FORMATS = (
    "gmpsim reads alist, Matrix Market, .qc, rows of 0 and 1, rows of shifts with `lifting`, "
    ".npy, .npz and .mat"
)


class Entries(NamedTuple):
    """A matrix as a file has it."""

    shape: tuple[int, int]
    rows: Indices
    columns: Indices


class DenseMatrix(NamedTuple):
    """A dense array that may be a matrix of bits, or of shifts."""

    values: NDArray[Any]
    lines: Indices | None = None
    """Where each row stands in its file."""
    lifting: int | None = None
    sent: NDArray[np.bool_] | None = None
    """Which of its columns are sent, if the file says."""


def _refuse_large_indices(indices: Indices, line_numbers: Indices, size: int, what: str) -> None:
    wrong = indices >= size
    if wrong.any():
        problem = f"the {what} index {indices[wrong][0] + 1} is too large: there are {size}"
        raise InputError(f"line {line_numbers[wrong][0]}: {problem}")


def _alist(lines: IntegerRows) -> Entries:
    """Read MacKay's alist: sizes, weights, the checks of each bit, and the bits of each check.

    The lists may be padded with zeros or not. They give the matrix twice, and both must agree.
    """
    numbers = lines.values
    line_numbers = np.repeat(lines.line_numbers, lines.widths)
    last_line = f"line {line_numbers[-1]}"
    if (numbers < 0).any():
        raise InputError(f"line {line_numbers[numbers < 0][0]}: an alist has no negative numbers")
    length, checks = map(int, np.r_[numbers, 0][:2])
    lists_start = 4 + length + checks
    if len(numbers) < lists_start:
        raise InputError(f"{last_line}: the alist is cut short, within its sizes and weights")

    column_weights, row_weights, lists = np.split(numbers[4:], [length, length + checks])
    edges = int(column_weights.sum())
    check_matrix_size(checks, length, edges)
    if edges != row_weights.sum():
        sums = f"the column weights sum to {edges}, the row weights to {row_weights.sum()}"
        raise InputError(f"lines {line_numbers[4]} to {line_numbers[lists_start - 1]}: {sums}")

    indices = lists[lists > 0] - 1
    if len(indices) != 2 * edges:
        fault = "cut short" if len(indices) < 2 * edges else "too long"
        wanted = f"its weights call for {2 * edges} indices, not {len(indices)}"
        raise InputError(f"{last_line}: the alist is {fault}: {wanted}")
    check_indices, bit_indices = np.split(indices, [edges])
    check_lines, bit_lines = np.split(line_numbers[lists_start:][lists > 0], [edges])
    _refuse_large_indices(check_indices, check_lines, checks, "check")
    _refuse_large_indices(bit_indices, bit_lines, length, "bit")

    columns = np.repeat(np.arange(length), column_weights)
    by_column = check_indices * length + columns
    by_row = np.repeat(np.arange(checks), row_weights) * length + bit_indices
    agreed = np.isin(by_row, by_column) & _is_first(by_row)
    if not agreed.all():
        problem = "its lists by column and by row disagree, or repeat an index"
        raise InputError(f"line {bit_lines[~agreed][0]}: {problem}")
    return Entries((checks, length), check_indices, columns)


def _is_first(values: Indices) -> NDArray[np.bool_]:
    first = np.zeros(len(values), bool)
    first[np.unique(values, return_index=True)[1]] = True
    return first


def _table(lines: IntegerRows) -> DenseMatrix:
    return DenseMatrix(lines.as_table(int(lines.widths[0])), lines.line_numbers)


def _quasi_cyclic(lines: IntegerRows) -> DenseMatrix:
    """Columns, rows and lifting size; the shifts; perhaps a row with 1 for each sent column."""
    columns, rows, size = lines.row(0)
    body = lines.after_first()
    shifts, rest = np.split(body.as_table(columns), [rows])
    if len(shifts) < rows or len(rest) > 1 or not np.isin(rest, (0, 1)).all():
        wanted = f"{rows} rows of shifts, and at most one more of 0 and 1 for puncturing"
        raise InputError(f"line {lines.line_numbers[-1]}: a .qc file of these sizes has {wanted}")
    return DenseMatrix(shifts, body.line_numbers, size, rest[0] == 1 if len(rest) else None)


def _matrix_market(banner: str, lines: IntegerRows) -> Entries:
    layout, field, symmetry = [*banner.lower().split(), "", "", "", ""][2:5]
    sizes = lines.row(0)
    body = lines.after_first()
    is_dense = layout != "coordinate"
    size_count = 2 if is_dense else 3
    if symmetry not in ("general", "symmetric") or len(sizes) != size_count or min(sizes) < 1:
        raise InputError(
            f"line {lines.line_numbers[0]}: expected the sizes of a general real matrix"
        )
    checks, length = sizes[:2]
    is_symmetric = symmetry == "symmetric"
    check_matrix_size(checks, length, 1)
    if is_dense:
        table = body.as_table(1)
        count = checks * (checks + 1) // 2 if is_symmetric else checks * length
    else:
        table = body.as_table(2 if field == "pattern" else 3)
        count = sizes[2]
    if len(table) != count:
        raise InputError(
            f"line {lines.line_numbers[-1]}: expected {count} entries, not {len(table)}"
        )
    if not is_dense:
        rows, columns = table.T[:2] - 1
    else:
        columns, rows = np.triu_indices(checks) if is_symmetric else np.divmod(range(count), checks)
    values = np.ones(count, int) if field == "pattern" else table[:, -1]
    valid = (rows >= 0) & (rows < checks) & (columns >= 0) & (columns < length)
    valid &= np.isin(values, (0, 1)) & _is_first(rows * length + columns)
    if is_symmetric:
        valid &= (rows >= columns) & (checks == length)
    if not valid.all():
        problem = f"expected a 0 or 1 at a new position within {checks} × {length}, counted from 1"
        raise InputError(f"line {body.line_numbers[valid.argmin()]}: {problem}")
    rows, columns = rows[values == 1], columns[values == 1]
    mirrored = (rows > columns) & is_symmetric
    return Entries((checks, length), np.r_[rows, columns[mirrored]], np.r_[columns, rows[mirrored]])


def _under_header(lines: IntegerRows, has_lifting: bool) -> DenseMatrix | None:
    """Rows below their sizes, or below pandas' header 0, 1, 2, ... and perhaps beside its index."""
    header = lines.row(0)
    body = lines.after_first()
    if len(set(body.widths.tolist())) != 1 or max(header) < 2:
        return None
    values = _table(body).values
    is_pandas = header == list(range(len(header)))
    if is_pandas and (values[:, 0] == np.arange(len(values))).all():
        values = values[:, -len(header) :]
    fits = values.shape[1] == len(header) if is_pandas else sorted(header) == sorted(values.shape)
    is_matrix = has_lifting or np.isin(values, (0, 1)).all()
    return DenseMatrix(values, body.line_numbers) if fits and is_matrix else None


def _recognize(text: str, has_lifting: bool) -> tuple[str, Entries | DenseMatrix]:
    lines = read_integer_rows(text)
    if not len(lines.values):
        raise InputError("it is empty, or cut short")
    if (banner := text.lstrip()[:200].partition("\n")[0]).lower().startswith("%%matrixmarket"):
        return "Matrix Market", _matrix_market(banner, lines)
    first = lines.row(0)
    is_rectangle = np.ptp(lines.widths) == 0
    if has_lifting and is_rectangle:
        return "text", _table(lines)
    if len(first) == 3 and min(first) > 0 and len(lines.row(1)) == first[0]:
        return ".qc", _quasi_cyclic(lines)
    if table := _under_header(lines, has_lifting):
        return "text", table
    is_reflowed = len(first) == 1 or len(lines.widths) == 1 or not is_rectangle
    if max(first) > 1 and (len(first) == 2 or (is_reflowed and min(first) > 0 and not has_lifting)):
        return "alist", _alist(lines)
    return "text", _table(lines)


def read_matrix_text(text: str, has_lifting: bool) -> tuple[str, Entries | DenseMatrix]:
    """The format's name, and the matrix. The format is told from the first lines."""
    try:
        return _recognize(text, has_lifting)
    except InputError as error:
        raise InputError(f"{error}; {FORMATS}") from None

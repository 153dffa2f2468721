"""Parity-check matrices as text: alist, Matrix Market, AFF3CT's .qc, or rows of numbers."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.codes.ldpc.checks import Indices, check_matrix_size
from gmpsim.codes.ldpc.number_lines import Lines, read_lines
from gmpsim.errors import InputError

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


def _alist(lines: Lines) -> Entries:
    """Lists may be padded with zeros or not. The file gives the matrix twice; both must agree."""
    numbers, places = lines.values, np.repeat(lines.numbers, lines.widths)
    (length, checks), end = map(int, np.r_[numbers, 0][:2]), f"line {places[-1]}"
    if (numbers < 0).any():
        raise InputError(f"line {places[numbers < 0][0]}: an alist has no negative numbers")
    if len(numbers) < 4 + length + checks:
        raise InputError(f"{end}: the alist is cut short, within its sizes and weights")
    column_weights, row_weights, lists = np.split(numbers[4:], [length, length + checks])
    entries, edges = lists[lists > 0] - 1, int(column_weights.sum())
    check_matrix_size(checks, length, edges)
    if edges != row_weights.sum():
        sums = f"the column weights sum to {edges}, the row weights to {row_weights.sum()}"
        raise InputError(f"lines {places[4]} to {places[3 + length + checks]}: {sums}")
    places = places[4 + length + checks :][lists > 0]
    if len(entries) != 2 * edges:
        fault = "cut short" if len(entries) < 2 * edges else "too long"
        wanted = f"its weights call for {2 * edges} indices, not {len(entries)}"
        raise InputError(f"{end}: the alist is {fault}: {wanted}")
    for own, size, what in ((slice(edges), checks, "check"), (slice(edges, None), length, "bit")):
        if (wrong := entries[own] >= size).any():
            index = f"the {what} index {entries[own][wrong][0] + 1}"
            raise InputError(
                f"line {places[own][wrong][0]}: {index} is too large: there are {size}"
            )
    rows, columns = entries[:edges], np.repeat(np.arange(length), column_weights)
    by_row = np.repeat(np.arange(checks), row_weights) * length + entries[edges:]
    agreed = np.isin(by_row, rows * length + columns) & _is_first(by_row)
    if not agreed.all():
        problem = "its lists by column and by row disagree, or repeat an index"
        raise InputError(f"line {places[edges:][~agreed][0]}: {problem}")
    return Entries((checks, length), rows, columns)


def _is_first(values: Indices) -> NDArray[np.bool_]:
    first = np.zeros(len(values), bool)
    first[np.unique(values, return_index=True)[1]] = True
    return first


def _table(lines: Lines) -> DenseMatrix:
    return DenseMatrix(lines.as_table(int(lines.widths[0])), lines.numbers)


def _quasi_cyclic(lines: Lines) -> DenseMatrix:
    """Columns, rows and lifting size; the shifts; perhaps a row with 1 for each sent column."""
    (columns, rows, size), body = lines.row(0), lines.after_first()
    shifts, rest = np.split(body.as_table(columns), [rows])
    if len(shifts) < rows or len(rest) > 1 or not np.isin(rest, (0, 1)).all():
        wanted = f"{rows} rows of shifts, and at most one more of 0 and 1 for puncturing"
        raise InputError(f"line {lines.numbers[-1]}: a .qc file of these sizes has {wanted}")
    return DenseMatrix(shifts, body.numbers, size, rest[0] == 1 if len(rest) else None)


def _matrix_market(banner: str, lines: Lines) -> Entries:
    layout, field, symmetry = [*banner.lower().split(), "", "", "", ""][2:5]
    sizes, body, is_dense = lines.row(0), lines.after_first(), layout != "coordinate"
    if symmetry not in ("general", "symmetric") or len(sizes) != 3 - is_dense or min(sizes) < 1:
        raise InputError(f"line {lines.numbers[0]}: expected the sizes of a general real matrix")
    (checks, length), is_symmetric = sizes[:2], symmetry == "symmetric"
    check_matrix_size(checks, length, 1)
    table = body.as_table(1 if is_dense else 2 if field == "pattern" else 3)
    stored = checks * (checks + 1) // 2 if is_symmetric else checks * length
    if len(table) != (count := stored if is_dense else sizes[2]):
        raise InputError(f"line {lines.numbers[-1]}: expected {count} entries, not {len(table)}")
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
        problem = f"expected a 0 or 1 at a new place within {checks} × {length}, counted from 1"
        raise InputError(f"line {body.numbers[valid.argmin()]}: {problem}")
    rows, columns = rows[values == 1], columns[values == 1]
    mirrored = (rows > columns) & is_symmetric
    return Entries((checks, length), np.r_[rows, columns[mirrored]], np.r_[columns, rows[mirrored]])


def _under_header(lines: Lines, has_lifting: bool) -> DenseMatrix | None:
    """Rows below their sizes, or below pandas' header 0, 1, 2, ... and perhaps beside its index."""
    header, body = lines.row(0), lines.after_first()
    if len(set(body.widths.tolist())) != 1 or max(header) < 2:
        return None
    values, is_pandas = _table(body).values, header == list(range(len(header)))
    if is_pandas and (values[:, 0] == np.arange(len(values))).all():
        values = values[:, -len(header) :]
    fits = values.shape[1] == len(header) if is_pandas else sorted(header) == sorted(values.shape)
    is_matrix = has_lifting or np.isin(values, (0, 1)).all()
    return DenseMatrix(values, body.numbers) if fits and is_matrix else None


def _recognize(text: str, has_lifting: bool) -> tuple[str, Entries | DenseMatrix]:
    lines = read_lines(text)
    if not len(lines.values):
        raise InputError("it is empty, or cut short")
    if (banner := text.lstrip()[:200].partition("\n")[0]).lower().startswith("%%matrixmarket"):
        return "Matrix Market", _matrix_market(banner, lines)
    first, is_rectangle = lines.row(0), np.ptp(lines.widths) == 0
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

"""Measured channels, from a file."""

import hashlib
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator

from gmpsim.channels.array_files import read_array
from gmpsim.channels.csv_files import AXES, column_name, read_csv
from gmpsim.channels.fixed import Given
from gmpsim.errors import InputError
from gmpsim.options import Listed, Text, option, unknown
from gmpsim.options.files import FilePath, decode_text, reading

MAX_FILE_BYTES = 2**29


def _parse_axis(value: object) -> str:
    name = column_name(str(value).removesuffix("s"))
    if name not in AXES:
        raise ValueError(unknown("axis", value, AXES))
    return name


Axes = Annotated[tuple[Annotated[str, BeforeValidator(_parse_axis)], ...], Listed]


def _arrange(values: NDArray[Any], axes: tuple[str, ...] | None) -> NDArray[Any]:
    is_vector = values.ndim <= 2 and values.size == max(values.shape, default=1)
    if is_vector and len(axes or "t") == 1:
        values, axes = values.ravel(), axes or ("tap",)
    plausible = values.ndim == 4 and values.shape[3] <= max(4, 2 * values.shape[2])
    axes = axes or AXES[: 4 * plausible]  # MATLAB's habit, realisations last, looks like many tx
    if values.ndim > len(axes) or len(set(axes)) < len(axes):
        example = ("realisation, tap", "tap, rx, tx", "rx, tx, tap, realisation")[
            min(max(values.ndim, 2), 4) - 2
        ]
        wanted = f"name each axis once, as in axes: [{example}]"
        header = "; a CSV of real and imaginary parts needs the header re,im" * (
            values.shape[1:] == (2,)
        )
        raise InputError(f"the array has the shape {values.shape}; {wanted}{header}")
    order = [*axes, *(axis for axis in AXES if axis not in axes)]
    padded = values.reshape(values.shape + (1,) * (4 - values.ndim))  # MATLAB drops trailing 1s
    return padded.transpose([order.index(axis) for axis in AXES])


class Measured(Given):
    """Responses from a .npy, .npz, .mat, HDF5 or CSV file, which frames use in turn."""

    source_key: ClassVar = "path"

    path: FilePath = option(..., "Relative to the scenario.")
    variable: Text | None = option(None, "The array's name, if the file holds several.")
    axes: Axes | None = option(
        None,
        "The array's axes, among `realisation`, `tap`, `rx` and `tx`. Default: all four in this "
        "order, or a list of taps.",
    )

    @cached_property
    def responses(self) -> NDArray[np.complex128]:
        """Read once, when the scenario is, and carried to every worker from then on."""
        with reading(self.path, MAX_FILE_BYTES) as content:
            values = read_array(content, self.variable)
            values = read_csv(decode_text(content)) if values is None else values
            if values.size == 0:
                raise InputError("the array is empty")
            if not np.isfinite(values).all():
                place = np.argwhere(~np.isfinite(values))[0].tolist()
                raise InputError(f"it holds NaN or infinity, first at the index {place}")
            return np.ascontiguousarray(_arrange(values, self.axes) + 0.0, complex)  # no −0.0

    def resolved(self) -> dict[str, Any]:
        content = repr(self.responses.shape).encode() + self.responses.tobytes()
        return super().resolved() | {"sha256": hashlib.sha256(content).hexdigest()}

    def describe(self) -> str:
        return f"{len(self.responses):,} from {self.path}, used in turn"

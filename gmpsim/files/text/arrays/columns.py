"""Channels from a table with named columns."""

import math
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmpsim.errors import InputError, quoted
from gmpsim.files.text.arrays.header import AXES, DECIBELS, DEGREES, SECONDS, Column
from gmpsim.files.text.cells import split
from gmpsim.files.text.lines import Line, data_lines
from gmpsim.files.text.numbers import RowParser, check_rows, join_parts
from gmpsim.files.variables import Variable

HELP = (
    "name the columns among realisation, tap or delay_ns, rx, tx, "
    "and re and im, or value, or magnitude and phase_deg"
)
_PATH_AXES = ("realisation", "path", "rx", "tx")
_INDEX_ROLES = (*AXES, "path", "delay")
_VALUE_FORMS = (
    {"re", "im"},
    {"value", "phase"},
    {"value"},
    {"magnitude", "phase"},
    {"power", "phase"},
    {"magnitude"},
    {"power"},
)
_FULL_TURN = 6.3
"""2π, rounded up as a printed phase may be."""


def _used_columns(header: Line, columns: Sequence[Column]) -> dict[str, int]:
    """The position of each column that is read, by its role."""
    roles = [column.role for column in columns]
    form = next((form for form in _VALUE_FORMS if form <= set(roles)), set())
    wanted = form | set(_INDEX_ROLES) - (
        {"path"} if "tap" in roles or "delay" not in roles else set()
    )
    if not set(roles) & set(_INDEX_ROLES):
        wanted.add("index")
    used = {role: position for position, role in enumerate(roles) if role in wanted}
    unused = [c.name for c in columns if c.role not in wanted | {"index"}]
    fits = form and len(used) == sum(role in wanted for role in roles)
    fits = fits and set(roles) & {"re", "im", "value"} <= form
    # Beside a tap or a delay, another column cannot be an axis unnoticed: rows would repeat.
    if not fits or (unused and not {"tap", "delay"} & set(roles)):
        unknown = [column.name for column in columns if not column.role]
        cause = f"unknown column {quoted(unknown[0])}" if unknown else "these columns do not fit"
        raise header.error(f"{cause}; {HELP}")
    return used


class NamedColumns:
    """The numbers under a header, and the warnings that reading them gives."""

    def __init__(
        self, text: str, header: Line, columns: Sequence[Column], first: Line, separator: str
    ) -> None:
        self.text = text
        self.header = header
        self.first = first
        used = _used_columns(header, columns)
        check_rows(text, first, 1)
        numbers = RowParser(separator, len(columns), list(used.values())).read(text, first)
        self.rows = len(numbers)
        self.numbers = dict(zip(used, numbers.T, strict=True))
        self.columns = {role: columns[position] for role, position in used.items()}
        cells = dict(enumerate(split(first._replace(text=join_parts(first.text)), separator)))
        self.warnings = [
            f"the column {quoted(column.name)} is not used"
            for position, column in enumerate(columns)
            if position not in used.values()
            and column.role != "index"
            and (column.role or not cells.get(position, "")[:1].isalpha())
        ]

    def variables(self) -> list[Variable]:
        """The taps, or the gains `a` and delays `tau` of paths."""
        with np.errstate(all="ignore"):
            values = self._values()
            self._require(np.isfinite(values), "the value is too large")
            if "delay" in self.numbers and not self._delays_follow_taps():
                return self._paths(values)
        if "index" in self.numbers:
            counted = self._index("index") == np.arange(self.rows)
            self._require(counted, "the index does not count the rows; name it tap or realisation")
        indices = [self._index(axis) for axis in AXES]
        if not self.numbers.keys() & set(AXES):
            indices[1] = np.arange(self.rows)
        taps = self._to_array(values, indices, AXES)
        return [Variable.of("", taps, axes=AXES, warnings=tuple(self.warnings))]

    def _name(self, role: str) -> str:
        return quoted(self.columns[role].name)

    def _require(self, holds: NDArray[np.bool_], problem: str) -> None:
        if not holds.all():
            rows = data_lines(self.text[self.first.start :], number=self.first.number)
            raise next(islice(rows, int(holds.argmin()), None), self.first).error(problem)

    def _real(self, role: str) -> NDArray[np.float64]:
        self._require(np.isreal(self.numbers[role]), f"{self._name(role)} must be real")
        return np.asarray(self.numbers[role].real)

    def _index(self, role: str) -> NDArray[np.int64]:
        if role not in self.numbers:
            return np.broadcast_to(np.int64(0), self.rows)
        index = self._real(role)
        whole = (index == index.round()) & (index >= 0) & (index <= self.rows)
        self._require(whole, f"{role} must count from 0 or 1, with none left out")
        return np.asarray(index - min(index.min(), 1), np.int64)

    def _values(self) -> NDArray[Any]:
        if "re" in self.numbers:
            return np.asarray(self.numbers["re"] + 1j * self.numbers["im"])
        values = self.numbers["value"] if "value" in self.numbers else self._magnitudes()
        if "phase" not in self.numbers:
            return np.asarray(values)
        if values.imag.any() or (values.real < 0).any():
            self.warnings.append(
                f"the column {self._name('phase')} is not used, since the values are signed or "
                "complex; to use it, give magnitudes"
            )
            return np.asarray(values)
        return np.asarray(values * np.exp(1j * self._radians()))

    def _magnitudes(self) -> NDArray[np.float64]:
        role = "magnitude" if "magnitude" in self.numbers else "power"
        level, name = self._real(role), self._name(role)
        if self.columns[role].unit in DECIBELS:
            level = 10 ** (level / 20)
        else:
            self._require(level >= 0, f"{name} is negative; name the column {role}_db, or value")
            level = np.sqrt(level) if role == "power" else level
            if not self.columns[role].unit and (role == "power" or level.max() > 1):
                self.warnings.append(f"{name} is taken as linear; name it {role}_lin or {role}_db")
        if "phase" not in self.numbers:
            self.warnings.append(
                f"{name} comes with no phase, so every phase is 0 and nothing fades"
            )
        return level

    def _radians(self) -> NDArray[np.float64]:
        phase, unit, name = self._real("phase"), self.columns["phase"].unit, self._name("phase")
        if not unit and phase.any():
            fix = "name the column phase_rad or phase_deg"
            self._require(abs(phase) <= _FULL_TURN, f"{name} is over 2π and has no unit; {fix}")
            self.warnings.append(f"{name} is taken as radians; {fix}")
        return np.deg2rad(phase) if unit in DEGREES else phase

    def _delays_follow_taps(self) -> bool:
        """Numbered taps whose delays rise in even steps are a sampled response already."""
        if "tap" not in self.numbers:
            return False
        tap, delay = self._index("tap"), self._real("delay")
        step = np.ptp(delay) / max(tap.max(), 1)
        if (abs(delay - delay.min() - step * tap) > 0.05 * step).any():
            return False
        self.warnings.append(
            f"the column {self._name('delay')} is not used: the taps are taken as one symbol "
            'apart; to use it, rename "tap" to "path"'
        )
        return True

    def _paths(self, values: NDArray[Any]) -> list[Variable]:
        if self.columns["delay"].unit not in SECONDS:
            raise self.header.error(
                f"{self._name('delay')} has no unit of time; name it as in delay_ns or delay_s, "
                "or name it tap if it counts symbols"
            )
        delay = self._real("delay") * SECONDS[self.columns["delay"].unit]
        indices = [self._index(axis) for axis in _PATH_AXES]
        if "tap" in self.numbers:
            indices[1] = self._index("tap")
        elif "path" not in self.numbers:
            indices[1] = _count_repeats(indices)
        gains = self._to_array(values, indices, _PATH_AXES)
        delays = self._to_array(delay, indices, _PATH_AXES)[:, :, 0, 0]
        self._require(
            delays[indices[0], indices[1]] == delay, "a path must have one delay for all antennas"
        )
        return [
            Variable.of("a", gains, axes=_PATH_AXES, warnings=tuple(self.warnings)),
            Variable.of("tau", delays, axes=_PATH_AXES[:2]),
        ]

    def _to_array(
        self, values: NDArray[Any], indices: Sequence[NDArray[np.int64]], axes: Sequence[str]
    ) -> NDArray[Any]:
        shape = tuple(int(index.max()) + 1 for index in indices)
        if math.prod(shape) == self.rows:
            array = np.full(shape, np.nan, values.dtype)
            array[tuple(indices)] = values
            if not np.isnan(array).any():
                return array
        sizes = " × ".join(f"{size} {axis}" for size, axis in zip(shape, axes, strict=True))
        raise InputError(f"its {self.rows} rows do not give each of {sizes} exactly once")


def _count_repeats(indices: Sequence[NDArray[np.int64]]) -> NDArray[np.int64]:
    """For each row, how many rows before it have the same indices."""
    order = np.lexsort(indices)
    starts = np.any([np.diff(index[order], prepend=-1) for index in indices], axis=0)
    position = np.arange(len(order))
    repeats = np.empty_like(order)
    repeats[order] = position - np.maximum.accumulate(position * starts)
    return repeats

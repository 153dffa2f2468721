"""A time-varying response, as a file holds it: the array, its rates and its phase track."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray

from gmpsim.arrays import Floats
from gmpsim.channels.recordings.axes import TIMED_AXES, Order, in_order, spelt
from gmpsim.channels.recordings.delayed import SIONNA_AXES, fitting_axes, from_sionna, misfit
from gmpsim.channels.recordings.recording import (
    Request,
    delay_seconds,
    describe_array,
    finite_values,
    has_sionna_shape,
    level_warnings,
)
from gmpsim.channels.recordings.selection import select
from gmpsim.errors import InputError, OptionError
from gmpsim.files import Variable
from gmpsim.files.nesting import dense


class Track(NamedTuple):
    """A phase that was taken out of each receiver's response."""

    name: str
    phases: Floats
    """[sample, rx], in radians."""
    rate: float
    carrier: float | None
    """Given if the delays drift with the phase."""


@dataclass
class Sounding:
    gains: NDArray[Any]
    """[realisation, time, tap, rx, tx]."""
    time_rate: float
    delay_rate: float | None
    subject: str
    """The variable and its axes, in words."""
    unused: list[Variable]
    warnings: list[str]
    remarks: list[str] = field(default_factory=list)
    delays: Floats | None = None
    """Of paths, in seconds. An axis that shares them has the size 1."""
    track: Track | None = None


def timed(values: NDArray[Any], axes: Order | None) -> NDArray[Any]:
    """Bring an array with these axes into the order of `TIMED_AXES`."""
    shape = values.shape
    if axes and values.ndim > len(axes) == values.squeeze().ndim:
        values = values.squeeze()
    if not axes or "time" not in axes or values.ndim > len(axes) or len(set(axes)) < len(axes):
        example = TIMED_AXES[1 : 1 + max(len(shape), 1)] if len(shape) < 5 else TIMED_AXES
        raise InputError(
            f"the array has the shape {shape}; name each axis once, with `time` among them, as in "
            f"axes: {spelt(example)}"
        )
    return in_order(values, axes, TIMED_AXES)


def _timed_delays(gains: NDArray[Any], axes: Order, delays: Floats) -> Floats:
    """The delays have some of the gains' axes, in the same order."""
    sizes = dict(zip(TIMED_AXES, gains.shape, strict=True))
    squeezed = delays.squeeze()
    fits = fitting_axes(sizes, axes, squeezed.shape)
    if len(fits) != 1:
        raise misfit(tuple(sizes[axis] for axis in axes), delays.shape)
    return in_order(squeezed, fits[0], TIMED_AXES)


def plain_sounding(variables: list[Variable], request: Request) -> Sounding:
    """Read any array, whose axes and rates the options give."""
    if request.time_rate is None:
        raise OptionError("time_rate", "is needed for a `time` axis: snapshots a second")
    as_paths = request.delay_rate is None
    chosen = select(variables, request.variable, request.delay_variable, as_paths)
    values = finite_values(chosen.gains)
    axes = request.axes
    warnings = [*chosen.warnings, *chosen.gains.warnings]
    delays = None
    if chosen.delays and not as_paths:
        warnings.append(f"the delays {chosen.delays} are not used, as `delay_rate` is given")
    elif chosen.delays:
        delays = delay_seconds(chosen.delays)
        warnings += [*chosen.delays.warnings, *level_warnings(values)]
    if delays is not None and has_sionna_shape(chosen.gains) and not axes:
        rays = from_sionna(values, delays, time_varying=True)
        snapshots = values.shape[-1]
        gains = rays.gains.reshape(-1, snapshots, *rays.gains.shape[1:])
        delays = rays.delays[:, None]
        axes = SIONNA_AXES[-values.ndim :]
        warnings += rays.warnings
    else:
        gains = timed(values, axes)
        assert axes
        if delays is not None:
            delays = _timed_delays(gains, axes, delays)
            axes = tuple("path" if axis == "tap" else axis for axis in axes)
    subject = describe_array(chosen.gains, f"as {spelt(axes)}")
    if chosen.delays and as_paths:
        subject += f", with the delays {chosen.delays.name}"
    rates = request.time_rate, request.delay_rate
    return Sounding(gains, *rates, subject, chosen.unused, warnings, delays=delays)


def scalar(variable: Variable, positive: bool = True) -> float:
    values = dense(variable.load())
    value = float(values.real.item()) if values.size == 1 and not values.imag.any() else math.nan
    if not (1e-30 if positive else -math.inf) < value < 1e30:
        raise InputError(f"{variable.name} must be one {'positive' if positive else 'real'} number")
    return value

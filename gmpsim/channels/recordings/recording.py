"""From the content of a file to responses, with a description of how it was read."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.channels.pulse import Pulse
from gmpsim.channels.recordings.axes import Order, arrange, parse_axis, spelt
from gmpsim.channels.recordings.delayed import SIONNA_AXES, from_sionna, match_delays, sample
from gmpsim.channels.recordings.selection import Selection, seconds_per_unit, select
from gmpsim.channels.response_set import ResponseSet
from gmpsim.errors import InputError, OptionError
from gmpsim.files import Variable, read_variables, unpacked
from gmpsim.files.nesting import dense
from gmpsim.files.text.arrays import read_text_variables
from gmpsim.files.variables import listed
from gmpsim.options.files import decode_text


class Request(NamedTuple):
    """The options that decide what is made of a file."""

    variable: str | None
    axes: Order | None
    delay_variable: str | None
    pulse: Pulse | None
    pulse_key: str | None
    """An option of the pulse that was given, if any was."""
    rx_elements: tuple[int, ...] | None
    time_rate: float | None
    delay_rate: float | None
    tracks: bool | None
    spare_taps: int | None


@dataclass(frozen=True, eq=False)
class SetRecording:
    """A file's quasi-static responses, with a description of how they were read."""

    response_set: ResponseSet
    description: str
    warnings: tuple[str, ...]

    @property
    def sha256(self) -> str:
        return self.response_set.sha256


class _Responses(NamedTuple):
    responses: NDArray[Any]
    how: str
    """How the file's array was read, in words."""
    warnings: list[str]


def file_variables(content: bytes) -> list[Variable]:
    content = unpacked(content)
    variables = read_variables(content)
    return read_text_variables(decode_text(content)) if variables is None else variables


def describe_array(variable: Variable, how: str) -> str:
    """Name an array and say how it is read, as in "H (3×2) as [tap, rx]"."""
    subject = str(variable) if variable.name else f"the array{variable}"
    remark = f" ({variable.remark})" if variable.remark else ""
    return f"{subject} {how}{remark}"


def _values(variable: Variable) -> NDArray[Any]:
    subject = f"the array {variable.name}".strip()
    if variable.size == 0:
        which = f": {variable}" if variable.name else ""
        raise InputError(f"the array is empty{which}")
    if variable.logical:
        raise InputError(f"{subject} does not hold plain numbers, but truth values")
    return dense(variable.load())


def finite_values(variable: Variable) -> NDArray[Any]:
    values = _values(variable)
    if not np.isfinite(values).all():
        index = list(map(int, np.unravel_index(np.isfinite(values).argmin(), values.shape)))
        raise InputError(f"it holds NaN or infinity, first at the index {index}")
    return values


def delay_seconds(variable: Variable) -> NDArray[np.float64]:
    delays = _values(variable)
    if np.iscomplexobj(delays) and delays.imag.any():
        raise InputError(f"the delays {variable} are not real")
    return np.asarray(delays.real.astype(float) * seconds_per_unit(variable))


def level_warnings(gains: NDArray[Any]) -> list[str]:
    if np.iscomplexobj(gains) or gains.max() > 0 or gains.min() >= -1:
        return []
    return [
        "no path's gain is above 0, as with dB, but they are read as amplitudes; for "
        "a profile in dB, use `type: paths`"
    ]


def pick_receivers(values: NDArray[Any], elements: tuple[int, ...]) -> NDArray[Any]:
    """Return these receive antennas of an array [..., rx, tx]."""
    rx = values.shape[-2]
    if max(elements) >= rx or len(set(elements)) < len(elements):
        problem = f"must be distinct numbers from 0 to {rx - 1}, as the file has {rx} rx"
        raise OptionError("rx_elements", problem)
    return values[..., list(elements), :]


def _stated_axes(variable: Variable) -> Order | None:
    return variable.axes and tuple(map(parse_axis, variable.axes))


def _axes(variable: Variable, given: Order | None) -> tuple[Order | None, list[str]]:
    """Stacked cells only suggest their axes; a table's header states them."""
    stated = _stated_axes(variable)
    if given and stated and given != stated and not variable.nested:
        return given, [f"axes: {spelt(given)} overrides the file's {spelt(stated)}"]
    return given or stated, []


def has_sionna_shape(variable: Variable) -> bool:
    return len(variable.shape) in (len(SIONNA_AXES) - 1, len(SIONNA_AXES))


def _taps(chosen: Selection, request: Request) -> _Responses:
    axes, warnings = _axes(chosen.gains, request.axes)
    if chosen.delays:
        advice = "give `symbol_rate`, as in 10 MHz, to bring the paths to symbol spacing"
        problem = f"it holds the delays {chosen.delays}"
        stands_apart = chosen.delays.nested and not chosen.gains.nested
        may_be_taps = request.variable is not None or stands_apart
        if not may_be_taps or (has_sionna_shape(chosen.gains) and not axes):
            raise InputError(f"{problem}; {advice}")
        warnings.append(f"{problem}, but the taps are taken as one symbol apart; {advice}")
    arranged = arrange(finite_values(chosen.gains), axes)
    return _Responses(
        arranged.values, f"as {spelt(arranged.axes)}", [*warnings, *arranged.warnings]
    )


def _paths(chosen: Selection, request: Request, pulse: Pulse) -> _Responses:
    if chosen.delays is None:
        problem = "it holds no delays, so its taps are one symbol apart: leave out `symbol_rate`"
        if chosen.unused:
            problem += f"; or name them as `delay_variable`: {listed(chosen.unused)}"
        raise InputError(problem)
    gains = finite_values(chosen.gains)
    delays = delay_seconds(chosen.delays)
    axes, warnings = _axes(chosen.gains, request.axes)
    warnings += level_warnings(gains)
    if has_sionna_shape(chosen.gains) and not axes:
        rays = from_sionna(gains, delays)
        shown = SIONNA_AXES[-gains.ndim :]
    else:
        arranged = arrange(gains, axes)
        named = None if request.axes else _stated_axes(chosen.delays)
        rays = match_delays(arranged.values, arranged.axes, delays, named)
        shown = tuple("path" if axis == "tap" else axis for axis in arranged.axes)
        warnings += arranged.warnings
    taps, sampling_warnings = sample(rays, pulse)
    timing = f"the delays {chosen.delays.name} at {pulse.symbol_rate:g} symbols/s"
    how = f"as {spelt(shown)}, with {timing}"
    return _Responses(
        taps, how, [*warnings, *chosen.delays.warnings, *rays.warnings, *sampling_warnings]
    )


def read_set(variables: list[Variable], request: Request) -> SetRecording:
    pulse = request.pulse
    chosen = select(variables, request.variable, request.delay_variable, bool(pulse))
    with np.errstate(all="ignore"):  # what overflows fails the check of the channel's energy
        taken = _paths(chosen, request, pulse) if pulse else _taps(chosen, request)
        if elements := request.rx_elements:
            how = f"{taken.how}, rx {list(elements)} of its {taken.responses.shape[2]}"
            taken = _Responses(pick_receivers(taken.responses, elements), how, taken.warnings)
        responses = np.array(taken.responses, complex, order="C")
        responses += 0.0  # no −0.0
    responses.flags.writeable = False
    description = describe_array(chosen.gains, taken.how)
    if chosen.unused:
        description += f"; not used: {listed(chosen.unused, 4)}"
    warnings = (*chosen.warnings, *chosen.gains.warnings, *taken.warnings)
    return SetRecording(ResponseSet(responses), description, warnings)

"""From the content of a file to responses, with an account of what was taken."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.channels.axes import Order, arrange, parse_axis, spelt
from gmpsim.channels.delayed import SIONNA_AXES, Pulse, from_sionna, match_delays, sample
from gmpsim.channels.response_set import ResponseSet
from gmpsim.channels.selection import Selection, seconds_per_unit, select
from gmpsim.errors import InputError
from gmpsim.files import Variable, read_variables, unpacked
from gmpsim.files.nesting import dense
from gmpsim.files.text import read_text_variables
from gmpsim.files.variables import listed
from gmpsim.options.files import decode_text


class Request(NamedTuple):
    """The options that decide what is made of a file."""

    variable: str | None
    axes: Order | None
    delay_variable: str | None
    pulse: Pulse | None


@dataclass(frozen=True, eq=False)
class Recording:
    set: ResponseSet
    account: str
    doubts: tuple[str, ...]


class _Taken(NamedTuple):
    responses: NDArray[Any]
    how: str
    doubts: list[str]


def _variables(content: bytes) -> list[Variable]:
    content = unpacked(content)
    variables = read_variables(content)
    return read_text_variables(decode_text(content)) if variables is None else variables


def _values(variable: Variable) -> NDArray[Any]:
    subject = f"the array {variable.name}".strip()
    if variable.size == 0:
        raise InputError(f"the array is empty{f': {variable}' * bool(variable.name)}")
    if variable.logical:
        raise InputError(f"{subject} does not hold plain numbers, but truth values")
    return dense(variable.load())


def _gains(variable: Variable) -> NDArray[Any]:
    values = _values(variable)
    if not np.isfinite(values).all():
        place = list(map(int, np.unravel_index(np.isfinite(values).argmin(), values.shape)))
        raise InputError(f"it holds NaN or infinity, first at the index {place}")
    return values


def _own_axes(variable: Variable) -> Order | None:
    return variable.axes and tuple(map(parse_axis, variable.axes))


def _axes(variable: Variable, given: Order | None) -> tuple[Order | None, list[str]]:
    """Stacked cells only suggest their axes; a table's header states them."""
    own = _own_axes(variable)
    if given and own and given != own and not variable.nested:
        return given, [f"axes: {spelt(given)} overrides the file's own {spelt(own)}"]
    return given or own, []


def _has_sionna_shape(variable: Variable) -> bool:
    return len(variable.shape) in (len(SIONNA_AXES) - 1, len(SIONNA_AXES))


def _taps(chosen: Selection, request: Request) -> _Taken:
    axes, doubts = _axes(chosen.gains, request.axes)
    if chosen.delays:
        advice = "give `symbol_rate`, as in 10 MHz, to bring the paths to symbol spacing"
        problem = f"it holds the delays {chosen.delays}"
        stands_apart = chosen.delays.nested and not chosen.gains.nested
        may_be_taps = request.variable is not None or stands_apart
        if not may_be_taps or (_has_sionna_shape(chosen.gains) and not axes):
            raise InputError(f"{problem}; {advice}")
        doubts.append(f"{problem}, but the taps are taken as one symbol apart; {advice}")
    arranged = arrange(_gains(chosen.gains), axes)
    return _Taken(arranged.values, f"as {spelt(arranged.axes)}", [*doubts, *arranged.doubts])


def _paths(chosen: Selection, request: Request, pulse: Pulse) -> _Taken:
    if chosen.delays is None:
        others = f"; or name them as `delay_variable`: {listed(chosen.unused)}"
        raise InputError(
            "it holds no delays, so its taps are one symbol apart: leave out `symbol_rate`"
            + others * bool(chosen.unused)
        )
    gains, delays = _gains(chosen.gains), _values(chosen.delays)
    if np.iscomplexobj(delays) and delays.imag.any():
        raise InputError(f"the delays {chosen.delays} are not real")
    delays = delays.real.astype(float) * seconds_per_unit(chosen.delays)
    axes, doubts = _axes(chosen.gains, request.axes)
    if not np.iscomplexobj(gains) and gains.max() <= 0 and gains.min() < -1:
        doubts.append(
            "no path's gain is above 0, as with dB, but they are read as amplitudes; for "
            "a profile in dB, use `type: paths`"
        )
    if _has_sionna_shape(chosen.gains) and not axes:
        rays, shown = from_sionna(gains, delays), SIONNA_AXES[-gains.ndim :]
    else:
        arranged = arrange(gains, axes)
        named = None if request.axes else _own_axes(chosen.delays)
        rays = match_delays(arranged.values, arranged.axes, delays, named)
        shown = tuple("path" if axis == "tap" else axis for axis in arranged.axes)
        doubts += arranged.doubts
    taps, flat = sample(rays, pulse)
    timing = f"the delays {chosen.delays.name} at {pulse.symbol_rate:g} symbols/s"
    how = f"as {spelt(shown)}, with {timing}"
    return _Taken(taps, how, [*doubts, *chosen.delays.notes, *rays.notes, *flat])


def read_recording(content: bytes, request: Request) -> Recording:
    pulse = request.pulse
    chosen = select(_variables(content), request.variable, request.delay_variable, bool(pulse))
    with np.errstate(all="ignore"):  # what overflows fails the check of the channel's energy
        taken = _paths(chosen, request, pulse) if pulse else _taps(chosen, request)
        responses = np.array(taken.responses, complex, order="C")
        responses += 0.0  # no −0.0
    responses.flags.writeable = False
    gains = chosen.gains
    subject = str(gains) if gains.name else f"the array{gains}"
    account = f"{subject} {taken.how}{f' ({gains.remark})' * bool(gains.remark)}"
    unused = f"; not used: {listed(chosen.unused, 4)}" * bool(chosen.unused)
    doubts = (*chosen.doubts, *gains.notes, *taken.doubts)
    return Recording(ResponseSet(responses), account + unused, doubts)

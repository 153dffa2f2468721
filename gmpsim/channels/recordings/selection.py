"""Which variables of a file make the channel, and which others might have."""

import re
import unicodedata
from dataclasses import replace
from typing import Any, NamedTuple

from gmpsim.errors import InputError
from gmpsim.files import Variable, choose
from gmpsim.files.nesting import dense
from gmpsim.files.parts import from_parts
from gmpsim.files.text.arrays.header import SECONDS
from gmpsim.files.variables import listed

_COUNTED = {"sample", "samples", "samp", "symbol", "symbols", "chips", "bins", "index", "idx"}
_IMAGINARY_FOR = {"real": "imag", "re": "im", "r": "i", "i": "q"}
_DELAYS = {"tau", "taus", "delay", "delays", "toa"}
_DELAY_FIGURES = {"spread", "rms", "max", "mean", "filter", "step", "resolution"}
_OTHER_HALVES = {"im", "imag", "imaginary", "phase", "phases", "phi", "angle", "arg"}
_NOT_AMPLITUDES = {"db", "dbm", "power", "powers", "pow", "pdp", "phase", "phases"}
_CHANNELS = {"h", "channel", "chan", "cir", "tap", "taps", "coeff", "gain", "gains"}


class Selection(NamedTuple):
    gains: Variable
    delays: Variable | None
    unused: list[Variable]
    warnings: list[str]


def _split(variable: Variable) -> tuple[str, str]:
    """The struct or group that holds it, and its name within that."""
    start = max(map(variable.name.rfind, "./")) + 1
    return variable.name[:start], variable.name[start:]


def _words(variable: Variable) -> list[str]:
    """pathDelays_ns is path, delays, ns."""
    name = unicodedata.normalize("NFKC", _split(variable)[1])
    return re.findall(r"[a-zμ]+", re.sub("(?<=[a-z])(?=[A-Z][a-z])", "_", name).lower())


def seconds_per_unit(delays: Variable) -> float:
    words = _words(delays)
    if counted := _COUNTED.intersection(words):
        advice = "give them in seconds, or named as in delay_ns"
        raise InputError(f"the delays {delays} count {min(counted)}, not time; {advice}")
    return min((SECONDS[word] for word in words if word in SECONDS), default=1.0)


def _is_delay(variable: Variable) -> bool:
    words = set(_words(variable))
    return bool(words & _DELAYS) and not words & _DELAY_FIGURES and not variable.unreadable


def _imaginary_names(name: str) -> list[str]:
    """What the other half of h_re, Hreal or real/H would be called."""
    return [
        name[: found.start()] + imaginary + name[found.end() :]
        for real, imaginary in [*_IMAGINARY_FOR.items(), ("real", "imaginary")]
        for found in re.finditer(real if len(real) > 1 else f"{real}$", name)
    ]


def _joined(real: Variable, imaginary: Variable) -> Variable:
    def load() -> Any:
        parts = [dense(part.load()) for part in (real, imaginary)]
        if any(part.dtype.kind == "c" for part in parts):
            raise InputError(f"{real.name} and {imaginary.name} are not both real; name one")
        return from_parts(*parts)

    name = f"{real.name}+{imaginary.name}"
    return replace(real, name=name, load=load, remark="real and imaginary parts")


def _pairs(variables: list[Variable]) -> dict[str, tuple[Variable, Variable]]:
    by_name = {variable.name.lower(): variable for variable in variables}
    return {
        f"{real.name}+{other.name}": (real, other)
        for real in variables
        for name in _imaginary_names(real.name.lower())
        if (other := by_name.get(name)) and other.shape == real.shape and not real.unreadable
    }


def complex_arrays(variables: list[Variable]) -> list[Variable]:
    """The complex arrays whose two parts are among the variables."""
    return [_joined(*pair) for pair in _pairs(variables).values()]


def _unnamed(variables: list[Variable]) -> tuple[Variable, list[str]]:
    """The channel of a file where `variable` is not given, and warnings about the choice."""
    numbers = [each for each in variables if not each.logical] or variables
    numbers = [each for each in numbers if not _is_delay(each)] or numbers
    arrays = [each for each in numbers if each.size > 1]
    plain = [each for each in numbers if not each.nested]
    if len(plain) == 1 and plain[0].size > 1:
        chosen = plain[0]
    elif arrays:
        chosen = choose(arrays, None)
    else:
        chosen = choose(
            plain if len(plain) == 1 and all(v.size for v in numbers) else numbers, None
        )
    rivals = [
        each
        for each in numbers
        if each is not chosen and (each.size > 1 or each.unreadable or _is_channel(each))
    ]
    if rivals:
        return chosen, [
            f"{chosen} is taken as the channel, and not {listed(rivals)}; say which with `variable`"
        ]
    if chosen.size == 1 and chosen.name and not _is_channel(chosen):
        return chosen, [f"the single number {chosen.name} is the channel; confirm with `variable`"]
    return chosen, []


def _is_channel(variable: Variable) -> bool:
    return "".join(_words(variable)) in _CHANNELS


def _delays(gains: Variable, others: list[Variable]) -> list[Variable]:
    """Those in the struct or group of the gains; failing that, in one around it."""
    found = [each for each in others if _is_delay(each) and (each.size > 1 or gains.size == 1)]
    folder = _split(gains)[0]
    beside = [each for each in found if _split(each)[0] == folder]
    return beside or [each for each in found if folder.startswith(_split(each)[0])]


def _partial_gain_warnings(
    gains: Variable, others: list[Variable], pairs: dict[str, tuple[Variable, Variable]]
) -> list[str]:
    """Warn if the variable seems to be only a part of each gain, or no amplitude at all."""
    for whole, pair in pairs.items():
        if any(half is gains for half in pair):
            return [
                f"{gains.name} is taken without its other part; for both, write variable: {whole}"
            ]
    warnings = []
    alike = [v for v in others if v.shape == gains.shape and _split(v)[0] == _split(gains)[0]]
    if halves := [each for each in alike if _OTHER_HALVES & set(_words(each))]:
        warnings.append(
            f"{gains.name} is taken without {listed(halves)}; if they belong together, "
            "save them as one complex array"
        )
    if _NOT_AMPLITUDES & set(_words(gains)):
        warnings.append(f"{gains.name} is taken as linear amplitudes, whatever its name suggests")
    return warnings


def select(
    variables: list[Variable], name: str | None, delay_name: str | None, as_paths: bool
) -> Selection:
    """The gains; their delays, if the file has any; and what is left."""
    pairs = _pairs(variables)
    halves = {half.name for pair in pairs.values() for half in pair}
    joined = complex_arrays(variables)
    named_delays = None if delay_name is None else choose(variables, delay_name, "delay_variable")
    if name is None:
        free = [v for v in variables if v.name not in halves and v is not named_delays]
        gains, warnings = _unnamed(free + joined)
    elif [each.name for each in variables] == [""]:
        gains, warnings = variables[0], ["its one array has no name, so `variable` does nothing"]
    else:
        gains, warnings = choose(variables + joined, name), []
    if (
        name
        and name.endswith("/value")
        and name.lstrip("/") != gains.name
        and gains.size > max(gains.shape, default=1)
    ):
        warnings.append(
            f"the axes of {gains} are as Octave shows them; write variable: {gains.name}"
        )
    taken = {gains.name, *(half.name for half in pairs.get(gains.name, ()))}
    others = [each for each in variables if each.name not in taken]
    warnings += _partial_gain_warnings(gains, others, pairs)
    delays = [named_delays] if named_delays else _delays(gains, others)
    if as_paths and len(delays) > 1:
        raise InputError(f"it holds several delays; name one as `delay_variable`: {listed(delays)}")
    used = delays[0] if delays and as_paths else None
    unused = [each for each in others if each is not used]
    return Selection(gains, next(iter(delays), None), unused, warnings)

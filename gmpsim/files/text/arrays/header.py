"""What the names above a table's columns mean."""

import re
from typing import NamedTuple

from gmpsim.options import canonical

AXES = ("realisation", "tap", "rx", "tx")
BASIC_ROLES = frozenset((*AXES, "re", "im", "value"))
DECIBELS = ("db", "dbm", "dbw")
DEGREES = ("deg", "degree", "degrees", "°")
SECONDS = {"ps": 1e-12, "ns": 1e-9, "us": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1.0}
SECONDS |= {f"{unit}ec": size for unit, size in SECONDS.items()}
_PREFIXES = {"pico": 1e-12, "nano": 1e-9, "micro": 1e-6, "milli": 1e-3, "": 1.0}
SECONDS |= {p + s: size for p, size in _PREFIXES.items() for s in ("sec", "second", "seconds")}
_LEVELS = ("lin", "linear", *DECIBELS)
_NAMES_AND_UNITS = {
    "realisation": ("realisation realization", ()),
    "tap": ("tap", ()),
    "path": ("path", ()),
    "rx": ("rx", ()),
    "tx": ("tx", ()),
    "re": ("re real", ()),
    "im": ("im imag imaginary", ()),
    "value": ("value h", ()),
    "magnitude": ("magnitude mag amplitude amp abs", _LEVELS),
    "power": ("power pow", _LEVELS),
    "phase": ("phase angle arg", ("rad", "radian", "radians", *DEGREES)),
    "delay": ("delay tau", (*SECONDS, "samples", "sample", "symbols", "taps")),
}


class Column(NamedTuple):
    """A column's role and unit, each empty if unknown, and its name as typed."""

    role: str
    unit: str
    name: str


_MEANINGS = {
    name + unit: (role, unit)
    for role, (names, units) in _NAMES_AND_UNITS.items()
    for name in names.split()
    for unit in ("", *units)
}
# In dB, a magnitude and a power are the same number; a plain "gain" could be either.
_MEANINGS |= dict.fromkeys(("db", "gaindb", "valuedb", "hdb"), ("magnitude", "db"))
_MEANINGS |= dict.fromkeys(("index", "unnamed:0"), ("index", ""))


def column(name: str) -> Column:
    """The meaning of a name such as `Real`, `delay_ns` or `Phase (deg)`.

    >>> column("Phase (deg)")[:2]
    ('phase', 'deg')
    """
    word = re.sub(r"[][()]", "", canonical(name))
    # A delay in a unit that is not listed is still a delay, and must not be passed over.
    unlisted = ("delay", "") if word.startswith("delay") and "spread" not in word else ("", "")
    return Column(*_MEANINGS.get(word, unlisted), name)

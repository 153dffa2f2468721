"""Changing a scenario's tree by dotted keys, for `--set` and for sweeps."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from gmpsim.errors import Key, OptionError
from gmpsim.options import canonical
from gmpsim.options.lists import is_sequence, parse_grid
from gmpsim.options.names import first_name, key_identity

MAX_CASES = 1000
_UNIT = re.compile(r"(?<=[0-9)\]]) ?((?i:db|[kmg]?hz)|[pnuµμm]?s)\s*$")
_ADAPTIVE = ("frameerrors", "precision", "minframes", "maxframes")
_EXCLUDES: dict[str, tuple[str, ...]] = {
    "ebn0db": ("esn0db",),
    "esn0db": ("ebn0db",),
    "stop.frames": _ADAPTIVE,
    **{f"stop.{key}": ("frames",) for key in _ADAPTIVE if key != "minframes"},
}
"""For the identity of a dotted key, the keys of its section that cannot stand beside it."""


def _identities(names: Iterable[Any], values: Mapping[Any, Any], section: list[str]) -> list[str]:
    """Return the canonical first names of some keys of a section that holds these values."""
    block_type = next((item for key, item in values.items() if canonical(key) == "type"), None)
    return [canonical(first_name(str(name), section, block_type)) for name in names]


def _written_key(values: Mapping[Any, Any], name: str, section: list[str]) -> Any:
    """Return the key of `values` that means the same as `name`; or `name` if none does."""
    for key in values:
        if canonical(key) == canonical(name):
            return key
    wanted, *identities = _identities([name, *values], values, section)
    return dict(zip(identities, values, strict=True)).get(wanted, name)


def _assign(
    tree: Any, section: list[str], parts: list[str], value: Any, excluded: tuple[str, ...]
) -> Any:
    """Set the value at the path `parts` within `tree`, which itself lies at the path `section`."""
    if not parts:
        return value
    if is_sequence(tree):
        head = canonical(parts[0])
        if not head.isdigit():
            return [_assign(item, section, parts, value, excluded) for item in tree]
        if not head.isascii() or len(head) > 6 or int(head) >= len(tree):
            raise ValueError(f"the list has no item {head}; items count from 0")
        items = list(tree)
        items[int(head)] = _assign(items[int(head)], section, parts[1:], value, excluded)
        return items
    if not isinstance(tree, Mapping):  # a block that is given by its name alone, or nothing yet
        tree = {"type": tree} if tree else {}
    values = dict(tree)
    if len(parts) == 1:
        identities = dict(zip(values, _identities(values, values, section), strict=True))
        values = {key: item for key, item in values.items() if identities[key] not in excluded}
    key = _written_key(values, parts[0], section)
    inner_section = [*section, first_name(parts[0], section)]
    return values | {key: _assign(values.get(key), inner_section, parts[1:], value, excluded)}


def assign(tree: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """A copy with one value changed, and without the keys that this one excludes.

    In a list, a number picks an item, and any other name applies to every item.
    """
    excluded = _EXCLUDES.get(key_identity(key), ())
    try:
        changed: dict[str, Any] = _assign(tree, [], key.split(".")[:20], value, excluded)
    except ValueError as error:
        raise OptionError(key, str(error)) from None
    return changed


def refuse_two_names(keys: Iterable[str], *section: str) -> None:
    """Raise an OptionError, within `section`, if two dotted keys are two names of one key."""
    seen: dict[str, str] = {}
    for key in keys:
        earlier = seen.setdefault(key_identity(key), key)
        if canonical(earlier) != canonical(key):
            raise OptionError((*section, key), f"means the same as {earlier}, which is given too")


def as_written(tree: Any, key: Key) -> Key:
    """Return the path of an error with the second names that the tree uses for its keys."""
    written: list[str | int] = []
    section: list[str] = []
    for part in key:
        if isinstance(part, int):
            written.append(part)
            if is_sequence(tree):  # otherwise a single value stands for a list of one
                tree = tree[part] if part < len(tree) else None
            continue
        values = tree if isinstance(tree, Mapping) else {}
        name = _written_key(values, part, section)
        written.append(part if canonical(name) == canonical(part) else name)
        section.append(part)
        tree = values.get(name)
    return tuple(written)


def look_up(settings: Any, key: str) -> tuple[str, Any]:
    """Return a swept key without second names, as results files hold it, and its resolved value."""
    path: list[str] = []
    for part in key.split("."):
        if isinstance(settings, list):
            if canonical(part).isdigit():
                settings = settings[int(canonical(part))]
                path.append(part)
                continue
            settings = settings[0]
        values = settings if isinstance(settings, dict) else {}
        name = _written_key(values, part, path)
        if name not in values:
            raise OptionError(("sweep", key), "name the key as the scenario reference does")
        path.append(part if canonical(name) == canonical(part) else name)
        settings = values[name]
    return ".".join(path), settings


def _values(key: str, given: Any) -> list[Any]:
    if is_sequence(given):
        if len(given) == 0:
            raise OptionError(("sweep", key), "the list is empty")
        if len(given) > 1 or not isinstance(given[0], str):
            return list(given)
        given = given[0]
    if isinstance(given, str) and any(mark in given for mark in ":( "):
        try:
            unit = _UNIT.search(given)  # it belongs to every value: 0:5:10 dB is not 0:5:10
            points = parse_grid(given.replace(unit[0], "") if unit else given)
            return [f"{point:.12g}{unit[0] if unit else ''}" for point in points]
        except ValueError as error:
            raise OptionError(("sweep", key), str(error)) from None
    return [given]


def sweep_axes(sweep: Any, prefix: str = "") -> dict[str, list[Any]]:
    """Each swept key, dotted, with its values."""
    if not isinstance(sweep, Mapping):
        raise OptionError("sweep", "expected keys with lists, as in {channel.taps: [2, 4, 8]}")
    axes: dict[str, list[Any]] = {}
    for name, given in sweep.items():
        key = prefix + str(name).strip().lower().replace("-", "_")
        sections = {canonical(part.split(".")[0]) for part in key.split("+")}
        if sections & {"name", "sweep", "plot"}:
            raise OptionError(("sweep", key), "cannot be swept")
        nested = isinstance(given, Mapping)
        axes |= sweep_axes(given, f"{key}.") if nested else {key: _values(key, given)}
    return axes


def combinations(axes: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Every choice of one value for each key. Keys joined by `+` take their values together."""
    if (count := math.prod(map(len, axes.values()))) > MAX_CASES:
        raise OptionError("sweep", f"gives {count:,} cases; the limit is {MAX_CASES:,}")
    refuse_two_names((key.strip() for joined in axes for key in joined.split("+")), "sweep")
    choices = []
    for joined, values in axes.items():
        keys = [key.strip() for key in joined.split("+")]
        rows = [v if len(keys) > 1 and is_sequence(v) else [v] * len(keys) for v in values]
        if any(len(row) != len(keys) for row in rows):
            raise OptionError(("sweep", joined), f"each item needs one value, or {len(keys)}")
        choices.append([list(zip(keys, row, strict=True)) for row in rows])
    return [dict(itertools.chain(*choice)) for choice in itertools.product(*choices)]

"""Changing a scenario's tree by dotted keys, for `--set` and for sweeps."""

import itertools
import math
import re
from collections.abc import Mapping
from typing import Any

from gmpsim.errors import OptionError
from gmpsim.options import canonical
from gmpsim.options.lists import is_sequence, parse_grid

MAX_CASES = 1000
_UNIT = re.compile(r"(?<=[0-9)\]]) ?((?i:db|[kmg]?hz)|[pnuµμm]?s)\s*$")
_ADAPTIVE = ("frameerrors", "precision", "minframes", "maxframes")
_EXCLUDES: dict[tuple[str, ...], tuple[str, ...]] = {
    ("ebn0db",): ("esn0db",),
    ("esn0db",): ("ebn0db",),
    ("stop", "frames"): _ADAPTIVE,
    **{("stop", key): ("frames",) for key in _ADAPTIVE if key != "minframes"},
}


def _assign(tree: Any, parts: list[str], value: Any, excluded: tuple[str, ...]) -> Any:
    if not parts:
        return value
    head = canonical(parts[0])
    if is_sequence(tree):
        if not head.isdigit():
            return [_assign(item, parts, value, excluded) for item in tree]
        if not head.isascii() or len(head) > 6 or int(head) >= len(tree):
            raise ValueError(f"the list has no item {head}; items count from 0")
        chosen = _assign(tree[int(head)], parts[1:], value, excluded)
        return [*tree[: int(head)], chosen, *tree[int(head) + 1 :]]
    values = dict(tree) if isinstance(tree, Mapping) else {"type": tree} if tree else {}
    if len(parts) == 1:
        values = {key: item for key, item in values.items() if canonical(key) not in excluded}
    key = next((key for key in values if canonical(key) == head), parts[0])
    return values | {key: _assign(values.get(key), parts[1:], value, excluded)}


def assign(tree: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """A copy with one value changed, and without the keys that this one excludes.

    In a list, a number picks an item, and any other name applies to every item.
    """
    parts = key.split(".")
    try:
        changed: dict[str, Any] = _assign(
            tree, parts[:20], value, _EXCLUDES.get(tuple(map(canonical, parts)), ())
        )
    except ValueError as error:
        raise OptionError(key, str(error)) from None
    return changed


def look_up(settings: Any, key: str) -> Any:
    """The resolved value at a dotted key, however that is spelt."""
    for part in map(canonical, key.split(".")):
        if isinstance(settings, list):
            settings = settings[int(part) if part.isdigit() else 0]
            if part.isdigit():
                continue
        names = {canonical(name): name for name in settings} if isinstance(settings, dict) else {}
        if part not in names:
            raise OptionError(("sweep", key), "name the key as the scenario reference does")
        settings = settings[names[part]]
    return settings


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
        if any(canonical(own.split(".")[0]) in ("name", "sweep", "plot") for own in key.split("+")):
            raise OptionError(("sweep", key), "cannot be swept")
        nested = isinstance(given, Mapping)
        axes |= sweep_axes(given, f"{key}.") if nested else {key: _values(key, given)}
    return axes


def combinations(axes: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Every choice of one value for each key. Keys joined by `+` take their values together."""
    if (count := math.prod(map(len, axes.values()))) > MAX_CASES:
        raise OptionError("sweep", f"gives {count:,} cases; the limit is {MAX_CASES:,}")
    choices = []
    for joined, values in axes.items():
        keys = [key.strip() for key in joined.split("+")]
        rows = [v if len(keys) > 1 and is_sequence(v) else [v] * len(keys) for v in values]
        if any(len(row) != len(keys) for row in rows):
            raise OptionError(("sweep", joined), f"each item needs one value, or {len(keys)}")
        choices.append([list(zip(keys, row, strict=True)) for row in rows])
    return [dict(itertools.chain(*choice)) for choice in itertools.product(*choices)]

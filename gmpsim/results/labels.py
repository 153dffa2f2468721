"""Telling settings apart: what differs, and how to say it briefly."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from gmpsim.options import canonical
from gmpsim.options.names import first_name

NOT_THE_LINK = (
    *("receivers", "ebn0_db", "esn0_db", "stop", "find"),
    *("exit", "rates", "array_gain_db", "plot"),
)
"""The settings that say what to measure or draw, or that follow from the others."""
_SHORT_LABEL = 30


def flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        is_section = isinstance(value, dict)
        flat |= flatten(value, f"{prefix}{key}.") if is_section else {prefix + key: value}
    return flat


def differing_keys(many: Sequence[Mapping[str, Any]]) -> list[str]:
    """The dotted keys whose values are not the same throughout."""
    flat = [flatten(settings) for settings in many]
    keys = dict.fromkeys(key for settings in flat for key in settings)
    return [key for key in keys if any(other.get(key) != flat[0].get(key) for other in flat)]


def brief(value: Any) -> str:
    if isinstance(value, dict):
        return str(value.get("name") or value.get("type") or value)
    if isinstance(value, list):
        return f"[{', '.join(map(brief, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value).lower() if isinstance(value, bool | None) else str(value)


def _labels(flat: Sequence[Mapping[str, Any]], keys: Sequence[str]) -> list[str]:
    paths = [key.removesuffix(".type") for key in keys]
    endings = [path.rpartition(".")[2] for path in paths]
    names = [p if endings.count(e) > 1 else e for p, e in zip(paths, endings, strict=True)]
    return [
        ", ".join(
            f"{name}={brief(settings[key])}"
            for key, name in zip(keys, names, strict=True)
            if settings.get(key) is not None
        )
        for settings in flat
    ]


def contrast(many: Sequence[Mapping[str, Any]]) -> list[str]:
    """A label for each of the settings, made of what sets it apart.

    While the labels are long, they lose the last keys that are not needed to tell them apart.
    """
    flat, keys = [flatten(settings) for settings in many], differing_keys(many)
    distinct = len(set(_labels(flat, keys)))
    for key in reversed(keys):
        fewer = [other for other in keys if other != key]
        too_long = max(map(len, _labels(flat, keys))) > _SHORT_LABEL
        if too_long and fewer and len(set(_labels(flat, fewer))) == distinct:
            keys = fewer
    return _labels(flat, keys)


def curve_name(receiver: str, case: str) -> str:
    return f"{receiver} ({case})" if case else receiver


class Setting(str):
    """A part of the form key=value, as opposed to a name that a user chose."""


def settings_in(case: str) -> tuple[str, ...]:
    return tuple(Setting(part) for part in re.split(r", (?=[\w.]+=)", case) if part)


def readable(part: str) -> str:
    if not isinstance(part, Setting):
        return part
    key, _, value = part.partition("=")
    key = "CSI" if key == "csi" else key.replace("_", " ")
    if value in ("true", "false"):
        return f"{'with' if value == 'true' else 'without'} {key}"
    return f"{key} = {value}" if re.fullmatch(r"\[.*|[-+0-9./e]+", value) else f"{key}: {value}"


def _with_first_name(part: str) -> str:
    """In key=value, replace a second name. Labels leave out sections, so any section's counts."""
    key, equals, value = part.partition("=")
    if not equals:
        return part
    return ".".join(first_name(name, section=None) for name in key.split(".")) + equals + value


def spellings(part: str) -> set[str]:
    """Return the forms that a name matches by: no case or punctuation, but the signs of numbers."""
    texts = (part, readable(part), _with_first_name(part))
    signed = (re.sub(r"(?<![^\s=])-(?=[0-9])", "~", text) for text in texts)
    return set(map(canonical, signed))


def name_pieces(name: str) -> list[str]:
    return [piece.strip() for piece in re.split(r",(?![^\[]*\])", name)]

"""Telling settings apart: what differs, and how to say it briefly."""

from collections.abc import Mapping, Sequence
from typing import Any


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


def contrast(many: Sequence[Mapping[str, Any]]) -> list[str]:
    """A label for each of the settings, made of what sets it apart."""
    keys = differing_keys(many)
    endings = [key.rpartition(".")[2] for key in keys]
    labels = []
    for settings in map(flatten, many):
        parts = []
        for key, ending in zip(keys, endings, strict=True):
            if settings.get(key) is not None:
                name = key if endings.count(ending) > 1 else ending
                value = brief(settings[key])
                if ending == "type":
                    parts.append(f"{key.removesuffix('.type')}={value}")
                else:
                    parts.append(f"{name}={value}")
        labels.append(", ".join(parts))
    return labels

"""Keys that older files lack, with the values under which those files were made."""

from typing import Any

ADDED: dict[str, dict[str, Any]] = {
    "convolutional": {"termination": "zero-tail"},
    "ldpc": {
        "restart": True,
        "schedule": "flooding",
        "rule": "sum-product",
        "scale": 1.0,
        "offset": 0.0,
    },
}
"""By the type of their block. A key whose default is None needs no entry."""


def completed(value: Any) -> Any:
    """Settings, or any part of them, with the keys that a later release has added."""
    if isinstance(value, list):
        return [completed(item) for item in value]
    if not isinstance(value, dict):
        return value
    added = ADDED.get(str(value.get("type")), {})
    own = {key: item if key == "options" else completed(item) for key, item in value.items()}
    return own | {key: item for key, item in added.items() if key not in own}

"""Keys that older files lack, with the values under which those files were made."""

from typing import Any

_PLUG_IN = "a receiver named module:name"
_LMMSE = (f"lmmse-{ending}" for ending in ("wp", "eg", "guo", "heuristic", "fd"))
ADDED: dict[str, dict[str, Any]] = {
    **{name: {"circular": False} for name in (*_LMMSE, "ep", "kalman")},
    _PLUG_IN: {"circular": False, "returns": "gaussian"},
    "convolutional": {"termination": "zero-tail"},
    "pilots": {"refine": False, "estimate_noise": False},
    "ldpc": {
        "restart": True,
        "schedule": "flooding",
        "rule": "sum-product",
        "scale": 1.0,
        "offset": 0.0,
    },
}
"""By the type of their block. A key whose default is None needs no entry."""
ADDED_SECTIONS = {"waveform": {"type": "serial"}}


def completed(value: Any) -> Any:
    """Settings, or any part of them, with the keys that a later release has added."""
    if isinstance(value, list):
        return [completed(item) for item in value]
    if not isinstance(value, dict):
        return value
    name = str(value.get("type"))
    added = ADDED.get(_PLUG_IN if ":" in name and "llr_limit" in value else name, {})
    stored = {key: item if key == "options" else completed(item) for key, item in value.items()}
    return stored | {key: item for key, item in added.items() if key not in stored}

"""Second names for the fields of a named tuple, inside a user's kernel."""

from typing import Any

from numba import types
from numba.extending import overload_attribute

_RENAMED: dict[str, dict[type, str]] = {}
"""By old name and class: the field's name today."""


def forward_field(cls: Any, old: str, new: str) -> None:
    # numba finds an attribute by its name alone, so this also serves tuples that do have `old`.
    _RENAMED.setdefault(old, {})[cls] = new
    if len(_RENAMED[old]) > 1:
        return

    @overload_attribute(types.BaseNamedTuple, old)
    def field(value: Any) -> Any:
        name = _RENAMED[old].get(value.instance_class, old)
        if name not in value.fields:
            return None
        index = value.fields.index(name)

        def get(value: Any) -> Any:
            return value[index]

        return get

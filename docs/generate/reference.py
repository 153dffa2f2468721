"""The scenario reference and the JSON Schema, from the options' declarations."""

import inspect
import json
import typing
from collections.abc import Iterator
from typing import Any

from pydantic.fields import FieldInfo

from gmpsim.options import Block, Family, Options
from gmpsim.options.types import Choices
from gmpsim.results.labels import brief
from gmpsim.scenario import Case

SWEEP = "Dotted keys, each with a list of values. See [Writing scenarios](input.md#sweeps)."
BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
FIRST_KEYS = ("name", "info_bits")
INTRODUCTION = """# Scenario reference

<!-- Made by `make docs`. Edit the descriptions in the code. -->

A block is written as its name, as in `channel: awgn`, or as a mapping of `type` and its options.
Where a row gives several names, any one of them may be used, and results files hold the first.
[Writing scenarios](input.md) covers notation, sweeps and limits. For completion in an editor, point
it at [scenario.schema.json](scenario.schema.json), which knows only the spellings on this page.
"""


def _parts(item: Any) -> Iterator[Any]:
    """A field's annotation and metadata, taken apart."""
    yield getattr(item, "func", item)
    is_field = isinstance(item, FieldInfo)
    for inner in (item.annotation, *item.metadata) if is_field else typing.get_args(item):
        yield from _parts(inner)


def _find(field: FieldInfo, kind: Any) -> Any:
    return next((part for part in _parts(field) if isinstance(part, kind)), None)


def _section(field: FieldInfo) -> type[Options] | None:
    """The section that a key holds. A list of them is described by its key's own text."""
    if any(typing.get_origin(part) is tuple for part in _parts(field)):
        return None
    classes = (part for part in _parts(field) if inspect.isclass(part))
    return next((c for c in classes if issubclass(c, Options) and not issubclass(c, Block)), None)


def _members(family: Family) -> dict[type[Block], list[str]]:
    names: dict[type[Block], list[str]] = {}
    for name, member in family.members.items():
        names.setdefault(member, []).append(name)
    return names | ({family.imported: ["package.module:name"]} if family.imported else {})


def _fields(model: type[Options]) -> dict[str, FieldInfo]:
    keys = sorted(model.model_fields, key=lambda key: (*FIRST_KEYS, key).index(key))
    return {key: model.model_fields[key] for key in keys if key != "type"}


def _default(field: FieldInfo) -> str:
    value = field.default
    if field.is_required() or field.default_factory:
        return "required"
    if isinstance(value, tuple):
        return f"`{value[0].type}`"
    if isinstance(value, Options):
        given = ", ".join(
            f"{key}: {item}" for key, item in value.model_dump(exclude_unset=True).items()
        )
        return f"`{value.type}`" if isinstance(value, Block) else f"`{{{given}}}`"
    return "" if value in (None, "", {}) else f"`{brief(value)}`"


def _number(value: float) -> str:
    return "2^63" if value == 2**63 else f"{value:g}".replace("e+0", "e").replace("e+", "e")


def _allowed(field: FieldInfo) -> str:
    if choices := _find(field, Choices):
        return ", ".join(f"`{word}`" for word in choices.words)
    limits = (
        (sign, getattr(part, name, None)) for part in _parts(field) for name, sign in BOUNDS.items()
    )
    return ", ".join(
        f"{sign} {_number(limit)}" for sign, limit in limits if isinstance(limit, int | float)
    )


def _names(model: type[Options], key: str) -> tuple[str, ...]:
    return (key, *model.second_names().get(key, ()))


def _table(model: type[Options], fields: dict[str, FieldInfo]) -> str:
    rows = ["| Key | Default | Allowed | Meaning |", "|---|---|---|---|"]
    for key, field in fields.items():
        family = _find(field, Family)
        nested = (family and family.members) or _section(field)
        allowed = f"[see below](#{key})" if nested else _allowed(field)
        meaning = (field.description or "").replace("|", "\\|")
        names = ", ".join(f"`{name}`" for name in _names(model, key))
        rows.append(f"| {names} | {_default(field)} | {allowed} | {meaning} |")
    return "\n".join(rows) if fields else ""


def _describe(model: type[Options]) -> str:
    return inspect.cleandoc(model.__doc__ or "")


def _family_pages(family: Family) -> Iterator[str]:
    """A key that several members inherit is described once, where it first comes."""
    described: dict[tuple[str, str | None, str], str] = {}
    for member, names in _members(family).items():
        new_fields = {}
        inherited = []
        for key, field in _fields(member).items():
            owner = described.setdefault((key, field.description, _default(field)), names[0])
            if owner == names[0]:
                new_fields[key] = field
            else:
                inherited.append(f"`{key}`")
        yield f"### {', '.join(names)}"
        yield _describe(member)
        yield _table(member, new_fields)
        yield f"As above: {', '.join(inherited)}." if inherited else ""


def reference() -> str:
    parts = [INTRODUCTION.strip(), _table(Case, _fields(Case)) + f"\n| `sweep` |  |  | {SWEEP} |"]
    for key, field in _fields(Case).items():
        if family := _find(field, Family):
            parts += [f"## {key}", *_family_pages(family)]
        elif section := _section(field):
            parts += [f"## {key}", _describe(section), _table(section, _fields(section))]
    return "\n\n".join(filter(None, parts)) + "\n"


def _object(model: type[Options], **extra: Any) -> dict[str, Any]:
    """Each name of a key is a property, and a second name excludes the names before it."""
    properties = dict(extra)
    exclusions = {}
    for key, field in _fields(model).items():
        names = _names(model, key)
        properties[key] = {"description": field.description, **_value(field)}
        for index, name in enumerate(names[1:], 1):
            # A copy of a top-level key, such as `receivers`, would double the schema's size.
            properties[name] = {"$ref": f"#/properties/{key}"} if model is Case else properties[key]
            exclusions[name] = {"properties": dict.fromkeys(names[:index], False)}
    schema = {"type": "object", "properties": properties, "additionalProperties": False}
    if exclusions:
        schema["dependentSchemas"] = exclusions
    return schema


def _block_forms(member: type[Block], type_schema: dict[str, Any]) -> list[dict[str, Any]]:
    """A block is a mapping; or just its name, if it requires no option."""
    mapping = _object(member, type=type_schema) | {"required": ["type"]}
    required = [key for key, field in _fields(member).items() if field.is_required()]
    if not required:
        return [type_schema, mapping]
    mapping["allOf"] = [
        {"anyOf": [{"required": [name]} for name in _names(member, key)]} for key in required
    ]
    return [mapping]


def _value(field: FieldInfo) -> dict[str, Any]:
    """Numbers may be text, such as 1e6 or 0:2:14, so only names and structure are constrained."""
    if family := _find(field, Family):
        forms = []
        for member, names in _members(family).items():
            if member is family.imported:
                forms += _block_forms(member, {"type": "string", "pattern": ":"})
            else:
                forms += _block_forms(member, {"enum": names})
        if typing.get_origin(field.annotation) is tuple:
            return {"anyOf": [*forms, {"type": "array", "items": {"anyOf": forms}}]}
        return {"anyOf": forms}
    if section := _section(field):
        return {"anyOf": [_object(section), {"type": ["boolean", "null"]}]}
    return {"enum": choices.words} if (choices := _find(field, Choices)) else {}


def schema() -> str:
    heading = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "gmpsim scenario",
    }
    return json.dumps(heading | _object(Case, sweep={"type": "object"}), ensure_ascii=False) + "\n"

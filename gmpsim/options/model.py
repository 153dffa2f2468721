"""Sections of a scenario as frozen, validated objects, and families of interchangeable blocks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic_core import core_schema

from gmpsim.aliases.keys import SECOND_NAMES
from gmpsim.aliases.names import keep_released_names
from gmpsim.errors import OptionError, quoted
from gmpsim.options.names import canonical, unknown


def option(default: Any, description: str, **bounds: Any) -> Any:
    """Declare a key. A default of `...` makes it required."""
    return Field(default, description=description, **bounds)


class Options(BaseModel):
    """A section of a scenario. Keys match in any letter case, with or without `_` and `-`."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
    synonyms: ClassVar[dict[str, str]] = {}
    """The key that each second name, in canonical form, stands for. It is filled from the table."""

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        super().__pydantic_init_subclass__(**keywords)
        tabled = {
            canonical(name): key for key, names in cls.second_names().items() for name in names
        }
        cls.synonyms = tabled | cls.synonyms

    @classmethod
    def second_names(cls) -> dict[str, tuple[str, ...]]:
        """Return the second names of the keys that have any, from `gmpsim.aliases.keys`."""
        bases = {base.__name__ for base in cls.__mro__ if base.__module__.startswith("gmpsim.")}
        return {
            key: names
            for scope, names_by_key in SECOND_NAMES.items()
            for key, names in names_by_key.items()
            if scope.owner in bases and key in cls.model_fields
        }

    @classmethod
    def match_key(cls, key: object) -> str | None:
        """Return the field that a key names, or None. A field wins over a like second name."""
        names = cls.synonyms | {canonical(name): name for name in cls.model_fields}
        return names.get(canonical(key))

    @classmethod
    def unknown_key(cls, key: object, *further_keys: str) -> OptionError:
        second_names = [name for names in cls.second_names().values() for name in names]
        problem = unknown("key", key, [*cls.model_fields, *further_keys], also=second_names)
        return OptionError([str(key)], problem)

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, given: Any) -> Any:
        if isinstance(given, cls):
            return given
        if not isinstance(given, Mapping):
            keys = ", ".join(cls.model_fields)
            raise ValueError(f"expected a mapping with keys among {keys}; not {quoted(given)}")
        values = {}
        for key, value in given.items():
            name = cls.match_key(key)
            if name is None and str(key).isdigit():
                raise ValueError(f"a comma splits a number before {key}: write it as 1000 or 0.5")
            if name is None:
                raise cls.unknown_key(key)
            if name in values:
                earlier = next(other for other in given if cls.match_key(other) == name)
                raise OptionError([str(key)], f"means the same as {earlier}, which is given too")
            values[name] = value
        return values

    def resolved(self) -> dict[str, Any]:
        """Every key with its value, defaults included, in JSON's types."""
        return self.model_dump(mode="json")


class Revision(NamedTuple):
    """Rises when a correction changes counts. Counts of unlike revisions are never joined."""

    number: int = 1
    correction: str = ""
    """What this revision does that the one before did not, as a clause for a message."""


class Block(Options):
    """One member of a family: a code, a channel, a receiver, ..."""

    example: ClassVar[dict[str, Any]] = {}
    """The options of a small one, if it cannot do without any. The tests and the manual use it."""

    type: str = option(..., "Which member of the family.")

    @property
    def revision(self) -> Revision:
        """It rises only for those options whose counts a correction changes."""
        return Revision()

    @property
    def held_bytes(self) -> int:
        """The memory of any large tables that it holds."""
        return 0

    def warnings(self) -> list[str]:
        """Warnings about options that are valid, but probably not what was meant."""
        return []


@dataclass(frozen=True, eq=False)
class Family:
    """Annotates a key that takes a block's name, or a mapping of its `type` and options."""

    what: str
    members: Mapping[str, type[Block]]
    synonyms: Mapping[str, str] = field(default_factory=dict)
    imported: type[Block] | None = None
    """The member that stands for any `package.module:name`."""

    def is_plug_in(self, name: object) -> bool:
        """Tell whether a block of this type would import and run a user's code."""
        return self.imported is not None and isinstance(name, str) and ":" in name

    def make(self, given: Any) -> Block:
        if isinstance(given, Block):
            return given
        values = dict(given) if isinstance(given, Mapping) else {"type": given}
        key = next((key for key in values if canonical(key) == "type"), None)
        if key is None:
            raise ValueError(f"needs a type: {', '.join(self.members)}")
        name = values.pop(key)
        if self.imported and self.is_plug_in(name):
            return self.imported.model_validate({**values, "type": name})
        names = {canonical(member): member for member in self.members} | dict(self.synonyms)
        member = names.get(canonical(name)) if isinstance(name, str | None) else None
        if member is None and not self.members:
            raise ValueError(f"expected package.module:name, not {quoted(name)}")
        if member is None:
            raise ValueError(unknown(self.what, name, self.members))
        return self.members[member].model_validate({**values, "type": member})

    def example(self, name: str) -> dict[str, Any]:
        return {"type": name, **self.members[name].example}

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        dump = core_schema.plain_serializer_function_ser_schema(lambda block: block.resolved())
        return core_schema.no_info_plain_validator_function(self.make, serialization=dump)


keep_released_names(__name__)

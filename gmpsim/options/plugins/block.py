"""A block that is a user's own function."""

import contextlib
import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, PrivateAttr, model_validator

from gmpsim.errors import GmpsimError, OptionError, quoted
from gmpsim.options.model import Block, option
from gmpsim.options.numbers import parse_real
from gmpsim.options.plugins.imported import Imported, explain, is_reference, load


def _typed(value: Any) -> Any:
    """With no schema to go by, text that reads as a number or as true or false becomes one."""
    if isinstance(value, dict):
        return {str(key): _typed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_typed, value))
    if not isinstance(value, str):
        return value
    with contextlib.suppress(ValueError):
        return int(value) if re.fullmatch("[+-]?[0-9]+", value) else parse_real(value)
    return {"true": True, "false": False}.get(value.lower(), value)


class UserBlock(Block):
    """Its `type` is `package.module:name`."""

    options: Annotated[dict[str, Any], BeforeValidator(_typed)] = option(
        {}, "Keyword arguments for the function."
    )
    _imported: Imported = PrivateAttr()

    @property
    def arguments(self) -> int:
        """How many the function is given by position."""
        return 1

    @property
    def offered(self) -> tuple[str, ...]:
        """The keywords that the function is given if it names them."""
        return ()

    @property
    def taken(self) -> set[str]:
        return set(self.offered) & set(inspect.signature(self._imported.value()).parameters)

    @model_validator(mode="after")
    def _load(self) -> Self:
        if not is_reference(self.type):
            raise OptionError(
                "type", f"{quoted(self.type)} is not package.module:name, with no .py"
            )
        try:
            self._imported = load(self.type)
            signature, taken = inspect.signature(self._imported.value()), dict.fromkeys(self.taken)
            signature.bind(*range(self.arguments), **self.options, **taken)
        except Exception as error:  # the user's module may raise anything
            raise OptionError("type", f"cannot use {self.type}: {explain(error)}") from None
        return self

    def resolved(self) -> dict[str, Any]:
        settings = super().resolved()
        return settings | {"sha256": self._imported.sha256() + settings.get("sha256", "")}

    def warnings(self) -> list[str]:
        return [*super().warnings(), *self._imported.warnings()]

    def function(self) -> Callable[..., Any]:
        """With its options bound. Whatever it raises becomes a GmpsimError."""
        try:
            function: Callable[..., Any] = self._imported.value()
        except Exception as error:  # a cluster's worker may lack what the module imports
            raise GmpsimError(f"cannot use {self.type}: {explain(error)}") from error

        taken = self.taken

        def call(*arguments: Any, **offered: Any) -> Any:
            try:
                return function(*arguments, **self.options, **{key: offered[key] for key in taken})
            except Exception as error:
                raise GmpsimError(f"{self.type} failed: {explain(error)}") from error

        return call

"""Turning pydantic's reports into one clear message."""

from collections.abc import Callable
from typing import Any

from pydantic import ValidationError

from gmpsim.errors import OptionError, quoted

_BOUNDS = {
    "greater_than_equal": "at least",
    "greater_than": "above",
    "less_than_equal": "at most",
    "less_than": "below",
}


def validated(make: Callable[[Any], Any], given: Any) -> Any:
    """What `make` builds from a user's input, or an OptionError for the first mistake."""
    try:
        return make(given)
    except ValidationError as errors:
        error = min(errors.errors(), key=lambda error: error["type"] == "missing")
    except OptionError:
        raise
    except ValueError as problem:
        raise OptionError((), str(problem)) from None
    key, context = error["loc"], error.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, OptionError):
        raise OptionError((*key, *cause.key), cause.problem)
    if error["type"] == "missing":
        raise OptionError(key, f'missing key "{key[-1]}"')
    if isinstance(error["input"], str) and not error["input"]:
        raise OptionError(key, "has no value")
    if error["type"] in _BOUNDS:
        bound = f"{_BOUNDS[error['type']]} {next(iter(context.values())):,}".removesuffix(".0")
        raise OptionError(key, f"must be {bound}, not {quoted(error['input'])[1:-1]}")
    raise OptionError(key, str(cause or error["msg"]))

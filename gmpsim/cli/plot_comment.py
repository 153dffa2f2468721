"""The options for `plot` that a scenario gives in a comment. No shell ever sees them."""

import re
import shlex
import warnings
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from gmpsim.errors import InputError, quoted
from gmpsim.results.hdf5 import read_record


def _words(scenario_text: str) -> list[str]:
    comments = re.findall(r"(?m)^\ufeff?# Plot with:(.*)", scenario_text)
    # A semicolon is a separate word, so that it does not join the quoted title before it.
    lexer = shlex.shlex(" ".join(comments), posix=True, punctuation_chars=";")
    lexer.whitespace_split, lexer.commenters = True, ""
    return list(lexer)


def commented_options(results: Path, allowed: list[click.Parameter]) -> dict[str, Any]:
    """The allowed options that `# Plot with:` gives, in the scenario that the file stores."""
    text = read_record(results).scenario_text
    origin = f"{results}, `# Plot with:`"
    command = click.Command("plot", params=allowed, add_help_option=False)
    try:
        parsed = command.make_context(
            "plot", _words(text), allow_extra_args=True, allow_interspersed_args=False
        )
    except click.NoSuchOption as error:
        names = ", ".join(option.opts[0] for option in allowed)
        raise InputError(f"{origin}: {quoted(error.option_name)} is not one of {names}") from None
    except click.UsageError as error:
        raise InputError(f"{origin}: {error.format_message()}") from None
    except ValueError as error:
        raise InputError(f"{origin}: {str(error).lower()}") from None
    if parsed.args:
        rest = quoted(" ".join(parsed.args))
        warnings.warn(f"{origin}: {rest} is not an option, and is ignored", stacklevel=2)
    default = ParameterSource.DEFAULT
    return {k: v for k, v in parsed.params.items() if parsed.get_parameter_source(k) is not default}

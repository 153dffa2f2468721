"""Printing to a console that may not know Unicode."""

import codecs
import sys
from typing import TextIO

_SIGNS = {"×": "x", "±": "+-", "≥": ">=", "≤": "<=", "→": "->", "²": "^2", "τ": "tau"}
"""Those that anyascii would spell as something else."""


def _spell(error: UnicodeError) -> tuple[str, int]:
    from anyascii import anyascii

    assert isinstance(error, UnicodeEncodeError)
    signs = error.object[error.start : error.end]
    return "".join(_SIGNS.get(sign) or anyascii(sign) or "?" for sign in signs), error.end


def _reconfigure(stream: TextIO, **how: str) -> None:
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="gmpsim.spell", **how)


def spell_out_missing_signs() -> None:
    codecs.register_error("gmpsim.spell", _spell)
    _reconfigure(sys.stdout)
    _reconfigure(sys.stderr)


def for_a_file() -> TextIO:
    """Standard output, in UTF-8 if it is redirected: data must not depend on the code page."""
    if not sys.stdout.isatty():
        _reconfigure(sys.stdout, encoding="utf-8")
    return sys.stdout
